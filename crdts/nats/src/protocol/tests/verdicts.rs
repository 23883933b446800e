//! Which entries count, in histories written out by hand.

use super::super::entry::{Entry, Head};
use super::super::frame::{self, Kind};
use super::super::holds::{HORIZON, Taken};
use super::super::split;
use super::*;
use Verdict::{Accepted, Void};

#[test]
fn of_two_concurrent_conflicting_claims_the_later_is_void_and_its_retry_sees_the_earlier() {
    let (mut log, mut a, mut b) = funded_pair();
    let (first, second) = (a.withdraw(0, 60), b.withdraw(0, 60));
    assert_eq!(a.balances(), [100, 100, 0], "a claim is applied only once it is accepted");
    a.exchange(&mut log);
    b.exchange(&mut log);
    assert_eq!((a.verdict(first), b.verdict(second)), (Some(Accepted), Some(Void)));
    let retry = b.withdraw(0, 40);
    b.exchange(&mut log);
    a.exchange(&mut log);
    assert_eq!(b.verdict(retry), Some(Accepted));
    assert_eq!([a.balances(), b.balances()], [[0, 100, 0]; 2]);
}

#[test]
fn what_does_not_conflict_does_not_wait_even_on_one_replica() {
    let (mut log, mut a, mut b) = funded_pair();
    a.withdraw(0, 60);
    let _lost = a.outgoing();
    let other_account = a.withdraw(1, 10);
    a.deposit(0, 5);
    assert_eq!(a.balances(), [105, 100, 0]);
    a.exchange(&mut log);
    b.exchange(&mut log);
    assert_eq!(a.verdict(other_account), Some(Accepted));
    assert_eq!(b.balances(), [105, 90, 0]);
}

#[test]
fn a_claim_counts_only_after_its_unsent_predecessors() {
    let (mut log, mut a, mut b) = funded_pair();
    a.deposit(2, 50);
    let claim = a.withdraw(2, 50);
    assert!(a.engine.dispatch().is_none(), "nothing leaves before the deposit is on disk");
    let [deposit, withdrawal] = a.outgoing().try_into().unwrap();
    log.push(withdrawal.clone());
    a.exchange(&mut log);
    assert_eq!(a.verdict(claim), None);
    log.extend([deposit.clone(), withdrawal.clone(), deposit, withdrawal]);
    a.exchange(&mut log);
    b.exchange(&mut log);
    assert_eq!(a.verdict(claim), Some(Accepted));
    assert_eq!((b.balances(), b.books().bank.was_overdrawn), ([100, 100, 0], false));
}

#[test]
fn a_withdrawn_claim_is_decided_either_way() {
    for arrives_before_its_fence in [true, false] {
        let (mut log, mut a, mut b) = funded_pair();
        let claim = a.withdraw(0, 60);
        let mut sent = a.outgoing();
        assert!(a.engine.withdraw(claim));
        sent.extend(a.outgoing());
        if !arrives_before_its_fence {
            sent.reverse();
        }
        log.extend(sent);
        a.exchange(&mut log);
        b.exchange(&mut log);
        let expected = if arrives_before_its_fence { (Some(Accepted), 40) } else { (Some(Void), 100) };
        assert_eq!((a.verdict(claim), b.balances()[0]), expected);
    }
}

#[test]
fn a_mark_waits_for_an_earlier_fence() {
    let (mut log, mut a, _) = funded_pair();
    let claim = a.withdraw(0, 60);
    let _late = a.outgoing();
    a.engine.withdraw(claim);
    let _lost_fence = a.outgoing();
    let mark = a.engine.mark();
    let (dispatch, entry) = a.engine.dispatch().unwrap();
    log.push(entry);
    a.engine.stored(dispatch, log.len() as u64);
    a.read(&log).unwrap();
    assert_eq!(a.verdict(mark), None);
    a.exchange(&mut log);
    assert_eq!((a.verdict(claim), a.verdict(mark)), (Some(Void), Some(Accepted)));
}

#[test]
fn a_claim_withdrawn_before_it_was_sent_is_never_sent() {
    let (_, mut a, _) = funded_pair();
    let claim = a.withdraw(0, 60);
    assert!(!a.engine.withdraw(claim));
    assert!(a.outgoing().is_empty());
}

#[test]
fn a_claim_of_a_replica_that_has_since_restarted_is_void() {
    let (mut log, mut a, _) = funded_pair();
    a.withdraw(0, 60);
    let delayed = a.outgoing();
    let mut restarted = Node::recover(3, a.disk).unwrap();
    restarted.exchange(&mut log);
    log.extend(delayed);
    restarted.exchange(&mut log);
    assert_eq!(restarted.balances(), [100, 100, 0]);
}

