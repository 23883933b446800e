//! The inputs, which are the same for every side.

/// The size of a set, and the number of updates in a run.
pub const ELEMENTS: usize = 100_000;
/// The number of keys in a map.
pub const KEYS: u64 = 10_000;
/// The number of updates in a change, where they are batched.
pub const BATCH: usize = 100;

/// Random numbers. A shorter list is a prefix of a longer one.
pub fn numbers(count: usize) -> Vec<u64> {
    let mut random = fastrand::Rng::with_seed(1);
    (0..count).map(|_| random.u64(..)).collect()
}

/// The same numbers in another order.
pub fn shuffled(count: usize) -> Vec<u64> {
    let mut numbers = numbers(count);
    fastrand::Rng::with_seed(2).shuffle(&mut numbers);
    numbers
}

/// The elements that two full sets have in common, and the `own` that each has alone.
pub fn overlapping(own: usize) -> (Vec<u64>, [Vec<u64>; 2]) {
    let mut common = numbers(ELEMENTS + own);
    let sides = [common.split_off(ELEMENTS), common.split_off(ELEMENTS - own)];
    (common, sides)
}

/// A key, and an element to insert under it, for each update of a map.
pub fn keyed() -> Vec<(u64, u64)> {
    numbers(ELEMENTS).into_iter().map(|number| (number % KEYS, number)).collect()
}

/// The same updates, gathered under their keys.
pub fn grouped() -> Vec<(u64, Vec<u64>)> {
    let mut groups: Vec<_> = (0..KEYS).map(|key| (key, Vec::new())).collect();
    keyed().into_iter().for_each(|(key, element)| groups[key as usize].1.push(element));
    fastrand::Rng::with_seed(3).shuffle(&mut groups);
    groups
}

/// One element under every key. To be merged, two maps share those of side 0, and each adds its own.
pub fn one_per_key(side: u64) -> Vec<(u64, u64)> {
    (0..KEYS).map(|key| (key, key * 3 + side)).collect()
}
