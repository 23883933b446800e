//! Upgrading a document in place, renaming its tokens, and retiring and deleting it.

use abelian_crdts::{Crdt, EnableWinsFlag, Error as Refusal, GCounter, Map};
use abelian_nats::{Call, CallError, Document, Error, Options, Problem, Tokens};

use crate::link::Mode;
use crate::manual::upgrade::version_2;
use crate::rig::*;

#[derive(Clone, Debug, Default, PartialEq, Crdt)]
struct Before {
    paid_in: Map<u32, GCounter>,
}

#[derive(Clone, Debug, Default, PartialEq, Crdt)]
struct After {
    paid_in: Map<u32, GCounter>,
    closed: Map<u32, EnableWinsFlag>,
}

fn version_1(options: Options, token: &str) -> Options {
    let tokens =
        Tokens::parse(&format!("argtoken withdraw account {token}  {token} conflicts {token}")).unwrap();
    options.tokens(
        tokens.operation("deposit", &["account", "amount"]).operation("withdraw", &["account", "amount"]),
    )
}

fn call(operation: &str, account: u32, amount: u64) -> Call {
    Call::new(operation).with("account", account).with("amount", amount)
}

async fn deposit_before(
    bank: &Document<Before>,
    account: u32,
    amount: u64,
) -> Result<(), CallError<Refusal>> {
    let call = call("deposit", account, amount).with_memo("receipt");
    bank.call(call, |bank| bank.paid_in().update(account, |sum| sum.increment(amount))).await
}

async fn deposit(bank: &Document<After>, account: u32, amount: u64) -> Result<(), CallError<Refusal>> {
    let edit = |bank: &mut AfterEdit<'_>| match bank.closed.contains_key(&account) {
        true => Err(Refusal::invalid("closed")),
        false => bank.paid_in().update(account, |sum| sum.increment(amount)),
    };
    bank.call(call("deposit", account, amount), edit).await
}

async fn close(bank: &Document<After>, account: u32) -> Result<(), CallError<Refusal>> {
    let edit = |bank: &mut AfterEdit<'_>| {
        bank.closed().update(account, |flag| flag.enable());
        Ok(())
    };
    bank.call(Call::new("close").with("account", account), edit).await
}

