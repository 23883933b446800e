//! Operations with tokens, on the bank.

use std::time::Duration;

use abelian_nats::{Call, CallError, Document, Error, Options};
use futures_util::FutureExt;
use futures_util::future::join_all;

use crate::bank::{Books, Order};
use crate::link::{Link, Mode};
use crate::rig::*;
use crate::teller::{self, carry_out};

type Outcome = Result<(), CallError<abelian_crdts::Error>>;

fn options(rig: &Rig, replica: &str) -> Options {
    rig.observe(teller::options("doc", &rig.directory(replica), true).unwrap())
}

async fn join(rig: &Rig, replica: &str) -> (Document<Books>, Link) {
    let link = rig.link().await;
    (options(rig, replica).join(link.client.clone()).await.unwrap(), link)
}

async fn deposit(books: &Document<Books>, account: usize, amount: u32) {
    carry_out(books, 0, Order::Deposit { account, amount }).await.unwrap();
}

async fn withdraw(books: &Document<Books>, account: usize, amount: u32) -> Outcome {
    carry_out(books, 0, Order::Withdraw { account, amount }).await
}

fn balances(books: &Document<Books>) -> [i64; 3] {
    books.state().bank.balances
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn racing_withdrawals_pay_out_exactly_the_balance() {
    let rig = Rig::new().await;
    let replicas = join_all(["a", "b", "c"].map(|name| join(&rig, name))).await;
    deposit(&replicas[0].0, 0, 100).await;
    replicas[0].0.sync().await.unwrap();
    let outcomes = join_all((0..30).map(|index| withdraw(&replicas[index % 3].0, 0, 10))).await;
    assert_eq!(outcomes.iter().filter(|outcome| outcome.is_ok()).count(), 10);
    assert_eq!(outcomes.iter().filter(|outcome| matches!(outcome, Err(CallError::Refused(_)))).count(), 20);
    converge(&[&replicas[0].0, &replicas[1].0, &replicas[2].0]).await;
    assert_eq!(balances(&replicas[2].0), [0, 0, 0]);
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn a_precondition_is_judged_on_a_replica_that_is_up_to_date() {
    let rig = Rig::new().await;
    let ((a, _a_link), (b, link)) = (join(&rig, "a").await, join(&rig, "b").await);
    for is_covered in [true, false] {
        link.set(Mode::Deaf).await;
        if is_covered {
            deposit(&a, 0, 100).await
        } else {
            withdraw(&a, 0, 40).await.unwrap()
        }
        a.sync().await.unwrap();
        assert_ne!(balances(&a), balances(&b));
        let mut call = Box::pin(withdraw(&b, 0, if is_covered { 60 } else { 40 }));
        assert!(call.as_mut().now_or_never().is_none());
        link.set(Mode::Open).await;
        match call.await {
            Ok(()) => assert!(is_covered),
            Err(error) => assert!(!is_covered && matches!(error, CallError::Refused(_)), "{error}"),
        }
    }
    assert_eq!(balances(&b), [0, 0, 0]);
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn offline_a_withdrawal_fails_and_changes_nothing_while_deposits_go_on() {
    let rig = Rig::new().await;
    let (a, link) = join(&rig, "a").await;
    link.set(Mode::Cut).await;
    deposit(&a, 0, 100).await;
    for amount in [10, 1000] {
        assert!(matches!(withdraw(&a, 0, amount).await, Err(CallError::Failed(Error::Offline { .. }))));
    }
    link.set(Mode::Open).await;
    withdraw(&a, 0, 1).await.unwrap();
    assert_eq!(balances(&join(&rig, "b").await.0), [99, 0, 0]);
}

/// Joins again with a short timeout. Returns once the replica has a claim that left just before the
/// link went into `mode`, and ended in doubt.
async fn call_in_doubt(rig: &Rig, link: &Link, mode: Mode) -> (Document<Books>, abelian_nats::Outcome) {
    let brief = options(rig, "a").timeout(Duration::from_millis(500));
    let a: Document<Books> = brief.join(link.client.clone()).await.unwrap();
    for _ in 0..20 {
        while a.sync().await.is_err() {}
        link.set(mode).await;
        match withdraw(&a, 0, 10).await {
            Err(CallError::InDoubt(outcome)) => return (a, outcome),
            // On a busy machine the time may run out before the claim is sent.
            Err(CallError::Failed(Error::Offline { .. } | Error::Contended)) => link.set(Mode::Open).await,
            other => panic!("{other:?}"),
        }
    }
    panic!("the claim was never sent");
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn a_call_in_doubt_is_settled_when_the_server_is_back_and_blocks_no_one() {
    for (mode, was_stored) in [(Mode::Deaf, true), (Mode::Mute, false)] {
        let rig = Rig::new().await;
        let ((a, link), (b, _b_link)) = (join(&rig, "a").await, join(&rig, "b").await);
        deposit(&a, 0, 100).await;
        a.close().await;
        let (a, outcome) = call_in_doubt(&rig, &link, mode).await;
        let expected = if was_stored { 90 } else { 100 };
        eventually(|| balances(&b)[0] == expected).await;
        deposit(&a, 1, 5).await;
        assert_eq!(balances(&a), [100, 5, 0]);
        withdraw(&b, 0, 1).await.unwrap();
        b.compact().await.unwrap();
        link.set(Mode::Open).await;
        assert_eq!(outcome.took_effect().await.unwrap(), was_stored);
        eventually(|| [&a, &b].map(balances) == [[expected - 1, 5, 0]; 2]).await;
    }
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn a_cancelled_call_takes_effect_everywhere_or_nowhere() {
    let rig = Rig::new().await;
    let ((a, _a_link), (b, _b_link)) = (join(&rig, "a").await, join(&rig, "b").await);
    deposit(&a, 0, 100).await;
    a.sync().await.unwrap();
    for polls in 0..40 {
        let mut call = Box::pin(withdraw(&a, 0, 1));
        for _ in 0..polls {
            if call.as_mut().now_or_never().is_some() {
                break;
            }
            tokio::task::yield_now().await;
        }
        drop(call);
        a.sync().await.unwrap();
        let settled = a.state();
        converge(&[&a, &b]).await;
        assert_eq!(b.state(), settled);
    }
    let left = balances(&a)[0];
    assert!((61..100).contains(&left), "both outcomes must occur; {left} is left");
    withdraw(&a, 0, left as u32).await.unwrap();
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn replicas_with_different_token_files_refuse_to_share_a_document() {
    let rig = Rig::new().await;
    let (a, _link) = join(&rig, "a").await;
    for _ in 0..2 {
        assert!(matches!(rig.options("b").join::<Books>(rig.client.clone()).await, Err(Error::TokensDiffer)));
        a.compact().await.unwrap();
    }
    join(&rig, "b").await;
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn a_program_with_another_schema_name_cannot_join() {
    let rig = Rig::new().await;
    let _founder = rig.options("a").schema("books").join::<Books>(rig.client.clone()).await.unwrap();
    let stray = rig.options("b").join::<abelian_crdts::GCounter>(rig.client.clone()).await.unwrap_err();
    assert!(
        matches!(stray, Error::SchemaDiffers { .. }) && stray.to_string().contains("\"books\""),
        "{stray}"
    );
    rig.options("b").schema("books").join::<Books>(rig.client.clone()).await.unwrap();
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn no_slip_turns_a_withdrawal_into_an_uncoordinated_update() {
    let rig = Rig::new().await;
    let (a, _link) = join(&rig, "a").await;
    deposit(&a, 0, 100).await;
    let order = Order::Withdraw { account: 0, amount: 1 };
    let slips = [
        a.call(Call::new("withdrew").with("account", 0).with("amount", 1), |it| it.carry_out(0, order)).await,
        a.call(Call::new("withdraw").with("amount", 1), |it| it.carry_out(0, order)).await,
        a.try_update(|it| it.carry_out(0, order)).await,
    ];
    assert!(slips.iter().all(|slip| matches!(slip, Err(CallError::Failed(Error::InvalidCall { .. })))));
    assert_eq!(balances(&a), [100, 0, 0]);
}
