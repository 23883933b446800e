//! Walking two persistent trees side by side, and skipping the nodes that they share.

/// A node of a tree whose leaves are all equally deep.
pub(crate) trait Branching {
    /// None for a leaf, and at least one for any other node.
    fn children(&self) -> impl DoubleEndedIterator<Item = &Self>;

    /// Whether the two are one node in memory.
    fn is(&self, other: &Self) -> bool {
        std::ptr::eq(self, other)
    }

    fn height(&self) -> usize {
        self.children().next().map_or(0, |child| child.height() + 1)
    }
}

/// The subtrees that a walk from left to right has yet to enter.
pub(crate) struct Walk<'a, N> {
    next: Option<&'a N>,
    /// Last first. It stays unallocated for a tree of one leaf.
    later: Vec<&'a N>,
}

impl<'a, N: Branching> Walk<'a, N> {
    pub fn new(root: Option<&'a N>) -> Self {
        Self { next: root, later: Vec::new() }
    }

    /// Replaces the next subtree by its children, or drops it if it has none.
    fn open(&mut self, node: &'a N) {
        self.later.extend(node.children().rev());
        self.next = self.later.pop();
    }

    /// Passes over the subtrees with which both walks go on, and gives each to `skipped`.
    pub fn skip_shared(&mut self, other: &mut Self, mut skipped: impl FnMut(&'a N)) {
        while let (Some(ours), Some(theirs)) = (self.next, other.next) {
            if ours.is(theirs) {
                skipped(ours);
                (self.next, other.next) = (self.later.pop(), other.later.pop());
                continue;
            }
            match (ours.height(), theirs.height()) {
                (0, 0) => return,
                (our_height, their_height) if our_height >= their_height => self.open(ours),
                _ => other.open(theirs),
            }
        }
    }
}

/// The leaves.
impl<'a, N: Branching> Iterator for Walk<'a, N> {
    type Item = &'a N;

    fn next(&mut self) -> Option<&'a N> {
        loop {
            let node = self.next?;
            self.open(node);
            if node.children().next().is_none() {
                return Some(node);
            }
        }
    }
}
