//! `abelian.Reach`.

use std::collections::BTreeSet;

/// Whether one or more steps lead from one value to another. Each value is stepped from once, so a cycle ends.
pub fn leads<T: Ord + Clone, I: IntoIterator<Item = T>>(
    from: &T,
    to: &T,
    mut successors: impl FnMut(&T) -> I,
) -> bool {
    let (mut seen, mut pending) = (BTreeSet::new(), vec![from.clone()]);
    while let Some(value) = pending.pop() {
        for next in successors(&value) {
            if next == *to {
                return true;
            }
            if seen.insert(next.clone()) {
                pending.push(next);
            }
        }
    }
    false
}
