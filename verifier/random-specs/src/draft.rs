//! A spec before it is printed.
//!
//! Its text has two kinds of mark. `⟦3⟧` stands for the fourth formula, which is kept as a tree so that it
//! can be rewritten. `⟨a¦b⟩` is `a` in the spec as written, and `b` where it is spelt out.

use fastrand::Rng;
use itertools::Itertools;

use crate::fields::Kind;
use crate::formula::{Connective, Formula, Quantifier};
use crate::{Items, preamble, rewrite};

#[derive(Clone)]
pub(crate) struct Draft {
    pub(crate) items: Items,
    pub(crate) fields: Vec<Kind>,
    pub(crate) formulas: Vec<Formula>,
    /// All that follows the imports, the type `item` and the named formulas.
    pub(crate) body: String,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Reading {
    AsWritten,
    /// See [`Spec::reference`](crate::Spec::reference).
    SpeltOut,
}

impl Draft {
    pub(crate) fn text(&self, reading: Reading) -> String {
        let mut printer = Printer { draft: self, reading, predicates: Vec::new() };
        let (item, body) = (printer.fill(self.items.declaration()), printer.fill(&self.body));
        preamble::complete(self.items, &item, &(printer.predicates.concat() + &body))
    }

    pub(crate) fn rewritten(&self, rng: &mut Rng) -> Draft {
        let formulas = self.formulas.iter().map(|each| rewrite::equivalent(each.clone(), self.items, rng));
        Draft { formulas: formulas.collect(), ..self.clone() }
    }
}

/// The names and numbers in a text.
pub(crate) fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|each: char| !each.is_alphanumeric() && each != '_').filter(|word| !word.is_empty())
}

struct Printer<'a> {
    draft: &'a Draft,
    reading: Reading,
    /// The declarations of the named formulas so far.
    predicates: Vec<String>,
}

impl Printer<'_> {
    /// A text with its marks replaced.
    fn fill(&mut self, text: &str) -> String {
        let Some(start) = text.find(['⟦', '⟨']) else { return text.to_owned() };
        let (before, mark) = text.split_at(start);
        let (replacement, after) = if let Some(mark) = mark.strip_prefix('⟦') {
            let (index, after) = mark.split_once('⟧').expect("a mark is closed");
            (self.formula(&self.draft.formulas[index.parse::<usize>().expect("it is a number")]), after)
        } else {
            let (both, after) = mark.trim_start_matches('⟨').split_once('⟩').expect("a mark is closed");
            let (written, spelt_out) = both.split_once('¦').expect("it has two readings");
            (self.fill(if self.reading == Reading::AsWritten { written } else { spelt_out }), after)
        };
        format!("{before}{replacement}{}", self.fill(after))
    }

    fn formula(&mut self, formula: &Formula) -> String {
        let items = self.draft.items;
        match formula {
            Formula::Atom(text) => self.fill(text),
            Formula::Not(inner) => format!("(not {})", self.formula(inner)),
            Formula::Binary(connective, left, right) => {
                let symbol = match connective {
                    Connective::And => "/\\",
                    Connective::Or => "\\/",
                    Connective::Implies => "->",
                    Connective::Iff => "<->",
                };
                format!("({} {symbol} {})", self.formula(left), self.formula(right))
            }
            Formula::If(test, yes, no) => {
                format!("(if {} then {} else {})", self.formula(test), self.formula(yes), self.formula(no))
            }
            Formula::Quantified(quantifier, variable, body) => {
                if self.reading == Reading::SpeltOut && items.has_invariant() {
                    let valid = [0, 1].map(|rank| items.constant(rank));
                    return self.formula(&quantifier.expand(variable, body, valid));
                }
                let keyword = if *quantifier == Quantifier::Forall { "forall" } else { "exists" };
                format!("({keyword} {variable} : item. {})", self.formula(body))
            }
            Formula::Let(variable, item, body) => {
                format!("(let {variable} = {} in {})", self.fill(item), self.formula(body))
            }
            Formula::Named(body) => self.named(body),
        }
    }

    /// Declares a predicate of the fields and the variables that a formula reads, and calls it.
    fn named(&mut self, body: &Formula) -> String {
        let body = self.formula(body);
        let (mut parameters, mut arguments) = (String::new(), String::new());
        for word in words(&body).unique() {
            let is_bound =
                || body.contains(&format!("{word} : item")) || body.contains(&format!("let {word} ="));
            let ty = match (&word[..1], word[1..].parse::<usize>()) {
                ("f", Ok(field)) => self.draft.fields[field].type_text(),
                ("x" | "q" | "k", Ok(_)) if !is_bound() => "item",
                _ if word == "result" => "item",
                _ => continue,
            };
            parameters += &format!(" ({word} : {ty})");
            arguments += &format!(" {}{word}", if body.contains(&format!("s.{word}")) { "s." } else { "" });
        }
        let name = format!("named{}", self.predicates.len());
        self.predicates.push(format!("predicate {name}{parameters} = {}\n", body.replace("s.f", "f")));
        format!("({name}{arguments})")
    }
}
