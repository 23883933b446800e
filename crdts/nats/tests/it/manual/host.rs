use abelian_crdts::AddWinsSet;
use abelian_nats::{Document, Error, Options, async_nats::Client};
use std::path::Path;

type Tags = Document<AddWinsSet<String>>;

pub async fn open_tenants(client: Client, directory: &Path, names: &[&str]) -> Result<Vec<Tags>, Error> {
    let host = Options::new("tenants", directory).schema("tags").host(client).await?;
    let mut tenants = Vec::new();
    for name in names {
        tenants.push(host.join(name).await?);
    }
    Ok(tenants)
}
