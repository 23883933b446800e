//! Runs the code in docs/nats.md and docs/nats-operations.md, of which `manual/` holds copies.

use crate::rig::*;

mod replicate {
    include!("manual/replicate.rs");
}

mod with_tokens {
    include!("manual/with_tokens.rs");
}

mod host {
    include!("manual/host.rs");
}

pub mod upgrade {
    include!("manual/upgrade.rs");
}

#[test]
fn the_copies_are_the_code_in_the_manual() {
    let manual = concat!(
        include_str!("../../../../docs/nats.md"),
        include_str!("../../../../docs/nats-operations.md")
    );
    let blocks: Vec<_> =
        manual.split("```rust\n").skip(1).filter_map(|rest| rest.split("```").next()).collect();
    assert_eq!(
        blocks,
        [
            include_str!("manual/replicate.rs"),
            include_str!("manual/with_tokens.rs"),
            include_str!("manual/host.rs"),
            include_str!("manual/upgrade.rs")
        ]
    );
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn the_code_in_the_manual_works() {
    let rig = Rig::new().await;
    let tags = rig.observe(abelian_nats::Options::new("tags", rig.directory("a")));
    let tags = tags.join(rig.client.clone()).await.unwrap();
    insert(&tags, "other").await;
    replicate::share_tags(rig.client.clone(), &rig.directory("b")).await.unwrap();
    converge(&[&tags]).await;
    assert_eq!(words(&tags), ["other", "urgent"]);

    let tenants = host::open_tenants(rig.client.clone(), &rig.directory("d"), &["ann", "bob"]).await.unwrap();
    insert(&tenants[0], "hers").await;
    tenants[0].sync().await.unwrap();
    assert!(words(&tenants[1]).is_empty());

    let token_file = crate::teller::TOKEN_FILE.as_ref();
    let bank = with_tokens::open_bank(rig.client.clone(), &rig.directory("c"), token_file).await.unwrap();
    with_tokens::deposit(&bank, 7, 100).await.unwrap();
    assert!(with_tokens::withdraw(&bank, 7, 60).await.unwrap());
    assert!(!with_tokens::withdraw(&bank, 7, 60).await.unwrap());
}
