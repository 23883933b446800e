//! Upgrades and retirement, in histories written out by hand.

use super::super::split;
use super::*;

/// The same replica after a restart into another program.
fn restart(mut node: Node, version: u32) -> Node {
    node.flush();
    Node::recover_as(program(version), node.engine.id().get(), node.disk).unwrap()
}

fn call(node: &mut Node, operation: &str, amount: u32) {
    let order = Order::Deposit { account: 2, amount };
    node.engine.call(&call_of(operation, 0), |books| books.carry_out(0, order)).unwrap();
}

fn handed_back(node: &Node) -> Vec<Option<&str>> {
    node.engine.handed_back().iter().map(|it| it.call.as_ref().map(|call| call.operation.as_str())).collect()
}

#[test]
fn a_claim_from_before_the_switch_is_void_whatever_it_holds() {
    let (mut log, a, b) = funded_pair();
    let (mut a, mut b) = (restart(a, 2), restart(b, 2));
    b.exchange(&mut log);
    let stale = b.withdraw(0, 60);
    let switch = a.engine.upgrade(upgrade_to(2, &[]));
    a.exchange(&mut log);
    b.exchange(&mut log);
    assert_eq!((a.verdict(switch), b.verdict(stale)), (Some(Verdict::Accepted), Some(Verdict::Void)));
    b.withdraw(0, 1);
    b.exchange(&mut log);
    assert_eq!(b.balances(), [99, 100, 0]);
}

#[test]
fn an_old_program_stops_at_the_switch_and_the_new_one_sends_or_hands_back_what_it_had() {
    for (by_snapshot, by_checkpoint) in [(false, false), (false, true), (true, false)] {
        let (mut log, a, mut old) = funded_pair();
        for (operation, amount) in [("kept", 1), ("drained", 10), ("kept", 100)] {
            call(&mut old, operation, amount);
        }
        let late = old.outgoing();
        let mut a = restart(a, 2);
        a.engine.upgrade(upgrade_to(2, &["drained"]));
        a.exchange(&mut log);
        log.extend(late);
        a.exchange(&mut log);
        let catch_up =
            |node: &mut Node| if by_snapshot { node.install(&a.snapshot()) } else { node.read(&log) };
        assert!(matches!(catch_up(&mut old), Err(Error::TooOld { version: 2 })));
        assert_eq!(a.balances()[2], 0);

        let mut new = restart(Node::recover(9, old.disk).unwrap(), 2);
        new.flush();
        catch_up(&mut new).unwrap();
        assert_eq!((new.balances()[2], &new.problems[..]), (1, &[Problem::Returned { calls: 2 }][..]));
        if by_checkpoint {
            new.engine.request_checkpoint();
        }
        let mut new = restart(new, 2);
        assert_eq!(handed_back(&new), [Some("drained"), Some("kept")]);
        call(&mut new, "kept", 1_000);
        new.exchange(&mut log);
        new.engine.dismiss(new.engine.handed_back()[0].link);
        assert_eq!(handed_back(&restart(new, 2)), [Some("kept")]);
        a.read(&log).unwrap();
        assert_eq!(a.balances()[2], 1_001);
    }
}

#[test]
fn a_change_without_a_name_is_handed_back_if_any_upgrade_since_drains_anything() {
    for (drained, balance) in [(&[][..], 5), (&["other"][..], 0)] {
        let (mut log, mut a, mut away) = funded_pair();
        away.deposit(2, 5);
        for upgrade in [upgrade_to(2, drained), upgrade_to(3, &[])] {
            a = restart(a, upgrade.version);
            a.engine.upgrade(upgrade);
            a.exchange(&mut log);
        }
        let mut back = restart(away, 3);
        back.install(&a.snapshot()).unwrap();
        back.exchange(&mut log);
        assert_eq!((back.balances()[2], back.engine.unsent()), (balance, 0));
        assert_eq!(handed_back(&back).len(), drained.len());
    }
}

#[test]
fn only_the_first_upgrade_to_the_next_version_counts() {
    let (mut log, a, mut b) = funded_pair();
    b.flush();
    let mut a = restart(a, 2);
    let mut rival = Node::recover_as(Identity { tokens: 7, ..program(2) }, 9, b.disk).unwrap();
    a.engine.upgrade(upgrade_to(3, &[]));
    a.engine.upgrade(upgrade_to(2, &[]));
    rival.engine.upgrade(Upgrade { tokens: 7, ..upgrade_to(2, &[]) });
    log.extend(a.outgoing().into_iter().chain(rival.outgoing()));
    a.read(&log).unwrap();
    assert_eq!((a.engine.stage().version, a.engine.stage().tokens), (2, 2));
    assert!(matches!(rival.read(&log), Err(Error::TokensDiffer)));
}

#[test]
fn nothing_counts_after_retirement() {
    let (mut log, mut a, mut b) = funded_pair();
    let claim = b.withdraw(0, 1);
    call(&mut b, "late", 1);
    a.engine.retire();
    a.exchange(&mut log);
    b.exchange(&mut log);
    a.exchange(&mut log);
    assert_eq!((b.verdict(claim), handed_back(&b)), (Some(Verdict::Void), vec![Some("late")]));
    assert_eq!([a.balances(), b.balances()], [[100, 100, 0]; 2]);
}

#[test]
fn a_first_state_may_be_larger_than_a_change() {
    let mut replica = abelian_crdts::Replica::<abelian_crdts::LwwRegister<String>>::new();
    let _ = replica.update(|text| text.set("x".repeat(18 << 20)));
    let mut engine = Engine::<abelian_crdts::LwwRegister<String>>::create(identity(), 1);
    engine.found(Some(replica.snapshot().to_bytes_in(Format::V1).unwrap().into()));
    for part in split(engine.dispatch().unwrap().1, 4 << 20) {
        engine.read(part).unwrap();
    }
    assert!(engine.snapshot().state() == replica.state());
}

#[test]
fn in_a_shared_stream_a_sender_who_had_read_more_shows_a_missed_message() {
    let (log, a, _) = funded_pair();
    let mut hosted = Node::new(3);
    hosted.flush();
    assert!(hosted.engine.has_missed(&log[1], 1));
    hosted.engine.read_at(40, log[0].clone()).unwrap();
    hosted.engine.read_at(70, log[1].clone()).unwrap();
    let mut hosted = restart(restart(hosted, 1), 1);
    assert!(!hosted.engine.has_missed(&log[2], 2) && hosted.engine.has_missed(&log[2], 3));
    hosted.engine.read_at(71, log[2].clone()).unwrap();
    assert_eq!((hosted.engine.position(), hosted.balances()), (71, a.balances()));
}
