//! Input that is well formed but that no replica could have made.

use abelian_crdts::{CatchUp, Change, Error, Replica, Snapshot};
use serde_json::{Value, json};

use crate::document::{Doc, replica, sample_changes, sample_replica};
use crate::support::{forge, insert, lacking, refusal, to_json};

fn tally(calls: u64, up: u64, down: u64) -> Value {
    json!({ "calls": calls, "up": up, "down": down })
}

#[test]
fn an_inconsistent_change_leaves_no_trace() {
    let unseen = json!({ "replica": 2, "seq": 2 });
    let cases = [
        ("/delta/root/set/0/Write/1/drop/1/0", unseen.clone(), "not in its past"),
        ("/delta/root/multi/drop/1/0", unseen, "not in its past"),
        ("/delta/root/map/1/Remove/1/0/1", json!(3), "not in its past"),
        ("/delta/root/map/2/Update/1/map/0/Clear/0/1", json!(3), "not in its past"),
        ("/delta/root/map/2/Update/1/set/1/Clear", json!([[9, 1]]), "not in its past"),
        ("/delta/root/map/0/Update/1/up/reset/1/1", tally(1, 3, 0), "resets counts"),
        ("/delta/root/map/0/Update/1/up/reset/1", json!([9, tally(0, 0, 0)]), "resets counts"),
        ("/delta/root/map/0/Update/1/up/made", tally(2, 0, 0), "run backwards"),
        ("/delta/root/map/0/Update/1/up/made", tally(2, 1, 1), "run backwards"),
        ("/delta/stock/0/Decrement", json!(7), "overdraws"),
        ("/delta/stock/0", json!({ "Increment": u64::MAX }), "overflows"),
        ("/after/0/0", json!(1), "lists its author"),
    ];
    let (change, mut receiver) = (&sample_changes()[2], sample_replica(2));
    for (pointer, part, reason) in cases {
        let forged = forge(change, pointer, part).unwrap();
        let error = refusal(&mut receiver, |receiver| receiver.receive(&forged));
        assert!(matches!(&error, Error::Invalid(why) if why.contains(reason)), "{pointer}: {error}");
    }
    assert_eq!(receiver.receive(change).unwrap().applied, 1);
}

#[test]
fn a_write_of_two_values_cannot_be_read() {
    let error = forge(&sample_changes()[2], "/delta/root/multi/put", json!([3, 4])).unwrap_err();
    assert!(error.contains("two values"), "{error}");
}

#[test]
fn an_inconsistent_first_change_is_refused() {
    let cases = [("/parent", json!(1)), ("/head/run/0", json!(2)), ("/delta/root/up/made", tally(0, 0, 0))];
    for (pointer, part) in cases {
        let forged = forge(&sample_changes()[0], pointer, part).unwrap();
        assert!(matches!(refusal(&mut replica(3), |b| b.receive(&forged)), Error::Invalid(_)), "{pointer}");
    }
}

#[test]
fn a_waiting_change_that_proves_invalid_is_reported_and_can_be_replaced() {
    let ([_, second, third], mut receiver) = (sample_changes(), sample_replica(1));
    receiver.receive(&forge(&third, "/delta/stock/0/Decrement", json!(7)).unwrap()).unwrap();
    let receipt = receiver.receive(&second).unwrap();
    assert!(matches!(receipt.rejected[..], [(id, Error::Invalid(_))] if id == third.id()));
    assert_eq!((receipt.applied, receiver.snapshot()), (1, sample_replica(2).snapshot()));
    assert_eq!(receiver.receive(&third).unwrap().applied, 1);
}

#[test]
fn a_catch_up_with_a_refused_change_leaves_no_trace() {
    let [first, second, third] = sample_changes();
    let follower = insert(&mut sample_replica(2), 5);
    let [mut receiver, mut twin] = [(); 2].map(|()| {
        let mut replica = replica(4);
        replica.receive(&first).and(replica.receive(&follower)).unwrap();
        replica
    });
    let forged = forge(&third, "/delta/stock/0/Decrement", json!(7)).unwrap();
    let answer = CatchUp::Changes(vec![second.clone(), forged]);
    assert!(matches!(refusal(&mut receiver, |receiver| receiver.catch_up(&answer)), Error::Invalid(_)));
    assert_eq!(insert(&mut receiver, 6), insert(&mut twin, 6));
    assert_eq!(lacking(&receiver, &replica(5)), lacking(&twin, &replica(5)));
    assert_eq!(receiver.catch_up(&CatchUp::Changes(vec![second, third])).unwrap().applied, 3);
}

