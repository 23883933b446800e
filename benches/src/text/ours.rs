//! `Text` as an [`Editor`], and under made-up typing of any length.

use abelian_crdts::{Change, Replica, Text};

use super::{Editor, Patch};
use crate::measure::time_each;

fn update<'a>(replica: &mut Replica<Text>, mut patches: impl Iterator<Item = &'a Patch>) -> Change<Text> {
    let change = replica.try_update(|text| {
        patches.try_for_each(|Patch(at, removed, inserted)| text.replace(*at..at + removed, inserted))
    });
    change.expect("a patch lies within the text")
}

impl Editor for Replica<Text> {
    /// With random identities, as users have. The traces never insert concurrently at one place.
    fn replicas(count: usize) -> Vec<Self> {
        (0..count).map(|_| Replica::new()).collect()
    }

    fn edit<'a>(&mut self, patches: impl Iterator<Item = &'a Patch>) {
        let _ = update(self, patches);
    }

    fn transact(&mut self, patches: &[Patch]) -> Vec<u8> {
        update(self, patches.iter()).to_bytes().expect("a text can be stored")
    }

    fn receive(&mut self, bytes: &[u8]) {
        Change::from_bytes(bytes).and_then(|change| Replica::receive(self, &change)).expect("valid bytes");
    }

    fn text(&self) -> String {
        self.state().to_string()
    }

    fn compact(&mut self) {
        Replica::compact(self);
    }

    fn save(&self, _: &str) -> Vec<u8> {
        Replica::save(self).expect("a text can be stored")
    }

    fn load(bytes: &[u8]) -> Self {
        Replica::load(bytes).expect("valid bytes")
    }
}

/// Nanoseconds for each of so many characters, each typed at `index(length)` and received by a second replica.
pub fn typing(count: usize, mut index: impl FnMut(usize) -> usize) -> f64 {
    let [mut sender, mut receiver] = [(); 2].map(|()| Replica::<Text>::new());
    time_each(count, || {
        for len in 0..count {
            let change =
                sender.try_update(|text| text.insert(index(len), "x")).expect("the index is in range");
            receiver.receive(&change).expect("the change is valid");
        }
    })
}

/// Nanoseconds for each character, to load a text in which two authors typed at the end concurrently, in rounds.
pub fn load_of_two_authors(count: usize) -> f64 {
    let mut authors = [(); 2].map(|()| Replica::<Text>::new());
    for round in 0..count / 2 {
        let changes = authors.each_mut().map(|author| author.try_update(|text| text.insert(round * 2, "x")));
        for (author, change) in authors.iter_mut().rev().zip(changes) {
            change.and_then(|change| author.receive(&change)).expect("the change is valid");
        }
    }
    let bytes = authors[0].save().expect("a text can be stored");
    time_each(count, || Replica::<Text>::load(&bytes).expect("valid bytes"))
}
