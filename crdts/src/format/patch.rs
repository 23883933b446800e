//! A small delta, written as a patch on the deltas before it.
//!
//! Deltas repeat field names, identities and the high bytes of clocks, in pieces too short for a
//! general compressor, and each must be readable as soon as it is written. So this is LZ77 with steps
//! of one byte, which by default copy from the same offset in the previous delta.
//!
//! A step is `llll dccc`: take `l` bytes from the input, then copy `c + 1` bytes from some distance back.
//! The distance follows if `d` is set, and else stays. A full `l` or `c` has the rest of its number in a
//! varint. A step with `c = 0` copies nothing, and is the last.
//!
//! Writes to one field mostly differ in the same places: a key, a number, the low bytes of the clock. So the
//! bytes that a patch took from the input are its delta's *blanks*, and a later patch may be just
//! `llll 1000`, which repeats the delta `l + 1` back, and what to fill its blanks with.

use std::collections::VecDeque;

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
/// The low bits of a patch that refills a delta. As a step, they would give a distance and then end.
const REFILL: u8 = NEW_DISTANCE;
/// How many of the latest deltas can be refilled. They always lie within `MAX_DISTANCE`.
const RECENT: usize = 16;
/// About what the steps of a patch cost.
const IDLE_BLANKS: u32 = 4;

/// A delta's length, and its blanks.
#[derive(Clone, Copy, Default)]
struct Shape {
    length: usize,
    /// A bit for each byte.
    blanks: [u64; MAX_PATCHED / 64],
}

impl Shape {
    fn is_blank(&self, at: usize) -> bool {
        self.blanks[at / 64] >> (at % 64) & 1 == 1
    }

    /// Adds what a step does.
    fn extend(&mut self, literals: usize, copied: usize) {
        (self.length..self.length + literals).for_each(|at| self.blanks[at / 64] |= 1 << (at % 64));
        self.length += literals + copied;
    }

    /// The places of the blanks, in order.
    fn places(self) -> impl Iterator<Item = usize> {
        (0..).step_by(64).zip(self.blanks).flat_map(|(first, bits)| {
            let rests = std::iter::successors(Some(bits), |bits| Some(bits & bits.wrapping_sub(1)));
            rests.take_while(|&bits| bits != 0).map(move |bits| first + bits.trailing_zeros() as usize)
        })
    }

    fn count(&self) -> u32 {
        self.blanks.iter().map(|bits| bits.count_ones()).sum()
    }

    /// In how many blanks `delta` differs from `earlier`, which has this shape, if it does nowhere else.
    fn refilled(&self, earlier: &[u8], delta: &[u8]) -> Option<u32> {
        let mut differing = (0..).zip(earlier.iter().zip(delta)).filter(|(_, (then, now))| then != now);
        differing.try_fold(0, |count, (at, _)| self.is_blank(at).then_some(count + 1))
    }
}

/// The deltas that were patches, one after the other; at least the last `MAX_DISTANCE` bytes of them.
#[derive(Default)]
pub(super) struct Window {
    bytes: Vec<u8>,
    /// Of the latest deltas, newest first.
    shapes: VecDeque<Shape>,
}

impl Window {
    /// Returns where the next delta starts.
    fn make_room(&mut self) -> usize {
        if self.bytes.len() >= 2 * MAX_DISTANCE - MAX_PATCHED {
            self.bytes.drain(..self.bytes.len() - MAX_DISTANCE);
        }
        self.bytes.len()
    }

    fn last_length(&self) -> usize {
        self.shapes.front().map_or(0, |shape| shape.length)
    }

    /// The latest deltas, newest first, each with where it starts. The newest ends at `end`.
    fn recent(&self, end: usize) -> impl Iterator<Item = (usize, &Shape)> {
        self.shapes.iter().scan(end, |start, shape| {
            *start -= shape.length;
            Some((*start, shape))
        })
    }

    fn remember(&mut self, shape: Shape) {
        self.shapes.truncate(RECENT - 1);
        self.shapes.push_front(shape);
    }

    /// Reads a patch, and returns its delta.
    pub fn expand(&mut self, input: &mut Reader<'_>) -> Result<&[u8], Malformed> {
        let (start, first) = (self.make_room(), input.byte()?);
        let shape = match first & 15 {
            REFILL => self.refill(usize::from(first >> 4), input)?,
            _ => self.take_steps(first, input)?,
        };
        self.remember(shape);
        Ok(&self.bytes[start..])
    }

    fn refill(&mut self, back: usize, input: &mut Reader<'_>) -> Result<Shape, Malformed> {
        let start = self.bytes.len();
        let (from, &shape) = self.recent(start).nth(back).ok_or(Malformed)?;
        let fillings = input.take(shape.count().into())?;
        self.bytes.extend_from_within(from..from + shape.length);
        shape.places().zip(fillings).for_each(|(at, &byte)| self.bytes[start + at] = byte);
        Ok(shape)
    }

