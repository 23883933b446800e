//! One state that holds every ordered type, nested to any depth, and one fixed history of it.
//! A fuzz target uses it too.

use abelian_crdts::{Change, Crdt, Error, List, Map, Replica, ReplicaId, Text, Tree};

use crate::untrusted::Fuzzed;

#[derive(Clone, Debug, Default, PartialEq, Crdt)]
pub struct Page {
    pub text: Text,
    pub list: List<u8>,
    pub tree: Tree<u8>,
    pub pages: Map<u8, Self>,
}

pub fn replica(id: u64) -> Replica<Page> {
    Replica::with_id(ReplicaId::new(id))
}

impl Fuzzed for Page {
    fn scribble(page: &mut PageEdit<'_>) -> Result<(), Error> {
        page.pages().clear();
        page.text().set("b🦀 and z")?;
        page.list().insert(0, 9)?;
        let last = page.list.len() - 1;
        page.list().move_to(last, 0)?;
        page.list().clear();
        page.tree().insert(9, None, 0)?;
        page.tree().move_to(&1, Some(&9), 0)
    }
}

/// Three changes that use every operation: one by replica 1, one by 2 that follows it, and one by 1 that does not.
pub fn sample_changes() -> [Change<Page>; 3] {
    let (mut a, mut b) = (replica(1), replica(2));
    let first = a.try_update(|page| {
        page.text().insert(0, "ab🦀cd")?;
        page.pages().update(7, |page| page.text().insert(0, "é"))?;
        (1..4).try_for_each(|n| page.list().push(n).and(page.tree().insert(n, None, 0)))
    });
    let first = first.unwrap();
    b.receive(&first).unwrap();
    let [second, third] = [(&mut b, 2), (&mut a, 1)].map(|(replica, n)| {
        let change = replica.try_update(|page| {
            page.text().replace(n..3, "xy")?;
            page.list().move_to(0, n)?;
            page.list().remove(n - 1)?;
            page.tree().move_to(&(n as u8), Some(&(3 - n as u8)), 0)?;
            page.pages().remove(&7);
            page.tree().remove(&3)
        });
        change.unwrap()
    });
    [first, second, third]
}

/// Replica 3, once it has received so many of the sample's changes.
pub fn sample_replica(changes: usize) -> Replica<Page> {
    let mut replica = replica(3);
    for change in &sample_changes()[..changes] {
        replica.receive(change).unwrap();
    }
    replica
}
