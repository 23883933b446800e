//! A small delta, written as a patch on the deltas before it.
//!
//! Deltas repeat field names, identities and the high bytes of clocks, in pieces too short for a
//! general compressor, and each must be readable as soon as it is written. So this is LZ77 with steps
//! of one byte, which by default copy from the same offset in the previous delta.
//!
//! A step is `llll dccc`: take `l` bytes from the input, then copy `c + 1` bytes from some distance back.
//! The distance follows if `d` is set, and else stays. A full `l` or `c` has the rest of its number in a
//! varint. A step with `c = 0` copies nothing, and is the last.

use super::wire::{Malformed, Reader, Writer};

/// The longest delta that may be a patch.
pub(super) const MAX_PATCHED: usize = 256;
const MAX_DISTANCE: usize = 4096;
const FULL_LITERALS: usize = 15;
const FULL_COPY: usize = 7;
const NEW_DISTANCE: u8 = 8;
/// The length of the strings by which the writer finds an earlier occurrence.
const PROBE: usize = 4;
const SLOT_BITS: u32 = 9;

/// The deltas that were patches, one after the other; at least the last `MAX_DISTANCE` bytes of them.
#[derive(Default)]
pub(super) struct Window {
    bytes: Vec<u8>,
    last_length: usize,
}

impl Window {
    /// Returns where the next delta starts.
    fn make_room(&mut self) -> usize {
        if self.bytes.len() >= 2 * MAX_DISTANCE - MAX_PATCHED {
            self.bytes.drain(..self.bytes.len() - MAX_DISTANCE);
        }
        self.bytes.len()
    }

    /// Reads a patch, and returns its delta.
    pub fn expand(&mut self, input: &mut Reader<'_>) -> Result<&[u8], Malformed> {
        let (start, mut distance) = (self.make_room(), self.last_length);
        loop {
            let step = input.byte()?;
            let literals = read_length(input, usize::from(step >> 4), FULL_LITERALS)?;
            self.bytes.extend_from_slice(input.take(literals as u64)?);
            let copy = read_length(input, usize::from(step) & FULL_COPY, FULL_COPY)?;
            let length = if copy == 0 { 0 } else { copy + 1 };
            if step & NEW_DISTANCE != 0 {
                distance = input.varint()?.try_into().map_err(|_| Malformed)?;
            }
            if self.bytes.len() - start + length > MAX_PATCHED {
                return Err(Malformed);
            }
            if length == 0 {
                self.last_length = self.bytes.len() - start;
                return Ok(&self.bytes[start..]);
            }
            if !(1..=MAX_DISTANCE.min(self.bytes.len())).contains(&distance) {
                return Err(Malformed);
            }
            // A copy may overlap what it writes.
            for from in (self.bytes.len() - distance..).take(length) {
                self.bytes.push(self.bytes[from]);
            }
        }
    }
}

fn read_length(input: &mut Reader<'_>, short: usize, full: usize) -> Result<usize, Malformed> {
    let rest = if short == full { input.varint()? } else { 0 };
    if rest > MAX_PATCHED as u64 { Err(Malformed) } else { Ok(short + rest as usize) }
}

#[derive(Default)]
pub(super) struct Patcher {
    window: Window,
    /// By the hash of a probe, where in the window it last stood. A stale entry just fails to match.
    seen: Vec<u16>,
}

impl Patcher {
    /// Writes a delta of at most `MAX_PATCHED` bytes.
    pub fn write(&mut self, delta: &[u8], out: &mut Vec<u8>) {
        self.seen.resize(1 << SLOT_BITS, 0);
        let start = self.window.make_room();
        let mut distance = std::mem::replace(&mut self.window.last_length, delta.len());
        self.window.bytes.extend_from_slice(delta);
        let bytes = &self.window.bytes[..];
        let (mut written, mut at) = (start, start);
        while at < bytes.len() {
            let mut best = (distance, matching(bytes, at, distance));
            if let Some(probe) = bytes[at..].first_chunk::<PROBE>().filter(|_| best.1 < PROBE) {
                let slot = u32::from_le_bytes(*probe).wrapping_mul(0x9e37_79b1) >> (32 - SLOT_BITS);
                let earlier = std::mem::replace(&mut self.seen[slot as usize], at as u16);
                let other = at.saturating_sub(earlier.into());
                let length = matching(bytes, at, other);
                if length >= PROBE {
                    best = (other, length);
                }
            }
            if best.1 < 2 {
                at += 1;
                continue;
            }
            write_step(&bytes[written..at], best.1 - 1, (best.0 != distance).then_some(best.0), out);
            (distance, at) = (best.0, at + best.1);
            written = at;
        }
        write_step(&bytes[written..], 0, None, out);
    }
}

/// How many bytes from `at` repeat those that lie `distance` before them.
#[inline]
fn matching(bytes: &[u8], at: usize, distance: usize) -> usize {
    if !(1..=MAX_DISTANCE.min(at)).contains(&distance) {
        return 0;
    }
    bytes[at..].iter().zip(&bytes[at - distance..]).take_while(|(a, b)| a == b).count()
}

fn write_step(literals: &[u8], copy: usize, new_distance: Option<usize>, out: &mut Vec<u8>) {
    let flag = if new_distance.is_some() { NEW_DISTANCE } else { 0 };
    out.push((literals.len().min(FULL_LITERALS) << 4 | copy.min(FULL_COPY)) as u8 | flag);
    if let Some(rest) = literals.len().checked_sub(FULL_LITERALS) {
        out.varint(rest as u64);
    }
    out.extend_from_slice(literals);
    for number in [copy.checked_sub(FULL_COPY), new_distance].into_iter().flatten() {
        out.varint(number as u64);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn patches_expand_to_their_deltas_and_are_shorter() {
        let mut random = fastrand::Rng::with_seed(1);
        let (mut patcher, mut window, mut sizes) = (Patcher::default(), Window::default(), [0, 0]);
        let pieces: Vec<Vec<u8>> = (0..40).map(|n| (0..n).map(|_| random.u8(..n)).collect()).collect();
        for _ in 0..2_000 {
            let mut delta = Vec::new();
            for _ in 0..random.usize(..12) {
                delta.extend(&pieces[random.usize(..pieces.len())]);
                delta.extend(vec![random.u8(..); random.usize(..3).pow(4)]);
            }
            delta.truncate(MAX_PATCHED);
            let mut patch = Vec::new();
            patcher.write(&delta, &mut patch);
            let mut input = Reader::new(&patch);
            assert_eq!((window.expand(&mut input), input.remaining()), (Ok(&delta[..]), 0));
            sizes = [sizes[0] + patch.len(), sizes[1] + delta.len()];
        }
        assert!(sizes[0] < sizes[1] / 2, "{sizes:?}");
    }

    #[test]
    fn a_patch_cannot_reach_outside_the_window_or_grow_without_bound() {
        let patches: [&[u8]; 4] = [b"\x01\x00", b"\x19a\x02\x00", b"\x1fa\xff\x01\x01\x00", b"\x20a"];
        for patch in patches {
            assert_eq!(Window::default().expand(&mut Reader::new(patch)), Err(Malformed), "{patch:?}");
        }
        assert_eq!(Window::default().expand(&mut Reader::new(b"\x19a\x01\x00")), Ok(&b"aaa"[..]));
    }
}
