//! The stored format. The golden files are released: if a test of them fails, fix the code.

use std::collections::BTreeMap;

use abelian_crdts::{
    AddWinsSet, CatchUp, Change, Error, MAX_BYTES, MAX_DEPTH, MvRegister, Replica, Snapshot, Version,
};
use serde::{Deserialize, Serialize};

use crate::document::{Doc, replica, sample_changes, sample_replica};
use crate::support::to_json;
use crate::untrusted::frame;

pub const GOLDEN: [&[u8]; 6] = [
    include_bytes!("../golden/first_change.bin"),
    include_bytes!("../golden/last_change.bin"),
    include_bytes!("../golden/snapshot.bin"),
    include_bytes!("../golden/replica.bin"),
    include_bytes!("../golden/version.bin"),
    include_bytes!("../golden/catch_up.bin"),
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
    ];
    assert_eq!(written.map(Result::unwrap), GOLDEN);

    assert_eq!([GOLDEN[0], GOLDEN[1]].map(Change::from_bytes), [Ok(first), Ok(last)]);
    assert_eq!(Snapshot::from_bytes(GOLDEN[2]), Ok(full.snapshot()));
    assert_eq!(Replica::<Doc>::load(GOLDEN[3]).unwrap().save().unwrap(), GOLDEN[3]);
    assert_eq!(Version::from_bytes(GOLDEN[4]).as_ref(), Ok(full.version()));
    assert_eq!(CatchUp::from_bytes(GOLDEN[5]), Ok(answer));
}

#[test]
fn golden_json_is_written_and_read() {
    let golden = include_str!("../golden/replica.json");
    assert_eq!(to_json(&with_waiting_change()), serde_json::from_str::<serde_json::Value>(golden).unwrap());
    assert_eq!(serde_json::from_str::<Replica<Doc>>(golden).unwrap().save().unwrap(), GOLDEN[3]);
}

#[test]
fn the_payload_is_plain_postcard() {
    let change = &sample_changes()[0];
    let payload = postcard::to_extend(change, Vec::new()).unwrap();
    assert_eq!(frame(1, &payload), GOLDEN[0]);
    assert_eq!(&postcard::from_bytes::<Change<Doc>>(&payload).unwrap(), change);
}

#[test]
fn every_truncation_and_every_flipped_bit_is_refused() {
    let bytes = GOLDEN[4];
    for at in 0..bytes.len() {
        assert_eq!(Version::from_bytes(&bytes[..at]), Err(Error::Truncated));
        for bit in 0..8 {
            let mut damaged = bytes.to_vec();
            damaged[at] ^= 1 << bit;
            let error = Version::from_bytes(&damaged).unwrap_err();
            assert!(at < 10 || error == Error::Corrupt, "{error}");
        }
    }
    assert_eq!(Version::from_bytes(&[bytes, &[0]].concat()), Err(Error::Corrupt));
}

#[test]
fn each_fault_of_a_frame_has_its_error() {
    let with_length = |length: usize| [&b"ABEL\x01\x04"[..], &(length as u32).to_le_bytes()].concat();
    let cases = [
        (b"ABEL\x02......".to_vec(), Error::UnsupportedFormat(2)),
        (with_length(MAX_BYTES), Error::Truncated),
        (with_length(MAX_BYTES + 1), Error::TooLarge),
        (frame(4, &[0, 0]), Error::invalid("the data is longer than the type")),
        (frame(4, &[1, 1, 0]), Error::invalid("a sequence number is out of range")),
    ];
    for (bytes, error) in cases {
        assert_eq!(Version::from_bytes(&bytes), Err(error));
    }
    for bytes in [b"{}", GOLDEN[0]] {
        assert!(matches!(Version::from_bytes(bytes), Err(Error::WrongKind { expected: "version", .. })));
    }
    let twice = frame(2, b"\x00\x02\x05stock\x00\x05stock\x00");
    assert_eq!(Snapshot::<Doc>::from_bytes(&twice), Err(Error::invalid("a field occurs twice")));
}

