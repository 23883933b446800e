use abelian_crdts::AddWinsSet;
use abelian_nats::{Document, Options, async_nats::Client};
use std::{error::Error, path::Path};

pub async fn share_tags(client: Client, directory: &Path) -> Result<(), Box<dyn Error>> {
    let tags: Document<AddWinsSet<String>> = Options::new("tags", directory).join(client).await?;

    // Applied at once, also offline, and on disk when this returns.
    tags.update(|tags| tags.insert("urgent".into())).await?;
    assert!(tags.state().contains("urgent"));

    // Await what other replicas do. `changes()` yields each new state.
    tags.wait_for(|tags| tags.len() >= 2).await?;

    // Wait until the server has all of our changes, and we have all of its.
    tags.sync().await?;
    Ok(())
}
