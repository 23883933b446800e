//! The application's own data: what survives only JSON, what survives nothing, and what gains a field.

use std::collections::BTreeMap;
use std::net::IpAddr;

use abelian_crdts::{
    AddWinsSet, CatchUp, Change, ChangeId, Crdt, Cut, Data, Decoder, Encoder, Error, Extensible, Format,
    GrowOnlySet, LwwRegister, Map, MvRegister, Operations, Replica, ReplicaId, Reset, Snapshot, Version,
};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use serde_json::{Value, json};

use crate::support::{lacking, refusal};

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(untagged)]
enum Everyday {
    /// It is written otherwise for people than in binary, and serde's buffer expects the first.
    Address(IpAddr),
    Price(Decimal),
    Event(Event),
    Profile {
        #[serde(default, skip_serializing_if = "Option::is_none")]
        nickname: Option<String>,
        #[serde(flatten)]
        rest: BTreeMap<String, u8>,
    },
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(tag = "type")]
enum Event {
    Opened { at: u64 },
}

/// As the crates for decimals do, it writes a string and asks the format what it holds.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Decimal(String);

impl Serialize for Decimal {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.0.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Decimal {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        String::deserialize(Value::deserialize(deserializer)?).map(Self).map_err(serde::de::Error::custom)
    }
}

/// A type with no merge, whose state and operations are any data.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Journal<T>(Vec<T>);

impl<T> Default for Journal<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T: Data> Operations for Journal<T> {
    type Op = T;

    fn apply(&mut self, entry: &T, _: ChangeId) -> Result<(), Error> {
        self.0.push(entry.clone());
        Ok(())
    }
}

#[derive(Clone, Debug, Default, PartialEq, Crdt)]
pub struct Record {
    by_key: Map<Everyday, LwwRegister<Value>>,
    elements: AddWinsSet<Everyday>,
    for_good: GrowOnlySet<Everyday>,
    journal: Journal<Value>,
    /// These two survive postcard, and not JSON.
    grid: MvRegister<BTreeMap<(u8, u8), Option<()>>>,
    reading: MvRegister<f64>,
}

/// Its maps have one key each, so their order does not depend on the features of `serde_json`.
pub fn sample_record() -> (Replica<Record>, Vec<Change<Record>>) {
    let everyday = [
        Everyday::Address([127, 0, 0, 1].into()),
        Everyday::Price(Decimal("19.90".into())),
        Everyday::Event(Event::Opened { at: u64::MAX }),
        Everyday::Profile { nickname: None, rest: [("age".into(), 7)].into() },
    ];
    let value = json!({ "a": [1, -2, 0.1 + 0.2, 2.225073858507201e-308, null, { "b": "c" }] });
    let mut replica = Replica::<Record>::with_id(ReplicaId::new(1));
    replica.set_clock(|| 100);
    let mut changes = vec![replica.update(|record| record.grid().set([((1, 2), Some(()))].into()))];
    for item in &everyday {
        changes.push(replica.update(|record| {
            record.by_key().update(item.clone(), |register| register.set(value.clone()));
            record.elements().insert(item.clone());
            record.for_good().insert(item.clone());
            record.journal().apply(value.clone()).unwrap();
        }));
    }
    changes.push(replica.update(|record| record.by_key().remove(&everyday[0])));
    (replica, changes)
}

#[test]
fn what_survives_json_is_kept_on_every_path() {
    let (a, changes) = sample_record();
    let (mut encoder, mut decoder) = (Encoder::new(), Decoder::new());
    for change in &changes {
        assert_eq!(Change::from_bytes(&change.to_bytes().unwrap()).as_ref(), Ok(change));
        assert_eq!(decoder.decode(&encoder.encode(change).unwrap()).as_ref(), Ok(change));
    }
    assert_eq!(Snapshot::from_bytes(&a.snapshot().to_bytes().unwrap()), Ok(a.snapshot()));
    let loaded = Replica::<Record>::load(&a.save().unwrap()).unwrap();
    assert_eq!((loaded.snapshot(), lacking(&loaded, &Replica::new())), (a.snapshot(), changes.clone()));
    for answer in [CatchUp::Changes(changes), CatchUp::Snapshot(a.snapshot())] {
        assert_eq!(CatchUp::from_bytes(&answer.to_bytes().unwrap()), Ok(answer));
    }
}

