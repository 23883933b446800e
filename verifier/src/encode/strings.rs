//! Strings are compared and measured, and no more, so a number stands for each.

use std::collections::BTreeMap;
use std::sync::Arc;

use num_bigint::BigInt;
use num_traits::{Signed, ToPrimitive};

use super::{Encoder, Scope};
use crate::smt::{Op, Range, Sort, Term, Terms};

/// The empty string's number. Those below it, and the first block above, have one character.
const EMPTY: i32 = -1;
/// How many numbers stand for the strings of each length: more than a spec has literals.
const BLOCK: u64 = 1 << 32;
/// The longest string that a counterexample may hold.
const LENGTH_LIMIT: usize = 1 << 20;

/// The strings of one goal.
#[derive(Debug, Default)]
pub(super) struct Strings {
    literals: BTreeMap<Arc<str>, BigInt>,
    /// Whether the goal asks for a length.
    are_measured: bool,
}

impl Strings {
    fn number(&mut self, text: &Arc<str>) -> BigInt {
        let number = match text.chars().count() {
            0 => EMPTY.into(),
            length => BigInt::from(length - 1) * BLOCK + self.literals.len(),
        };
        self.literals.entry(text.clone()).or_insert(number).clone()
    }

    /// The string that a model means by a number. `invented` holds those that are no literal.
    pub(super) fn text(&self, number: BigInt, invented: &mut BTreeMap<BigInt, Arc<str>>) -> Arc<str> {
        if let Some((literal, _)) = self.literals.iter().find(|(_, each)| **each == number) {
            return literal.clone();
        }
        let length = match &number {
            _ if !self.are_measured => 1,
            empty if *empty == EMPTY.into() => return "".into(),
            short if short.is_negative() => 1,
            _ => (&number / BLOCK + 1u8).to_usize().unwrap_or(LENGTH_LIMIT).min(LENGTH_LIMIT),
        };
        let mut letters =
            ('a'..='z').chain('A'..='Z').chain('\u{4e00}'..).map(|letter| letter.to_string().repeat(length));
        let is_new = |text: &String| {
            !self.literals.contains_key(&text[..]) && invented.values().all(|old| **old != **text)
        };
        let text = invented
            .get(&number)
            .cloned()
            .or_else(|| letters.find(is_new).map(Arc::from))
            .unwrap_or_default();
        invented.entry(number).or_insert(text).clone()
    }
}

impl Encoder<'_> {
    pub(super) fn string(&mut self, text: &Arc<str>) -> Term {
        self.terms.int(self.decoder.strings.number(text))
    }

    /// A search reads the length off the number, so that a model gives strings that long. A proof knows
    /// only [the lengths of literals](Encoder::state_lengths), and that no other string is empty.
    pub(super) fn string_length(&mut self, string: Term) -> Term {
        self.decoder.strings.are_measured = true;
        let terms = &mut self.terms;
        let beyond_first = if self.scope == Scope::General {
            let new_symbol = || terms.new_symbol("length", vec![Sort::Int], Sort::Int, Range::Any);
            let symbol = *self.length_symbol.get_or_insert_with(new_symbol);
            terms.apply(symbol, &[string])
        } else {
            block_of(terms, string)
        };
        let (empty, beyond_first) = (terms.int(EMPTY), terms.at_least_zero(beyond_first));
        let (is_empty, length) = (terms.eq(string, empty), terms.add(&[beyond_first, Term::ONE]));
        terms.ite(is_empty, Term::ZERO, length)
    }

    pub(super) fn state_lengths(&mut self) {
        let Some(symbol) = self.length_symbol else { return };
        for number in self.decoder.strings.literals.values() {
            let string = self.terms.int(number.clone());
            let (length, known) = (self.terms.apply(symbol, &[string]), block_of(&mut self.terms, string));
            self.facts.push(self.terms.eq(length, known));
        }
    }
}

fn block_of(terms: &mut Terms, string: Term) -> Term {
    let block = terms.int(BLOCK);
    terms.divide(Op::Div, string, block)
}