#[test]
fn an_inconsistent_snapshot_cannot_be_read() {
    let snapshot = sample_replica(2).snapshot();
    let json = to_json(&snapshot);
    let part = |pointer| json.pointer(pointer).unwrap().clone();
    let cases = [
        ("/version", json!([]), "no change made it"),
        ("/version/1/0", json!(1), "out of order"),
        ("/version/0/1/seq", json!(0), "out of range"),
        ("/version/0/1/seq", json!(1_u64 << 63), "out of range"),
        ("/state/root/multi/0/0/seq", json!(2), "its version lacks"),
        ("/state/root/multi/1", part("/state/root/multi/0"), "out of order"),
        ("/state/root/set/0/1/0/1", json!(2), "its version lacks"),
        ("/state/root/set/0/1/1", part("/state/root/set/0/1/0"), "out of order"),
        ("/state/root/map/0/1/on/0/0/seq", json!(2), "its version lacks"),
        ("/state/root/map/0/1", json!({}), "an empty value"),
        ("/state/root/map/1/0", json!(7), "occurs twice"),
        ("/state/root/up/1/0", json!(9), "its version lacks"),
        ("/state/root/up/0/1/reset", tally(1, 2, 0), "run backwards"),
        ("/state/stock/1/0", json!(9), "its version lacks"),
        ("/state/stock/0/1/down", json!(7), "rights that it lacks"),
    ];
    for (pointer, part, reason) in cases {
        let error = forge(&snapshot, pointer, part).unwrap_err();
        assert!(error.contains(reason), "{pointer}: {error}");
    }
}

#[test]
fn a_merge_that_would_overdraw_is_refused() {
    let mut ours = sample_replica(3);
    let mut theirs = sample_replica(2);
    let _ = insert(&mut theirs, 1);
    let forged: Snapshot<Doc> = forge(&theirs.snapshot(), "/state/stock/0/1/given/0/1", json!(10)).unwrap();
    assert!(matches!(refusal(&mut ours, |ours| ours.merge(&forged)), Error::Invalid(_)));
}

#[test]
fn a_saved_replica_must_agree_with_its_changes() {
    let [first, second, third] = sample_changes().map(|change: Change<Doc>| to_json(&change));
    let load = |pointer, part| forge::<Replica<Doc>>(&sample_replica(3), pointer, part);
    assert!(load("/log", json!([first, third, second])).is_ok());
    for log in [json!([first]), json!([third, third]), json!([third, second, third])] {
        assert!(load("/log", log).unwrap_err().contains("does not match"));
    }
    assert!(load("/waiting", json!([third])).unwrap_err().contains("nothing to wait for"));
}

#[test]
fn a_log_whose_changes_wait_for_each_other_yields_a_snapshot() {
    let [mut first, second, third] = sample_changes().map(|change| to_json(&change));
    first["after"] = json!([[5, second["head"]]]);
    let loaded: Replica<Doc> = forge(&sample_replica(3), "/log", json!([first, third, second])).unwrap();
    assert_eq!(loaded.changes_since(replica(4).version()), Ok(CatchUp::Snapshot(loaded.snapshot())));
}

#[test]
fn a_refused_catch_up_leaves_nothing_in_the_log() {
    let ([_, second, third], mut receiver) = (sample_changes(), sample_replica(1));
    let forged = forge(&third, "/delta/stock/0/Decrement", json!(7)).unwrap();
    refusal(&mut receiver, |receiver| receiver.catch_up(&CatchUp::Changes(vec![second.clone(), forged])));
    receiver.receive(&second).unwrap();
    assert_eq!(lacking(&receiver, &sample_replica(1)), [second]);
}

#[test]
fn an_identity_that_a_peer_has_used_up_is_replaced() {
    let mut twin = replica(1);
    let _ = insert(&mut twin, 1);
    let mut a = replica(1);
    a.merge(&forge(&twin.snapshot(), "/version/0/1/seq", json!(i64::MAX)).unwrap()).unwrap();
    assert_ne!(insert(&mut a, 2).id().replica(), twin.id());
    assert_eq!(Replica::<Doc>::load(&a.save().unwrap()).unwrap().snapshot(), a.snapshot());
}