#[test]
fn a_snapshot_carries_the_tokens_and_the_verdicts_that_it_hides() {
    let (mut log, mut a, mut b) = funded_pair();
    let (won, stale) = (b.withdraw(1, 1), b.withdraw(0, 60));
    let [early, late] = b.outgoing().try_into().unwrap();
    b.deposit(2, 7);
    a.withdraw(0, 60);
    log.push(early);
    a.exchange(&mut log);
    let mut newcomer = Node::new(3);
    newcomer.install(&a.snapshot()).unwrap();
    b.install(&a.snapshot()).unwrap();
    log.push(late);
    newcomer.read(&log).unwrap();
    assert_eq!(newcomer.balances(), [40, 99, 0]);
    assert_eq!((b.verdict(won), b.verdict(stale)), (Some(Accepted), Some(Void)));
    assert_eq!(b.balances(), [40, 99, 7], "the unsent deposit stays on top");
}

#[test]
fn forgetting_old_tokens_changes_no_verdict() {
    let (mut remembering, holds) = (Taken::default(), lock_on("a"));
    for taken_at in [99, 100, 101] {
        remembering.take(&holds, taken_at);
        let mut forgetting = remembering.clone();
        forgetting.forget_before(100);
        assert_eq!(forgetting == Taken::default(), taken_at < 100);
        for seen in 95..105 {
            let void = forgetting.voids(0, &holds, seen, 100 + HORIZON);
            assert_eq!(void, remembering.voids(0, &holds, seen, 100 + HORIZON));
            assert_eq!(void, seen < taken_at.max(100));
        }
    }
}

#[test]
fn parts_may_repeat_mingle_be_cut_anew_and_straddle_a_snapshot() {
    let (mut log, mut a, mut b) = funded_pair();
    a.deposit(2, 1);
    b.deposit(2, 2);
    let (entry, other) = (a.outgoing().remove(0), b.outgoing().remove(0));
    let (small, large) = (split(entry.clone(), 80), split(entry, 85));
    assert!(small.len() > 3 && small.iter().all(|part| part.len() <= 80));
    log.extend([&small[0], &small[2], &split(other, 80)[0], &small[0], &small[1]].map(Bytes::clone));
    b.read(&log).unwrap();
    let mut newcomer = Node::new(3);
    newcomer.install(&b.snapshot()).unwrap();
    log.extend_from_slice(&large[1..]);
    newcomer.read(&log).unwrap();
    assert_eq!((newcomer.balances()[2], newcomer.problems), (1, vec![]));
}

#[test]
fn corrupt_messages_are_reported_and_skipped() {
    let (mut log, mut a, mut b) = funded_pair();
    a.deposit(2, 1);
    let good = a.outgoing().remove(0);
    let document = a.engine.image().metadata.document();
    let mut flipped = good.to_vec();
    flipped[4] ^= 2;
    let corrupt = [
        Bytes::new(),
        Bytes::from_static(b"hello"),
        flipped.into(),
        good.slice(..good.len() - 1),
        frame::seal(Kind::Entry, document + 1, &Entry::Mark { nonce: 0, fence: None }),
        frame::seal(Kind::Entry, document, &(9_u8, Head::default())),
        frame::seal(Kind::Entry, document, &Entry::Change { previous: 0, change: "junk".into() }),
        frame::seal(Kind::Part, document, &(0_u64, 1_u64 << 48, 0_u64, Bytes::from("x"))),
    ];
    log.extend(corrupt.iter().cloned().chain([good]));
    b.read(&log).unwrap();
    assert_eq!(
        b.problems.iter().filter(|it| matches!(it, Problem::CorruptMessage { .. })).count(),
        corrupt.len()
    );
    assert_eq!(b.balances()[2], 1);
}

#[test]
fn an_intact_change_to_another_type_stops_the_replica() {
    let (log, ..) = funded_pair();
    let mut other_type = Engine::<GCounter>::create(identity(), 3);
    let result = log.iter().try_for_each(|message| other_type.read(message.clone()));
    assert!(matches!(result, Err(Error::Incompatible { .. })), "{result:?}");
}

#[test]
fn the_first_founder_fixes_the_token_file() {
    let mut log = Vec::new();
    let other_tokens = || Node::founding(Identity { tokens: 2, ..identity() }, 2, None);
    let (mut a, mut b) = (Node::new(1), other_tokens());
    log.extend(a.outgoing().into_iter().chain(b.outgoing()));
    a.read(&log).unwrap();
    assert!(a.engine.has_joined() && a.problems.is_empty());
    assert!(matches!(b.read(&log), Err(Error::TokensDiffer)));
    assert!(matches!(other_tokens().install(&a.snapshot()), Err(Error::TokensDiffer)));
}

