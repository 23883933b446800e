//! The map cases on yrs and automerge. They have neither sets nor numeric keys, so a set is a nested
//! map from strings to `true`. The strings are made before the clock starts.

use automerge::transaction::Transactable;
use automerge::{AutoCommit, ObjType, ROOT, ReadDoc};
use yrs::updates::decoder::Decode;
use yrs::{Doc, Map, MapRef, ReadTxn, StateVector, Transact, Update};

use crate::measure::time_each;
use crate::workload::{BATCH, ELEMENTS, keyed, one_per_key};

fn as_strings(updates: Vec<(u64, u64)>) -> Vec<(String, String)> {
    updates.into_iter().map(|(key, element)| (key.to_string(), element.to_string())).collect()
}

fn yrs_update_all(doc: &Doc, updates: &[(String, String)]) -> Vec<Vec<u8>> {
    let map = doc.get_or_insert_map("sets");
    let update = |chunk: &[(String, String)]| {
        let mut transaction = doc.transact_mut();
        for (key, element) in chunk {
            let set: MapRef = map.get_or_init(&mut transaction, key.as_str());
            set.insert(&mut transaction, element.as_str(), true);
        }
        transaction.encode_update_v1()
    };
    updates.chunks(BATCH).map(update).collect()
}

fn yrs_state(doc: &Doc) -> Vec<u8> {
    doc.transact().encode_state_as_update_v1(&StateVector::default())
}

fn yrs_apply(doc: &Doc, state: &[u8]) {
    let update = Update::decode_v1(state).expect("the bytes are an update");
    doc.transact_mut().apply_update(update).expect("the update is valid");
}

pub fn yrs_update() -> f64 {
    let (doc, updates) = (Doc::new(), as_strings(keyed()));
    time_each(ELEMENTS, || yrs_update_all(&doc, &updates))
}

pub fn yrs_merge() -> f64 {
    let base = Doc::new();
    yrs_update_all(&base, &as_strings(one_per_key(0)));
    let [ours, theirs] = [1, 2].map(|side| {
        let doc = Doc::new();
        yrs_apply(&doc, &yrs_state(&base));
        yrs_update_all(&doc, &as_strings(one_per_key(side)));
        doc
    });
    let state = yrs_state(&theirs);
    time_each(1, || yrs_apply(&ours, &state))
}

fn automerge_update_all(doc: &mut AutoCommit, updates: &[(String, String)]) {
    for chunk in updates.chunks(BATCH) {
        for (key, element) in chunk {
            let set = match doc.get(ROOT, key).expect("the root is a map") {
                Some((_, set)) => set,
                None => doc.put_object(ROOT, key, ObjType::Map).expect("the root is a map"),
            };
            doc.put(set, element, true).expect("the set is a map");
        }
        doc.commit();
    }
}

pub fn automerge_update() -> f64 {
    let (mut doc, updates) = (AutoCommit::new(), as_strings(keyed()));
    time_each(ELEMENTS, || automerge_update_all(&mut doc, &updates))
}

pub fn automerge_merge() -> f64 {
    let mut base = AutoCommit::new();
    automerge_update_all(&mut base, &as_strings(one_per_key(0)));
    let [mut ours, mut theirs] = [1, 2].map(|side| {
        let mut doc = base.fork();
        automerge_update_all(&mut doc, &as_strings(one_per_key(side)));
        doc
    });
    time_each(1, || ours.merge(&mut theirs).expect("the documents share a base"))
}