fn paid_in(bank: &Document<After>) -> Vec<(u32, u128)> {
    bank.state().paid_in.iter().map(|(account, sum)| (*account, sum.value())).collect()
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn a_document_is_upgraded_in_place_and_a_late_call_goes_back_to_its_issuer() {
    let rig = Rig::new().await;
    let (link, client) = (rig.link().await, || rig.client.clone());
    let old: Document<Before> =
        version_1(rig.options("old"), "debit").join(link.client.clone()).await.unwrap();
    let new: Document<After> = version_2(rig.options("new")).unwrap().join(client()).await.unwrap();
    deposit(&new, 1, 5).await.unwrap();
    assert!(matches!(close(&new, 1).await, Err(CallError::Failed(Error::NotUpgraded { version: 1, .. }))));
    old.wait_for(|bank| bank.paid_in.contains_key(&1)).await.unwrap();

    link.set(Mode::Cut).await;
    deposit_before(&old, 1, 10).await.unwrap();
    deposit_before(&old, 2, 20).await.unwrap();
    new.upgrade().await.unwrap();
    close(&new, 1).await.unwrap();
    link.set(Mode::Open).await;
    assert!(matches!(old.sync().await, Err(Error::TooOld { version: 2, .. })));
    assert!(matches!(deposit_before(&old, 2, 1).await, Err(CallError::Failed(Error::TooOld { .. }))));
    old.close().await;
    new.compact().await.unwrap();
    let newcomer = version_1(rig.options("newcomer"), "debit").join::<Before>(client()).await;
    assert!(matches!(newcomer, Err(Error::TooOld { .. })));

    let back: Document<After> = version_2(rig.options("old")).unwrap().join(client()).await.unwrap();
    assert_eq!((paid_in(&back), back.status().returned, back.status().version), (vec![(1, 5)], 2, 2));
    assert_eq!(rig.count_problems(|it| matches!(it, Problem::Returned { calls: 2, .. })), 1);
    for returned in back.returned().unwrap() {
        let call = returned.call().unwrap();
        assert_eq!((call.operation(), call.memo()), ("deposit", &b"receipt"[..]));
        let (account, amount) = (call.argument("account").unwrap(), call.argument("amount").unwrap());
        assert_eq!(deposit(&back, account, amount).await.is_ok(), account == 2);
        back.dismiss(returned).await.unwrap();
    }
    converge(&[&back, &new]).await;
    assert_eq!((paid_in(&new), back.status().returned), (vec![(1, 5), (2, 20)], 0));
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn a_program_that_lacks_the_tokens_in_force_cannot_join() {
    let rig = Rig::new().await;
    let join = |options: Options| options.join::<Words>(rig.client.clone());
    let founder = rig.join::<Words>("a").await;
    assert!(matches!(join(rig.options("b").version(2)).await, Err(Error::NotUpgraded { .. })));
    let skipping = rig.options("b").version(3).upgrades_from(Tokens::none());
    assert!(matches!(join(skipping).await, Err(Error::NotUpgraded { .. })));
    assert!(matches!(join(version_2(rig.options("b")).unwrap()).await, Err(Error::TokensDiffer)));
    assert!(matches!(join(rig.options("b").drain("deposit")).await, Err(Error::InvalidOption { .. })));

    insert(&founder, "kept").await;
    founder.close().await;
    join(rig.options("b").version(2).upgrades_from(Tokens::none())).await.unwrap().upgrade().await.unwrap();
    assert_eq!(words(&join(rig.options("a").version(2)).await.unwrap()), ["kept"]);
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn renaming_a_token_changes_nothing() {
    let rig = Rig::new().await;
    let link = rig.link().await;
    let join = |replica, token| version_1(rig.options(replica), token).join::<GCounter>(link.client.clone());
    let a = join("a", "debit").await.unwrap();
    let b = join("b", "renamed").await.unwrap();
    let take_turn = async |replica: &Document<GCounter>| {
        let taken = replica.call(call("withdraw", 1, 1), |count| count.increment(1).map(|()| count.value()));
        taken.await.unwrap()
    };
    for round in 0..10 {
        let (first, second) = tokio::join!(take_turn(&a), take_turn(&b));
        assert_eq!(first + second, 4 * round + 3, "one of the two must see the other");
    }
    b.compact().await.unwrap();
    join("c", "again").await.unwrap();
    version_2(rig.options("d")).unwrap().join::<GCounter>(link.client.clone()).await.unwrap();

    a.sync().await.unwrap();
    a.close().await;
    link.set(Mode::Cut).await;
    assert_eq!(join("a", "offline").await.unwrap().state().value(), 20);
    assert!(version_1(rig.options("a"), "read").read_directory::<GCounter>().unwrap().is_some());
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn a_retired_document_can_only_be_read_and_then_be_deleted() {
    let rig = Rig::new().await;
    let (a, (b, link)) = (rig.join::<Words>("a").await, rig.join_by_link::<Words>("b").await);
    link.set(Mode::Cut).await;
    insert(&b, "late").await;
    insert(&a, "final").await;
    a.retire().await.unwrap();
    link.set(Mode::Open).await;
    converge(&[&b, &a, &rig.join("c").await]).await;
    assert_eq!((words(&b), b.status().retired), (vec!["final".to_owned()], true));
    assert!(format!("{:?}", b.returned().unwrap()[0].change()).contains("late"));
    assert!(matches!(b.update(|words| words.clear()).await, Err(Error::Retired)));

    let delete = |options: Options| options.delete(rig.client.clone());
    assert!(matches!(delete(rig.options("a")).await, Err(Error::DirectoryInUse { .. })));
    tokio::join!(a.close(), b.close());
    assert!(matches!(
        delete(Options::new("other", rig.directory("a"))).await,
        Err(Error::WrongDirectory { .. })
    ));
    for replica in ["a", "b"] {
        delete(rig.options(replica)).await.unwrap();
        assert!(rig.streams().await.is_empty() && !rig.directory(replica).exists());
    }
    let successor = rig.join::<Words>("d").await;
    delete(rig.options("c")).await.unwrap();
    successor.sync().await.unwrap();
    assert!(!rig.directory("c").exists());
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn a_state_that_is_larger_than_a_change_founds_a_document() {
    let rig = Rig::new().await;
    let mut replica = abelian_crdts::Replica::<abelian_crdts::LwwRegister<String>>::new();
    let _ = replica.update(|text| text.set("x".repeat(18 << 20)));
    let founded = rig.options("a").join_from(rig.client.clone(), &replica.snapshot()).await.unwrap();
    assert!(founded.state() == *replica.state());
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn a_whole_life_of_a_document_can_run_in_a_spawned_task() {
    let rig = Rig::new().await;
    let (group, client) = (rig.options("a"), rig.client.clone());
    let life = tokio::spawn(async move {
        let host = group.host(client.clone()).await?;
        let options = version_2(host.options("bank"))?;
        let bank = options.clone().join_from(client.clone(), &abelian_crdts::Snapshot::default()).await?;
        deposit(&bank, 1, 1).await.unwrap();
        bank.upgrade().await?;
        bank.compact().await?;
        bank.retire().await?;
        let status = bank.status();
        bank.close().await;
        options.delete(client.clone()).await?;
        host.options("bank").join::<After>(client).await.map(|anew| [status, anew.status()])
    });
    assert_eq!(life.await.unwrap().unwrap().map(|it| (it.version, it.retired)), [(2, true), (1, false)]);
}