#[test]
fn a_nan_is_kept_beside_json() {
    let (mut a, _) = sample_record();
    let _ = a.update(|record| record.reading().set(f64::NAN));
    let loaded = Replica::<Record>::load(&a.save().unwrap()).unwrap();
    assert!(loaded.state().reading.values().map(|value| value.is_nan()).eq([true]));
    assert_eq!(loaded.state().by_key, a.state().by_key);
}

#[track_caller]
fn reason<T>(result: Result<T, Error>) -> String {
    match result.map(drop) {
        Err(Error::Unstorable(reason)) => reason,
        other => panic!("{other:?}"),
    }
}

#[test]
fn format_1_refuses_what_only_json_keeps() {
    let reason = reason(sample_record().0.save_in(Format::V1));
    assert!(reason.contains("Everyday at by_key[") && reason.contains("format 2 can"), "{reason}");
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Lossy {
    pub reading: f32,
    #[serde(skip)]
    pub lost: u8,
}

#[derive(Clone, Debug, Default, PartialEq, Crdt)]
struct Sensor {
    last: MvRegister<Lossy>,
}

fn report(
    sensors: &mut Replica<Map<String, Sensor>>,
    name: &str,
    value: Lossy,
) -> Change<Map<String, Sensor>> {
    sensors.update(|sensors| sensors.update(name.into(), |sensor| sensor.last().set(value)))
}

#[test]
fn a_checked_update_names_what_it_cannot_keep_and_leaves_no_trace() {
    let mut a = Replica::<Map<String, Sensor>>::new();
    let write = |a: &mut Replica<Map<String, Sensor>>, lost| {
        a.checked_update(|sensors| {
            sensors.update("roof".into(), |sensor| sensor.last().set(Lossy { reading: 1.0, lost }));
            Ok(())
        })
    };
    let reason = reason::<()>(Err(refusal(&mut a, |a| write(a, 1))));
    assert!(reason.contains("values::Lossy at [\"roof\"].last: "), "{reason}");
    assert_eq!(write(&mut a, 0).unwrap().id().seq(), 1);
}

#[test]
fn a_nan_hides_no_loss() {
    for format in [Format::V1, Format::V2] {
        let mut a = Replica::new();
        let _ = report(&mut a, "cellar", Lossy { reading: f32::NAN, lost: 0 });
        assert!(a.save_in(format).is_ok());
        for reading in [1.0, f32::NAN] {
            let change = report(&mut a, "roof", Lossy { reading, lost: 1 });
            assert!(reason(change.to_bytes_in(format)).contains("[\"roof\"].last"));
            assert!(reason(a.save_in(format)).contains("[\"roof\"].last"));
        }
    }
}

#[test]
fn a_state_of_ones_own_type_is_checked_at_the_root() {
    let mut a = Replica::<Journal<Lossy>>::new();
    let _ = a.try_update(|journal| journal.apply(Lossy { reading: 1.0, lost: 1 })).unwrap();
    a.compact();
    for format in [Format::V1, Format::V2] {
        let answer = CatchUp::Snapshot(a.snapshot());
        for result in [a.save_in(format), a.snapshot().to_bytes_in(format), answer.to_bytes_in(format)] {
            assert!(reason(result).contains("Lossy> at the root"));
        }
    }
}

#[test]
fn a_change_that_cannot_be_encoded_stays_whole_in_the_log() {
    let mut a = Replica::new();
    let changes = [0, 1, 0].map(|lost| report(&mut a, "roof", Lossy { reading: 1.0, lost }));
    assert_eq!(lacking(&a, &Replica::new()), changes);
}

#[test]
fn an_old_program_passes_on_the_field_that_a_value_has_gained() {
    #[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
    struct Before {
        city: String,
    }
    #[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
    struct After {
        zip: Option<u32>,
        city: String,
    }
    for format in [Format::V1, Format::V2] {
        let mut new = Replica::<LwwRegister<Extensible<After>>>::new();
        let change = new.update(|address| address.set(After { zip: Some(3000), city: "Bern".into() }.into()));
        let mut old = Replica::<LwwRegister<Extensible<Before>>>::new();
        old.receive(&Change::from_bytes(&change.to_bytes_in(format).unwrap()).unwrap()).unwrap();
        assert_eq!(old.state().get().unwrap().city, "Bern");
        assert_eq!(old.save_in(format), Ok(new.save_in(format).unwrap()));
    }
}

/// Each part of an entry survives one format. A state that holds both is one datum, which survives neither.
type Mixed = Journal<(Option<Value>, Option<Option<u8>>)>;

#[test]
fn a_checked_update_refuses_a_state_of_ones_own_that_could_not_be_saved() {
    #[derive(Clone, Debug, Default, PartialEq, Crdt)]
    struct Books {
        by_year: Map<u16, Mixed>,
    }
    let mut a = Replica::<Books>::new();
    let note = |a: &mut Replica<Books>, year, entry| {
        a.checked_update(|books| books.by_year().update(year, |journal| journal.apply(entry)))
    };
    let (for_json, for_postcard) = ((Some(json!([1])), None), (None, Some(None)));
    let _ = note(&mut a, 1, for_json).and_then(|_| note(&mut a, 2, for_postcard.clone())).unwrap();
    let error = refusal(&mut a, |a| note(a, 1, for_postcard)).to_string();
    assert!(error.contains("Journal<") && error.contains(" at by_year[1]:"), "{error}");
    assert_eq!(Replica::<Books>::load(&a.save().unwrap()).unwrap().state(), a.state());
}

impl<T: Data> Reset for Journal<T> {
    fn is_vacant(&self) -> bool {
        self.0.is_empty()
    }

    fn observe(&self, _: &mut Cut) -> Vec<T> {
        Vec::new()
    }

    fn forget(&mut self, _: &Cut) {}
}

#[test]
fn a_checked_update_validates_the_state_unless_it_is_said_to_be_storable() {
    #[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
    struct Latest<const TRUSTED: bool>(Option<ChangeId>, u8);

    impl<const TRUSTED: bool> Operations for Latest<TRUSTED> {
        type Op = u8;
        const ALWAYS_STORABLE: bool = TRUSTED;

        fn apply(&mut self, level: &u8, id: ChangeId) -> Result<(), Error> {
            *self = Self(Some(id), *level);
            Ok(())
        }

        fn validate(&self, version: &Version) -> Result<(), Error> {
            let is_valid = self.1 < 10 && self.0.is_none_or(|id| version.contains(id));
            if is_valid { Ok(()) } else { Err(Error::invalid("too high")) }
        }
    }

    let mut a = Replica::<Latest<false>>::new();
    let _ = a.checked_update(|latest| latest.apply(9)).unwrap();
    assert_eq!(
        refusal(&mut a, |a| a.checked_update(|it| it.apply(10))),
        Error::Unstorable("too high".into())
    );
    assert!(Replica::<Latest<true>>::new().checked_update(|latest| latest.apply(10)).is_ok());
}

#[cfg(feature = "generated")]
#[test]
fn generated_code_checks_its_state_once_some_of_it_needs_json() {
    let note =
        |a: &mut Replica<Mixed>, entry| abelian_crdts::generated::support::update(a, |it| it.apply(entry));
    let entries = [(Some(json!([1])), None), (None, Some(None))];
    for first in 0..2 {
        let (mut a, mut receiver, mut merger) = (Replica::new(), Replica::new(), Replica::new());
        let (_, change) = note(&mut a, entries[first].clone()).unwrap();
        receiver.receive(&change).and(merger.merge(&a.snapshot())).unwrap();
        for replica in [&mut a, &mut receiver, &mut merger] {
            let _ = note(replica, (None, None)).unwrap();
            assert!(matches!(
                refusal(replica, |it| note(it, entries[1 - first].clone())),
                Error::Unstorable(_)
            ));
        }
    }
}
