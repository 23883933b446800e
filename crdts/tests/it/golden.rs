//! The golden files are released: if a test of them fails, fix the code.

use abelian_crdts::{CatchUp, Change, Decoder, Encoder, Format, Replica, ReplicaId, Snapshot, Version};
use serde_json::Value;

use crate::document::{Doc, sample_changes, sample_replica};
use crate::own_types::{Balance, pay};
use crate::support::{lacking, to_json};
use crate::untrusted::frame;
use crate::values::{Record, sample_record};

pub const GOLDEN_2: [&[u8]; 7] = [
    include_bytes!("../golden/format-2/first_change.bin"),
    include_bytes!("../golden/format-2/last_change.bin"),
    include_bytes!("../golden/format-2/snapshot.bin"),
    include_bytes!("../golden/format-2/replica.bin"),
    include_bytes!("../golden/format-2/version.bin"),
    include_bytes!("../golden/format-2/catch_up.bin"),
    include_bytes!("../golden/format-2/catch_up_by_snapshot.bin"),
];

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
    check_golden_files(Format::V1, GOLDEN);
    check_golden_files(Format::V2, GOLDEN_2);
    assert_eq!(with_waiting_change().save().unwrap(), GOLDEN_2[3]);
}

fn check_golden_files(format: Format, golden: [&[u8]; 7]) {
    let ([first, _, last], full) = (sample_changes(), sample_replica(3));
    let answer = full.changes_since(sample_replica(1).version()).unwrap();
    let written = [
        first.to_bytes_in(format),
        last.to_bytes_in(format),
        full.snapshot().to_bytes_in(format),
        with_waiting_change().save_in(format),
        full.version().to_bytes_in(format),
        answer.to_bytes_in(format),
        CatchUp::Snapshot(full.snapshot()).to_bytes_in(format),
    ];
    assert_eq!(written.map(Result::unwrap), golden);

    assert_eq!([golden[0], golden[1]].map(Change::from_bytes), [Ok(first), Ok(last)]);
    assert_eq!(Snapshot::from_bytes(golden[2]), Ok(full.snapshot()));
    assert_eq!(Replica::<Doc>::load(golden[3]).unwrap().save_in(format).unwrap(), golden[3]);
    assert_eq!(Version::from_bytes(golden[4]).as_ref(), Ok(full.version()));
    assert_eq!(CatchUp::from_bytes(golden[5]), Ok(answer));
    assert_eq!(CatchUp::from_bytes(golden[6]), Ok(CatchUp::Snapshot(full.snapshot())));
}

#[test]
fn golden_json_is_written_and_read() {
    let golden = include_str!("../golden/replica.json");
    assert_eq!(to_json(&with_waiting_change()), serde_json::from_str::<Value>(golden).unwrap());
    assert_eq!(serde_json::from_str::<Replica<Doc>>(golden).unwrap().save().unwrap(), GOLDEN_2[3]);
}

#[test]
fn golden_json_of_a_catch_up_is_written_and_read() {
    let golden = include_str!("../golden/catch_up.json");
    let answers =
        [CatchUp::Changes(sample_changes().into()), CatchUp::Snapshot(sample_replica(3).snapshot())];
    let answers = answers.map(|it| CatchUp::<Doc>::from_bytes(&it.to_bytes_in(Format::V1).unwrap()).unwrap());
    assert_eq!(to_json(&answers), serde_json::from_str::<Value>(golden).unwrap());
    assert_eq!(serde_json::from_str::<[CatchUp<Doc>; 2]>(golden).unwrap(), answers);
}

/// It has runs, which are named at random, so it is read first.
#[test]
fn a_golden_version_with_earlier_runs_is_read_and_written() {
    let (bytes, json) =
        (include_bytes!("../golden/format-2/runs.bin"), include_str!("../golden/format-2/runs.json"));
    assert_eq!(serde_json::from_str::<Version>(json).unwrap().to_bytes().unwrap(), bytes);
    assert_eq!(serde_json::to_string(&Version::from_bytes(bytes).unwrap()).unwrap(), json.trim_end());
}

#[test]
fn a_golden_save_with_json_values_is_written_and_read() {
    let golden = include_bytes!("../golden/format-2/values.bin");
    assert_eq!(sample_record().0.save().unwrap(), golden);
    assert_eq!(Replica::<Record>::load(golden).unwrap().snapshot(), sample_record().0.snapshot());
}

/// Each message has its length before it, in two bytes.
#[test]
fn a_golden_connection_is_written_and_read() {
    let mut golden = &include_bytes!("../golden/format-2/connection.bin")[..];
    let (mut encoder, mut decoder) = (Encoder::new(), Decoder::new());
    for change in crate::connection::tangled_changes(0, 60) {
        let (length, rest) = golden.split_first_chunk().unwrap();
        let message;
        (message, golden) = rest.split_at(u16::from_le_bytes(*length).into());
        assert_eq!(encoder.encode(&change).unwrap(), message);
        assert_eq!(decoder.decode(message), Ok(change));
    }
    assert!(golden.is_empty());
}

#[test]
fn a_golden_save_with_a_log_is_written_and_read() {
    let golden: [(Format, &[u8]); 2] = [
        (Format::V1, include_bytes!("../golden/replica_with_log.bin")),
        (Format::V2, include_bytes!("../golden/format-2/replica_with_log.bin")),
    ];
    let mut a = Replica::with_id(ReplicaId::new(u64::MAX));
    let changes = [pay(&mut a, 5), pay(&mut a, -2)];
    for (format, golden) in golden {
        assert_eq!(a.save_in(format).unwrap(), golden);
        let loaded = Replica::<Balance>::load(golden).unwrap();
        assert_eq!(loaded.snapshot(), a.snapshot());
        assert_eq!(lacking(&loaded, &Replica::new()), changes);
    }
}

#[test]
fn the_payload_of_format_1_is_plain_postcard() {
    let change = &sample_changes()[0];
    let payload = postcard::to_extend(change, Vec::new()).unwrap();
    assert_eq!(frame(1, &payload), GOLDEN[0]);
    assert_eq!(&postcard::from_bytes::<Change<Doc>>(&payload).unwrap(), change);
}
