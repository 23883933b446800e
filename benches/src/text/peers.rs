//! The other libraries as [`Editor`]s, each through the quickest API that it has for the work.

use diamond_types::AgentId;
use diamond_types::list::ListCRDT;
use diamond_types::list::encoding::{ENCODE_FULL, ENCODE_PATCH};
use jumprope::JumpRope;
use loro::{ExportMode, LoroDoc, LoroText};
use serde::{Deserialize, Serialize};
use yrs::updates::decoder::Decode;
use yrs::{GetString, ReadTxn, Text, Transact};

use super::{Editor, Patch};

/// diamond-types. It keeps no removed text.
pub struct Diamond(ListCRDT, AgentId);

impl Diamond {
    fn new(mut list: ListCRDT, number: usize) -> Self {
        let agent = list.get_or_create_agent_id(&number.to_string());
        Self(list, agent)
    }
}

impl Editor for Diamond {
    const MAY_REORDER: bool = true;

    fn replicas(count: usize) -> Vec<Self> {
        (0..count).map(|number| Self::new(ListCRDT::new(), number)).collect()
    }

    fn edit<'a>(&mut self, patches: impl Iterator<Item = &'a Patch>) {
        for Patch(at, removed, inserted) in patches {
            if *removed > 0 {
                self.0.delete_without_content(self.1, *at..at + removed);
            }
            if !inserted.is_empty() {
                self.0.insert(self.1, *at, inserted);
            }
        }
    }

    fn transact(&mut self, patches: &[Patch]) -> Vec<u8> {
        let version = self.0.branch.local_version();
        self.edit(patches.iter());
        self.0.oplog.encode_from(ENCODE_PATCH, &version)
    }

    fn receive(&mut self, bytes: &[u8]) {
        self.0.merge_data_and_ff(bytes).expect("valid bytes");
    }

    fn text(&self) -> String {
        self.0.branch.content().to_string()
    }

    fn save(&self, _: &str) -> Vec<u8> {
        self.0.oplog.encode(ENCODE_FULL)
    }

    fn load(bytes: &[u8]) -> Self {
        Self::new(ListCRDT::load_from(bytes).expect("valid bytes"), 0)
    }
}

/// cola orders edits and holds no text, so it is paired with the rope that diamond-types uses.
pub struct Cola(cola::Replica, JumpRope);

#[derive(Serialize, Deserialize)]
enum ColaEdit<'a> {
    Insert(cola::Insertion, &'a str),
    Remove(cola::Deletion),
}

impl Cola {
    fn patch<'a>(&mut self, Patch(at, removed, inserted): &'a Patch, mut made: impl FnMut(ColaEdit<'a>)) {
        if *removed > 0 {
            self.1.remove(*at..at + removed);
            made(ColaEdit::Remove(self.0.deleted(*at..at + removed)));
        }
        if !inserted.is_empty() {
            self.1.insert(*at, inserted);
            made(ColaEdit::Insert(self.0.inserted(*at, inserted.chars().count()), inserted));
        }
    }
}

impl Editor for Cola {
    const MAY_REORDER: bool = true;

    fn replicas(count: usize) -> Vec<Self> {
        let mut replicas = vec![cola::Replica::new(1, 0)];
        (2..=count as u64).for_each(|id| replicas.push(replicas[0].fork(id)));
        replicas.into_iter().map(|replica| Self(replica, JumpRope::new())).collect()
    }

    fn edit<'a>(&mut self, patches: impl Iterator<Item = &'a Patch>) {
        patches.for_each(|patch| self.patch(patch, drop));
    }

    fn transact(&mut self, patches: &[Patch]) -> Vec<u8> {
        let mut edits = Vec::new();
        patches.iter().for_each(|patch| self.patch(patch, |edit| edits.push(edit)));
        postcard::to_allocvec(&edits).expect("an edit can be encoded")
    }

    fn receive(&mut self, bytes: &[u8]) {
        for edit in postcard::from_bytes::<Vec<ColaEdit<'_>>>(bytes).expect("valid bytes") {
            match edit {
                ColaEdit::Insert(insertion, text) => {
                    self.1
                        .insert(self.0.integrate_insertion(&insertion).expect("its past has arrived"), text);
                }
                ColaEdit::Remove(deletion) => {
                    self.0
                        .integrate_deletion(&deletion)
                        .into_iter()
                        .rev()
                        .for_each(|range| self.1.remove(range));
                }
            }
        }
    }

    fn text(&self) -> String {
        self.1.to_string()
    }

    fn save(&self, text: &str) -> Vec<u8> {
        postcard::to_allocvec(&(self.0.encode().as_bytes(), text)).expect("bytes can be encoded")
    }

    fn load(bytes: &[u8]) -> Self {
        let (order, text): (&[u8], &str) = postcard::from_bytes(bytes).expect("valid bytes");
        Self(
            cola::Replica::decode(1, &cola::EncodedReplica::from_bytes(order)).expect("valid bytes"),
            text.into(),
        )
    }
}