#[test]
fn a_program_of_another_type_is_told_the_schema_name_wherever_it_meets_the_document() {
    let first_state = funded_pair().1.engine.snapshot().to_bytes().unwrap();
    let (mut log, mut a) = (Vec::new(), Node::founding(identity(), 1, Some(first_state.into())));
    a.exchange(&mut log);
    a.engine.request_checkpoint();
    a.flush();
    for schema in [None, Some("shop".to_owned())] {
        let identity = Identity { schema, ..identity() };
        let stray = || Engine::<GCounter>::create(identity.clone(), 3);
        for refusal in [
            stray().read(log[0].clone()),
            install(&mut stray(), &a.snapshot()),
            Engine::<GCounter>::recover(identity.clone(), 3, &a.disk.bytes, a.disk.stamp()).map(drop),
        ] {
            assert!(
                matches!(&refusal, Err(Error::SchemaDiffers { founded_with: Some(name) }) if name == "books"),
                "{refusal:?}"
            );
        }
    }
}

#[test]
fn a_snapshot_of_another_history_is_refused() {
    let (mut log, mut a, mut b) = funded_pair();
    let mut rewound = log.clone();
    a.deposit(0, 1);
    a.exchange(&mut log);
    b.deposit(0, 2);
    b.deposit(0, 3);
    b.exchange(&mut rewound);
    assert!(!a.engine.last_read().marks(&rewound[log.len() - 1]));
    assert!(matches!(a.install(&b.snapshot()), Err(Error::LogReplaced)));
}

#[test]
fn all_who_cross_a_bridge_agree_and_one_who_read_the_hole_is_told() {
    let (mut log, mut a, mut b) = funded_pair();
    a.read(&log).unwrap();
    let mut too_eager = Node::new(3);
    let (refused, stored) = (a.withdraw(0, 60), b.withdraw(0, 60));
    log.extend(a.outgoing().into_iter().chain(b.outgoing()));
    too_eager.read(&log).unwrap();
    let at = log.len() as u64 + 1;
    let bridge = b.engine.bridge(at);
    log.push(bridge.clone());
    assert!(!a.engine.is_bridge(at + 1, &bridge).unwrap(), "a copy is no bridge");
    for node in [&mut b, &mut a] {
        node.engine.cross(at, &bridge).unwrap();
        log.push(bridge.clone());
        node.exchange(&mut log);
    }
    assert_eq!((a.verdict(refused), b.verdict(stored)), (Some(Void), Some(Accepted)));
    a.flush();
    assert_eq!(Node::recover(4, a.disk).unwrap().balances(), [40, 100, 0]);
    assert!(matches!(too_eager.engine.is_bridge(at, &bridge), Err(Error::LogReplaced)));
    assert!(matches!(too_eager.read(&log), Err(Error::LogReplaced)));
}

/// A seat that refuses a second taker, so its operations do not commute.
#[derive(Clone, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
struct Seat(Option<u64>);

impl abelian_crdts::Operations for Seat {
    type Op = u64;

    fn apply(&mut self, taker: &u64, _: abelian_crdts::ChangeId) -> Result<(), abelian_crdts::Error> {
        self.0.replace(*taker).map_or(Ok(()), |_| Err(abelian_crdts::Error::invalid("taken")))
    }
}

#[test]
fn a_change_that_the_state_refuses_is_skipped_by_all_and_stops_its_author() {
    let mut engines = [1, 2, 3].map(|seed| Engine::<Seat>::create(identity(), seed));
    engines[0].found(None);
    let founding = engines[0].dispatch().unwrap().1;
    engines.iter_mut().for_each(|engine| engine.read(founding.clone()).unwrap());
    let [first, second] = [0, 1].map(|taker| {
        let ((), ticket) = engines[taker].update(|seat| seat.apply(taker as u64)).unwrap();
        engines[taker].durable(ticket);
        engines[taker].dispatch().unwrap().1
    });
    let [winner, loser, bystander] = &mut engines;
    assert!(matches!(loser.read(first.clone()), Err(Error::Rejected { .. })));
    for engine in [winner, bystander] {
        engine.read(first.clone()).and(engine.read(second.clone())).unwrap();
        assert!(matches!(engine.take_events().problems[..], [Problem::RejectedChange { position: 3, .. }]));
        assert_eq!(engine.snapshot().state(), &Seat(Some(0)));
    }
}