    fn take_steps(&mut self, mut step: u8, input: &mut Reader<'_>) -> Result<Shape, Malformed> {
        let (mut shape, mut distance) = (Shape::default(), self.last_length());
        loop {
            let literals = read_length(input, usize::from(step >> 4), FULL_LITERALS)?;
            self.bytes.extend_from_slice(input.take(literals as u64)?);
            let copy = read_length(input, usize::from(step) & FULL_COPY, FULL_COPY)?;
            let length = if copy == 0 { 0 } else { copy + 1 };
            if step & NEW_DISTANCE != 0 {
                distance = input.varint()?.try_into().map_err(|_| Malformed)?;
            }
            if shape.length + literals + length > MAX_PATCHED {
                return Err(Malformed);
            }
            shape.extend(literals, length);
            if length == 0 {
                return Ok(shape);
            }
            if !(1..=MAX_DISTANCE.min(self.bytes.len())).contains(&distance) {
                return Err(Malformed);
            }
            // A copy may overlap what it writes.
            for from in (self.bytes.len() - distance..).take(length) {
                self.bytes.push(self.bytes[from]);
            }
            step = input.byte()?;
        }
    }
}

fn read_length(input: &mut Reader<'_>, short: usize, full: usize) -> Result<usize, Malformed> {
    let rest = if short == full { input.varint()? } else { 0 };
    if rest > MAX_PATCHED as u64 { Err(Malformed) } else { Ok(short + rest as usize) }
}

/// A way to write a delta as a recent one with its blanks filled anew.
#[derive(Clone, Copy)]
struct Refill {
    back: usize,
    shape: Shape,
    /// Whether at most `IDLE_BLANKS` of them stay as they were, so that steps would hardly be shorter.
    is_tight: bool,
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
        let (start, patch_start) = (self.window.make_room(), out.len());
        self.window.bytes.extend_from_slice(delta);
        let refill = self.best_refill(start, delta);
        if refill.is_none_or(|refill| !refill.is_tight) {
            let shape = self.write_steps(start, out);
            // Where they cost the same, the refill wins: its blanks have held more than one filling.
            if refill.is_none_or(|refill| out.len() - patch_start <= refill.shape.count() as usize) {
                return self.window.remember(shape);
            }
            out.truncate(patch_start);
        }
        if let Some(Refill { back, shape, .. }) = refill {
            out.push((back as u8) << 4 | REFILL);
            out.extend(shape.places().map(|at| delta[at]));
            self.window.remember(shape);
        }
    }

    /// A recent delta that can be refilled to give this one: the latest with few idle blanks, or else the one
    /// with the fewest blanks.
    fn best_refill(&self, start: usize, delta: &[u8]) -> Option<Refill> {
        let mut best = None::<Refill>;
        for (back, (from, &shape)) in self.window.recent(start).enumerate() {
            if shape.length == delta.len()
                && best.is_none_or(|best| shape.count() < best.shape.count())
                && let Some(changed) = shape.refilled(&self.window.bytes[from..], delta)
                && best
                    .insert(Refill { back, shape, is_tight: shape.count() - changed <= IDLE_BLANKS })
                    .is_tight
            {
                break;
            }
        }
        best
    }

    /// Writes the steps for the window's bytes from `start` on.
    fn write_steps(&mut self, start: usize, out: &mut Vec<u8>) -> Shape {
        self.seen.resize(1 << SLOT_BITS, 0);
        let (mut shape, mut distance) = (Shape::default(), self.window.last_length());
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
            shape.extend(at - written, best.1);
            (distance, at) = (best.0, at + best.1);
            written = at;
        }
        write_step(&bytes[written..], 0, None, out);
        shape.extend(bytes.len() - written, 0);
        shape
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
    fn deltas_that_differ_in_the_same_places_are_mostly_short_refills() {
        let mut random = fastrand::Rng::with_seed(2);
        let mut kinds =
            [30, 30, 70, 256].map(|length| (0..length).map(|_| random.u8(..)).collect::<Vec<_>>());
        let (mut patcher, mut window, mut refills) = (Patcher::default(), Window::default(), 0);
        for _ in 0..2_000 {
            let delta = &mut kinds[random.usize(..4)];
            for at in [6, 7, 15, delta.len() - 1] {
                delta[at] = random.u8(..);
            }
            let mut patch = Vec::new();
            patcher.write(delta, &mut patch);
            let mut input = Reader::new(&patch);
            assert_eq!((window.expand(&mut input), input.remaining()), (Ok(&delta[..]), 0));
            refills += usize::from(patch[0] & 15 == REFILL && patch.len() <= 9);
        }
        assert!(refills > 1_200, "{refills}");
    }

    #[test]
    fn a_patch_cannot_reach_outside_the_window_or_grow_without_bound() {
        let patches: [&[u8]; 5] =
            [b"\x08", b"\x01\x00", b"\x19a\x02\x00", b"\x1fa\xff\x01\x01\x00", b"\x20a"];
        for patch in patches {
            assert_eq!(Window::default().expand(&mut Reader::new(patch)), Err(Malformed), "{patch:?}");
        }
        assert_eq!(Window::default().expand(&mut Reader::new(b"\x19a\x01\x00")), Ok(&b"aaa"[..]));
    }
}