/// An application's value, with every shape that serde has.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
enum Shape {
    Unit,
    Nested(Box<Shape>),
    Tuple(Option<Wrapper>, Option<Marker>),
    Struct {
        map: BTreeMap<char, f32>,
        address: std::net::Ipv4Addr,
    },
    Units(Vec<()>),
    Untagged(Untagged),
    #[serde(skip)]
    Skipped,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Wrapper(Option<String>);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Marker;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
enum Untagged {
    Number(u8),
}

fn stored(shape: Shape) -> Result<(), Error> {
    let change = Replica::<MvRegister<Shape>>::new().update(|register| register.set(shape));
    assert_eq!(Change::from_bytes(&change.to_bytes()?), Ok(change));
    Ok(())
}

fn nested(depth: usize) -> Shape {
    (0..depth).fold(Shape::Unit, |inner, _| Shape::Nested(Box::new(inner)))
}

#[test]
fn what_could_not_be_read_is_not_written() {
    assert_eq!(stored(Shape::Tuple(Some(Wrapper(None)), Some(Marker))), Ok(()));
    assert_eq!(stored(Shape::Struct { map: [('a', 0.5)].into(), address: [127, 0, 0, 1].into() }), Ok(()));
    assert_eq!(stored(Shape::Units(vec![(); 1_000])), Ok(()));
    assert_eq!(stored(nested(MAX_DEPTH - 13)), Ok(()));
    assert_eq!(stored(nested(MAX_DEPTH - 12)), Err(Error::TooDeep));
    assert!(matches!(stored(Shape::Untagged(Untagged::Number(1))), Err(Error::Unstorable(_))));
    assert!(matches!(stored(Shape::Skipped), Err(Error::Unstorable(_))));
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
enum Link {
    End,
    Next(Box<Link>),
}

#[test]
fn whatever_is_accepted_can_be_saved_and_sent_on() {
    let mut accepted = [0; 3];
    let depths = MAX_DEPTH - 20..MAX_DEPTH;
    for depth in depths.clone() {
        let mut a = Replica::<AddWinsSet<Link>>::new();
        let chain = (0..depth).fold(Link::End, |inner, _| Link::Next(Box::new(inner)));
        let change = a.update(|set| set.insert(chain));
        let answers = [CatchUp::Changes(vec![change.clone()]), CatchUp::Snapshot(a.snapshot())];
        let readable = [change.to_bytes().is_ok(), a.snapshot().to_bytes().is_ok(), a.save().is_ok()];
        assert_eq!(answers.map(|answer| answer.to_bytes().is_ok()), readable[..2], "at {depth}");
        assert!(readable[1] == readable[2] && (readable[2] || !readable[0]), "at {depth}");
        accepted.iter_mut().zip(readable).for_each(|(count, ok)| *count += usize::from(ok));
    }
    assert!(accepted.iter().all(|count| (1..depths.len()).contains(count)), "{accepted:?}");
}

#[test]
fn limits_hold_inside_the_applications_own_values() {
    let read = |value: &[u8]| {
        let header_and_write = [1, 1, 0, 1, 0, 0, 0, 1, 0, 1];
        Change::<MvRegister<Shape>>::from_bytes(&frame(1, &[&header_and_write, value].concat())).err()
    };
    assert_eq!(read(&[1, 1, 0]), None);
    assert_eq!(read(&[1; 100_000]), Some(Error::TooDeep));
    assert_eq!(read(&[4, 0x80, 0x80, 0x80, 0x80, 0x80, 0x80, 0x40]), Some(Error::TooLarge));
}

#[test]
fn maps_nest_deeply_and_no_further() {
    fn descend(node: &mut crate::document::NodeEdit<'_>, depth: usize) {
        if depth == 0 { node.set().insert(0) } else { node.map().update(0, |node| descend(node, depth - 1)) }
    }
    let mut a = replica(1);
    let change = a.update(|doc| descend(&mut doc.root(), 59));
    assert_eq!(Change::from_bytes(&change.to_bytes().unwrap()), Ok(change));
    assert_eq!(Replica::<Doc>::load(&a.save().unwrap()).unwrap().state(), a.state());

    let hostile =
        [&b"\x01\x01\x00\x01\x00\x00\x00\x01\x04root"[..], &b"\x01\x03map\x01\x00\x00".repeat(100_000)]
            .concat();
    assert_eq!(Change::<Doc>::from_bytes(&frame(1, &hostile)), Err(Error::TooDeep));
}
