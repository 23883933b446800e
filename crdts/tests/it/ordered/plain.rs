//! A page in plain collections: the model of a local edit, and a mirror that follows differences.

use std::collections::BTreeMap;

use abelian_crdts::{Diff, Error, MapDiff};
use fastrand::Rng;

use crate::page::{Page, PageEdit};

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Plain {
    text: Vec<char>,
    list: Vec<u8>,
    /// The roots, and the children of each node that has any.
    tree: BTreeMap<Option<u8>, Vec<u8>>,
    pages: BTreeMap<u8, Plain>,
}

const NODES: u8 = 6;

impl Plain {
    pub fn of(page: &Page) -> Self {
        let mut tree = BTreeMap::<_, Vec<_>>::new();
        for (node, depth) in page.tree.iter() {
            let siblings = tree.entry(page.tree.parent(node).copied()).or_default();
            assert_eq!(
                (page.tree.index_of(node), page.tree.ancestors(node).count()),
                (Some(siblings.len()), depth)
            );
            siblings.push(*node);
        }
        for node in 0..NODES {
            assert!(page.tree.children(&node).eq(tree.get(&Some(node)).into_iter().flatten()));
        }
        let pages = page.pages.iter().map(|(key, page)| (*key, Self::of(page))).collect();
        Self { text: page.text.chars().collect(), list: page.list.iter().copied().collect(), tree, pages }
    }

    pub fn follow(&mut self, diff: Diff<'_, Page>) {
        let before = self.clone();
        let mut utf8: String = self.text.iter().collect();
        let mut utf16: Vec<u16> = utf8.encode_utf16().collect();
        for splice in diff.field(|page| &page.text).splices() {
            self.text.splice(splice.range(), splice.inserted().chars());
            utf8.replace_range(splice.range_utf8(), splice.inserted());
            utf16.splice(splice.range_utf16(), splice.inserted().encode_utf16());
        }
        assert!(utf8.chars().eq(self.text.iter().copied()) && utf8.encode_utf16().eq(utf16));
        for splice in diff.field(|page| &page.list).splices() {
            self.list.splice(splice.range(), splice.inserted().copied());
        }
        for (parent, splice) in diff.field(|page| &page.tree).splices() {
            self.tree.entry(parent.copied()).or_default().splice(splice.range(), splice.inserted().copied());
        }
        self.tree.retain(|_, children| !children.is_empty());
        for (key, difference) in diff.field(|page| &page.pages).iter() {
            match difference {
                MapDiff::Inserted(page) => drop(self.pages.insert(*key, Self::of(page))),
                MapDiff::Updated(diff) => self.pages.get_mut(key).unwrap().follow(diff),
                MapDiff::Removed(_) => drop(self.pages.remove(key)),
            }
        }
        assert_eq!(diff.is_empty(), before == *self);
    }

    /// Makes one random edit in both. `kind` says of which type, mostly.
    pub fn edit_with(&mut self, page: &mut PageEdit<'_>, kind: u8, random: &mut Rng) {
        let key = random.u8(..2);
        match (random.u8(..16), kind) {
            (0, _) => {
                page.pages().remove(&key);
                self.pages.remove(&key);
            }
            (1..4, _) => {
                let inner = self.pages.entry(key).or_default();
                page.pages().update(key, |page| inner.edit_with(page, kind, random));
                self.pages.retain(|_, page| *page != Self::default());
            }
            (_, 0) => self.edit_text(page, random),
            (_, 1) => self.edit_list(page, random),
            _ => self.edit_tree(page, random),
        }
        assert_eq!(*self, Self::of(page));
    }

    fn edit_text(&mut self, page: &mut PageEdit<'_>, random: &mut Rng) {
        let start = random.usize(..=self.text.len());
        let range = start..self.text.len().min(start + random.usize(..3));
        let length = if random.u8(..60) == 0 { 700 } else { random.usize(..4) };
        let typed: String = (0..length).map(|_| ['a', 'b', 'é', '🦀'][random.usize(..4)]).collect();
        self.text.splice(range.clone(), typed.chars());
        if random.u8(..4) == 0 {
            page.text().set(&String::from_iter(&self.text)).unwrap();
        } else {
            page.text().replace(range, &typed).unwrap();
        }
    }

    fn edit_list(&mut self, page: &mut PageEdit<'_>, random: &mut Rng) {
        let (len, value) = (self.list.len(), random.u8(..));
        let [from, to] = [(); 2].map(|()| random.usize(..=len));
        match random.u8(..5) {
            0 | 1 => self.list.insert(from, page.list().insert(from, value).map(|()| value).unwrap()),
            2 if from < len => self.list.drain(from..=from).for_each(|_| page.list().remove(from).unwrap()),
            _ if from.max(to) < len => {
                let item = self.list.remove(from);
                self.list.insert(to, item);
                page.list().move_to(from, to).unwrap();
            }
            _ => assert!(matches!(page.list().move_to(from, to), Err(Error::OutOfRange { .. }))),
        }
    }

    fn parent(&self, node: u8) -> Option<Option<u8>> {
        self.tree.iter().find(|(_, children)| children.contains(&node)).map(|(parent, _)| *parent)
    }

    pub fn edit_tree(&mut self, page: &mut PageEdit<'_>, random: &mut Rng) {
        let (node, parent) = (random.u8(..NODES), Some(random.u8(..NODES)).filter(|_| random.u8(..4) > 0));
        let parent = parent.filter(|parent| self.parent(*parent).is_some());
        let was_there = self.parent(node).is_some();
        if was_there && std::iter::successors(parent, |above| self.parent(*above)?).any(|above| above == node)
        {
            return assert_eq!(page.tree().move_to(&node, parent.as_ref(), 0), Err(Error::Cycle));
        }
        self.tree.values_mut().for_each(|children| children.retain(|child| *child != node));
        if was_there && random.u8(..5) == 0 {
            page.tree().remove(&node).unwrap();
            let mut gone = vec![node];
            while let Some(node) = gone.pop() {
                gone.extend(self.tree.remove(&Some(node)).unwrap_or_default());
            }
        } else {
            let (siblings, mut tree, parent) =
                (self.tree.entry(parent).or_default(), page.tree(), parent.as_ref());
            let index = random.usize(..=siblings.len());
            siblings.insert(index, node);
            if was_there { tree.move_to(&node, parent, index) } else { tree.insert(node, parent, index) }
                .unwrap();
        }
        self.tree.retain(|_, children| !children.is_empty());
    }
}
