//! Runs the code in docs/nats.md, of which `manual/` holds copies.

use crate::rig::*;

mod replicate {
    include!("manual/replicate.rs");
}

mod with_tokens {
    include!("manual/with_tokens.rs");
}

#[test]
fn the_copies_are_the_code_in_the_manual() {
    let manual = include_str!("../../../../docs/nats.md");
    let blocks: Vec<_> =
        manual.split("```rust\n").skip(1).filter_map(|rest| rest.split("```").next()).collect();
    assert_eq!(blocks, [include_str!("manual/replicate.rs"), include_str!("manual/with_tokens.rs")]);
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

    let token_file = crate::teller::TOKEN_FILE.as_ref();
    let bank = with_tokens::open_bank(rig.client.clone(), &rig.directory("c"), token_file).await.unwrap();
    with_tokens::deposit(&bank, 7, 100).await.unwrap();
    assert!(with_tokens::withdraw(&bank, 7, 60).await.unwrap());
    assert!(!with_tokens::withdraw(&bank, 7, 60).await.unwrap());
}
