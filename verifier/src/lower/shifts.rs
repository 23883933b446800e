//! Sums that read a sequence at `x + c`, as when it gains or loses items at its front.
//!
//! A sum keeps its value when `x + c` takes the place of `x`, and then it lines up with such a one.

use itertools::Itertools;

use super::counting::Residue;
use super::sum_laws::Combination;
use crate::smt::{Sort, Symbol, Term, Terms};

/// The most sums that one sum is lined up with.
const PART_LIMIT: usize = 4;

/// Each sum that reads at a shifted index, less one or two of the sums that it may be made of. The
/// shifted forms of those are added to `sums`.
pub(super) fn combinations(terms: &mut Terms, sums: &mut Vec<Residue>) -> Vec<Combination> {
    let reads: Vec<_> = sums.iter().map(|sum| indexed_reads(terms, sum)).collect();
    let mut all = Vec::new();
    for (whole, own) in reads.iter().enumerate() {
        let offsets = own.iter().map(|(_, offset)| *offset).unique();
        let is_part = |&(part, offset): &(usize, Term)| {
            let is_read =
                |&(symbol, at): &(Symbol, Term)| at == Term::ZERO && own.contains(&(symbol, offset));
            part != whole && !reads[part].is_empty() && reads[part].iter().all(is_read)
        };
        let parts =
            (0..reads.len()).cartesian_product(offsets).filter(is_part).take(PART_LIMIT).collect_vec();
        if parts.iter().all(|(_, offset)| *offset == Term::ZERO) {
            continue;
        }
        let first = sums.len();
        for (part, offset) in parts {
            sums.push(shifted(terms, &sums[part], offset));
        }
        let some = (1..=2).flat_map(|count| (first..sums.len()).combinations(count));
        all.extend(some.map(|subtracted| Combination { added: vec![whole], subtracted }));
    }
    all
}

/// Each `f` and `c` such that a sum over one integer `x` reads `f (x + c)`.
fn indexed_reads(terms: &mut Terms, sum: &Residue) -> Vec<(Symbol, Term)> {
    let ([Sort::Int], &[variable]) = (&terms.sorts(&sum.variables)[..], &sum.variables[..]) else {
        return Vec::new();
    };
    let inside = terms.subterms(&[sum.weight]);
    let read = |term: Term| {
        let (symbol, index) = (terms.symbol_of(term)?, *terms[term].args.last()?);
        let offset = terms.offset_from(index, variable)?;
        terms[offset].free.is_empty().then_some((symbol, offset))
    };
    inside.into_iter().filter_map(read).collect()
}

fn shifted(terms: &mut Terms, sum: &Residue, offset: Term) -> Residue {
    let (index, start) = (terms.add(&[sum.variables[0], offset]), terms.negate(offset));
    // The items that were gained or lost lie between zero and the new start.
    let ends = [Term::ZERO, start].map(|end| [vec![end], vec![terms.sub(end, Term::ONE)]]);
    Residue { weight: terms.at(sum.weight, &sum.variables, &[index]), points: ends.concat(), ..sum.clone() }
}
