//! What the stored format refuses to write or to read.

use std::collections::BTreeMap;

use abelian_crdts::{
    AddWinsSet, CatchUp, Change, Error, MAX_BYTES, MAX_DEPTH, Map, MvRegister, Replica, ReplicaId, Snapshot,
    Version,
};
use serde::{Deserialize, Serialize};

use crate::document::{Doc, replica};
use crate::golden::{GOLDEN, GOLDEN_2};
use crate::support::{through_json, to_json};
use crate::untrusted::frame;

#[test]
fn every_truncation_and_every_flipped_bit_is_refused() {
    for (bytes, at) in
        [GOLDEN[4], GOLDEN_2[4]].into_iter().flat_map(|it| (0..it.len()).map(move |at| (it, at)))
    {
        assert_eq!(Version::from_bytes(&bytes[..at]), Err(Error::Truncated));
        for bit in 0..8 {
            let mut damaged = bytes.to_vec();
            damaged[at] ^= 1 << bit;
            let error = Version::from_bytes(&damaged).unwrap_err();
            assert!(at < 10 || error == Error::Corrupt, "{error}");
        }
    }
    assert_eq!(Version::from_bytes(&[GOLDEN_2[4], &[0]].concat()), Err(Error::Corrupt));
}

#[test]
fn each_fault_of_a_frame_has_its_error() {
    let with_length = |length: usize| [&b"ABEL\x01\x04"[..], &(length as u32).to_le_bytes()].concat();
    let cases = [
        (b"ABEL\x03......".to_vec(), Error::UnsupportedFormat(3)),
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
    Lossy(#[serde(skip)] u8, u8),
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
    assert_eq!(stored(Shape::Untagged(Untagged::Number(1))), Ok(()));
    assert!(matches!(stored(Shape::Skipped), Err(Error::Unstorable(_))));
}

#[test]
fn what_would_be_read_as_another_value_is_not_written() {
    assert_eq!(stored(Shape::Lossy(0, 1)), Ok(()));
    assert!(matches!(stored(Shape::Lossy(1, 1)), Err(Error::Unstorable(why)) if why.contains("different")));
}

#[test]
fn a_nan_is_stored_though_it_equals_nothing() {
    let mut a = Replica::<Map<u8, MvRegister<f64>>>::new();
    let change = a.update(|map| map.update(0, |register| register.set(f64::NAN)));
    let mut b = Replica::<Map<u8, MvRegister<f64>>>::load(&a.save().unwrap()).unwrap();
    b.receive(&Change::from_bytes(&change.to_bytes().unwrap()).unwrap()).unwrap();
    assert!(b.state().get(&0).unwrap().values().map(|value| value.is_nan()).eq([true]));
}

#[test]
fn a_replica_recovers_from_a_value_that_cannot_be_stored() {
    let (mut a, mut b) = (Replica::<MvRegister<Shape>>::new(), Replica::<MvRegister<Shape>>::new());
    let _ = a.update(|register| register.set(Shape::Skipped));
    assert!(matches!(a.save(), Err(Error::Unstorable(_))));
    let _ = a.update(|register| register.set(Shape::Unit));
    a.compact();
    let answer = a.changes_since(b.version()).unwrap().to_bytes().unwrap();
    b.catch_up(&CatchUp::from_bytes(&answer).unwrap()).unwrap();
    assert_eq!(b.save(), Ok(a.save().unwrap()));
}

#[test]
fn json_survives_a_reader_that_rounds_large_numbers() {
    fn largest(json: &serde_json::Value) -> u64 {
        let parts = json
            .as_array()
            .into_iter()
            .flatten()
            .chain(json.as_object().into_iter().flat_map(|o| o.values()));
        parts.map(largest).chain(json.as_u64()).max().unwrap_or(0)
    }
    let (mut a, mut b) = (replica(u64::MAX), Replica::<Doc>::with_id(ReplicaId::new(u64::MAX - 1)));
    b.receive(&a.try_update(|doc| doc.stock().increment(1).and(doc.root().up().increment(1))).unwrap())
        .unwrap();
    let change = b.update(|doc| doc.root().last().set(1));
    for json in [to_json(&change), to_json(&b)] {
        assert!((1..1 << 53).contains(&largest(&json)), "{json}");
    }
    assert_eq!(through_json(&change), change);
    assert!(serde_json::from_str::<ReplicaId>("\"one\"").is_err());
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
fn items_that_take_no_bytes_are_bounded_for_a_whole_catch_up() {
    let mut a = Replica::<MvRegister<Shape>>::new();
    let changes = [(); 2].map(|()| a.update(|register| register.set(Shape::Units(vec![(); 40_000]))));
    assert!(CatchUp::Changes(changes[..1].into()).to_bytes().is_ok());
    assert_eq!(CatchUp::Changes(changes.into()).to_bytes(), Err(Error::TooLarge));

    let many = (0..300).map(|_| a.update(|register| register.set(Shape::Units(vec![(); 800]))));
    let answer = CatchUp::Changes(many.collect());
    assert_eq!(CatchUp::from_bytes(&answer.to_bytes().unwrap()), Ok(answer));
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

    let too_deep = a.checked_update(|doc| {
        descend(&mut doc.root(), 70);
        Ok(())
    });
    assert_eq!(too_deep, Err(Error::TooDeep));

    let hostile =
        [&b"\x01\x01\x00\x01\x00\x00\x00\x01\x04root"[..], &b"\x01\x03map\x01\x00\x00".repeat(100_000)]
            .concat();
    assert_eq!(Change::<Doc>::from_bytes(&frame(1, &hostile)), Err(Error::TooDeep));
}
