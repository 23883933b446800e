//! The golden files are released: if a test of them fails, fix the code.

use abelian_crdts::{CatchUp, Change, Replica, ReplicaId, Snapshot, Version};

use crate::document::{Doc, sample_changes, sample_replica};
use crate::own_types::{Balance, pay};
use crate::support::{lacking, to_json};
use crate::untrusted::frame;

pub const GOLDEN: [&[u8]; 7] = [
    include_bytes!("../golden/first_change.bin"),
    include_bytes!("../golden/last_change.bin"),
    include_bytes!("../golden/snapshot.bin"),
    include_bytes!("../golden/replica.bin"),
    include_bytes!("../golden/version.bin"),
    include_bytes!("../golden/catch_up.bin"),
    include_bytes!("../golden/catch_up_by_snapshot.bin"),
];

/// A replica with the sample's first change applied, and its last waiting.
fn with_waiting_change() -> Replica<Doc> {
    let mut replica = sample_replica(1);
    replica.receive(&sample_changes()[2]).unwrap();
    replica
}

#[test]
fn golden_files_are_written_and_read() {
    let ([first, _, last], full) = (sample_changes(), sample_replica(3));
    let answer = full.changes_since(sample_replica(1).version()).unwrap();
    let written = [
        first.to_bytes(),
        last.to_bytes(),
        full.snapshot().to_bytes(),
        with_waiting_change().save(),
        full.version().to_bytes(),
        answer.to_bytes(),
        CatchUp::Snapshot(full.snapshot()).to_bytes(),
    ];
    assert_eq!(written.map(Result::unwrap), GOLDEN);

    assert_eq!([GOLDEN[0], GOLDEN[1]].map(Change::from_bytes), [Ok(first), Ok(last)]);
    assert_eq!(Snapshot::from_bytes(GOLDEN[2]), Ok(full.snapshot()));
    assert_eq!(Replica::<Doc>::load(GOLDEN[3]).unwrap().save().unwrap(), GOLDEN[3]);
    assert_eq!(Version::from_bytes(GOLDEN[4]).as_ref(), Ok(full.version()));
    assert_eq!(CatchUp::from_bytes(GOLDEN[5]), Ok(answer));
    assert_eq!(CatchUp::from_bytes(GOLDEN[6]), Ok(CatchUp::Snapshot(full.snapshot())));
}

#[test]
fn golden_json_is_written_and_read() {
    let golden = include_str!("../golden/replica.json");
    assert_eq!(to_json(&with_waiting_change()), serde_json::from_str::<serde_json::Value>(golden).unwrap());
    assert_eq!(serde_json::from_str::<Replica<Doc>>(golden).unwrap().save().unwrap(), GOLDEN[3]);
}

#[test]
fn golden_json_of_a_catch_up_is_written_and_read() {
    let golden = include_str!("../golden/catch_up.json");
    let answers =
        [CatchUp::Changes(sample_changes().into()), CatchUp::Snapshot(sample_replica(3).snapshot())];
    assert_eq!(to_json(&answers), serde_json::from_str::<serde_json::Value>(golden).unwrap());
    assert_eq!(serde_json::from_str::<[CatchUp<Doc>; 2]>(golden).unwrap(), answers);
}

#[test]
fn a_golden_save_with_a_log_is_written_and_read() {
    let golden = include_bytes!("../golden/replica_with_log.bin");
    let mut a = Replica::with_id(ReplicaId::new(u64::MAX));
    let changes = [pay(&mut a, 5), pay(&mut a, -2)];
    assert_eq!(a.save().unwrap(), golden);

    let loaded = Replica::<Balance>::load(golden).unwrap();
    assert_eq!(loaded.snapshot(), a.snapshot());
    assert_eq!(lacking(&loaded, &Replica::new()), changes);
}

#[test]
fn the_payload_is_plain_postcard() {
    let change = &sample_changes()[0];
    let payload = postcard::to_extend(change, Vec::new()).unwrap();
    assert_eq!(frame(1, &payload), GOLDEN[0]);
    assert_eq!(&postcard::from_bytes::<Change<Doc>>(&payload).unwrap(), change);
}