/// loro. Its smaller, shallow snapshot refuses changes that are concurrent with it, so this saves the whole one.
pub struct Loro(LoroDoc, LoroText);

impl Loro {
    fn new(doc: LoroDoc) -> Self {
        let text = doc.get_text("text");
        Self(doc, text)
    }
}

impl Editor for Loro {
    const MAY_REORDER: bool = true;

    fn replicas(count: usize) -> Vec<Self> {
        (0..count).map(|_| Self::new(LoroDoc::new())).collect()
    }

    fn edit<'a>(&mut self, patches: impl Iterator<Item = &'a Patch>) {
        for Patch(at, removed, inserted) in patches {
            if *removed > 0 {
                self.1.delete(*at, *removed).expect("a patch lies within the text");
            }
            if !inserted.is_empty() {
                self.1.insert(*at, inserted).expect("a patch lies within the text");
            }
        }
        self.0.commit();
    }

    fn transact(&mut self, patches: &[Patch]) -> Vec<u8> {
        let version = self.0.oplog_vv();
        self.edit(patches.iter());
        self.0.export(ExportMode::updates(&version)).expect("an update can be encoded")
    }

    fn receive(&mut self, bytes: &[u8]) {
        self.0.import(bytes).expect("valid bytes");
    }

    fn text(&self) -> String {
        self.1.to_string()
    }

    fn compact(&mut self) {
        self.0.compact_change_store();
        self.0.free_history_cache();
        self.0.free_diff_calculator();
    }

    fn save(&self, _: &str) -> Vec<u8> {
        self.0.export(ExportMode::Snapshot).expect("a document can be encoded")
    }

    /// It decodes a snapshot only at the first edit.
    fn load(bytes: &[u8]) -> Self {
        let mut loaded = Self::new(LoroDoc::from_snapshot(bytes).expect("valid bytes"));
        loaded.edit([Patch(0, 0, "x".into()), Patch(0, 1, String::new())].iter());
        loaded
    }
}

/// yrs. It cannot count characters, and is quicker with bytes than with UTF-16, so it takes a trace
/// [in bytes](super::Trace::in_bytes).
pub struct Yrs(yrs::Doc, yrs::TextRef);

impl Yrs {
    fn new() -> Self {
        let doc = yrs::Doc::new();
        let text = doc.get_or_insert_text("text");
        Self(doc, text)
    }

    fn patched<'a>(&self, patches: impl Iterator<Item = &'a Patch>) -> yrs::TransactionMut<'_> {
        let mut transaction = self.0.transact_mut();
        for Patch(at, removed, inserted) in patches {
            if *removed > 0 {
                self.1.remove_range(&mut transaction, *at as u32, *removed as u32);
            }
            self.1.insert(&mut transaction, *at as u32, inserted);
        }
        transaction
    }

    fn apply(&self, update: yrs::Update) {
        self.0.transact_mut().apply_update(update).expect("the update is valid");
    }
}

impl Editor for Yrs {
    const MAY_REORDER: bool = true;

    fn replicas(count: usize) -> Vec<Self> {
        (0..count).map(|_| Self::new()).collect()
    }

    /// It joins its blocks only as a transaction ends, so a single one for all patches takes many times as long.
    fn edit<'a>(&mut self, patches: impl Iterator<Item = &'a Patch>) {
        patches.for_each(|patch| drop(self.patched([patch].into_iter())));
    }

    fn transact(&mut self, patches: &[Patch]) -> Vec<u8> {
        self.patched(patches.iter()).encode_update_v1()
    }

    fn receive(&mut self, bytes: &[u8]) {
        self.apply(yrs::Update::decode_v1(bytes).expect("valid bytes"));
    }

    fn text(&self) -> String {
        self.1.get_string(&self.0.transact())
    }

    fn save(&self, _: &str) -> Vec<u8> {
        self.0.transact().encode_state_as_update_v2(&yrs::StateVector::default())
    }

    fn load(bytes: &[u8]) -> Self {
        let loaded = Self::new();
        loaded.apply(yrs::Update::decode_v2(bytes).expect("valid bytes"));
        loaded
    }
}
