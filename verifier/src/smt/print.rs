//! SMT-LIB text.

use std::collections::BTreeSet;
use std::fmt::Write;

use num_bigint::Sign;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Op, Sort, Symbol, Term, Terms, TooLarge};

/// A term that occurs twice is given a name once its text has this many parts.
const NAMED_SIZE: usize = 12;

/// Declarations and assertions, without any other command.
#[derive(Clone, Debug)]
pub(crate) struct Script {
    pub(crate) text: String,
    /// The integer and boolean constants, by their names in the text.
    pub(crate) constants: Vec<(String, Symbol)>,
}

/// Fails on a term that has not been lowered.
pub(crate) fn script(terms: &Terms, assertions: &[Term]) -> Result<Script, TooLarge> {
    let mut all = terms.subterms(assertions);
    if all.iter().any(|term| matches!(terms[*term].op, Op::Sum | Op::Lambda | Op::Pack)) {
        return Err(TooLarge);
    }
    // A term is made after its parts, so this order defines each name before its use.
    all.sort_unstable();
    let mut printer = Printer { terms, named: FxHashSet::default(), text: String::new() };
    let constants = printer.declare(&all);
    printer.define_shared(&all, assertions);
    for assertion in assertions {
        printer.text.push_str("(assert ");
        printer.term(*assertion);
        printer.text.push_str(")\n");
    }
    Ok(Script { text: printer.text, constants })
}

struct Printer<'a> {
    terms: &'a Terms,
    named: FxHashSet<Term>,
    text: String,
}

/// The number keeps a name apart from every other and from SMT-LIB's own.
fn numbered(name: &str, number: u32) -> String {
    let plain = name.chars().map(|each| if each.is_ascii_alphanumeric() || each == '.' { each } else { '_' });
    let start = if name.starts_with(|first: char| first.is_ascii_alphabetic()) { "" } else { "s" };
    format!("{start}{}.{number}", plain.take(60).collect::<String>())
}

impl Printer<'_> {
    fn put(&mut self, text: std::fmt::Arguments<'_>) {
        // Writing to a string cannot fail.
        let _ = self.text.write_fmt(text);
    }

    fn sort(&self, sort: Sort) -> String {
        match sort {
            Sort::Bool => "Bool".into(),
            Sort::Int => "Int".into(),
            Sort::Opaque(index) => numbered(&self.terms.sort_names[index as usize], index),
        }
    }

    fn declare(&mut self, all: &[Term]) -> Vec<(String, Symbol)> {
        let terms = self.terms;
        for sort in all.iter().map(|term| terms[*term].sort).collect::<BTreeSet<_>>() {
            if matches!(sort, Sort::Opaque(_)) {
                self.put(format_args!("(declare-sort {} 0)\n", self.sort(sort)));
            }
        }
        let mut constants = Vec::new();
        for symbol in all.iter().filter_map(|term| terms.symbol_of(*term)).collect::<BTreeSet<_>>() {
            let (info, name) = (&terms[symbol], numbered(&terms[symbol].name, symbol.0));
            let params: Vec<_> = info.params.iter().map(|sort| self.sort(*sort)).collect();
            self.put(format_args!(
                "(declare-fun {name} ({}) {})\n",
                params.join(" "),
                self.sort(info.result)
            ));
            if params.is_empty() && !matches!(info.result, Sort::Opaque(_)) {
                constants.push((name, symbol));
            }
        }
        constants
    }

    fn define_shared(&mut self, all: &[Term], assertions: &[Term]) {
        let terms = self.terms;
        let mut uses: FxHashMap<Term, usize> = FxHashMap::default();
        for used in all.iter().flat_map(|term| terms[*term].args.iter()).chain(assertions) {
            *uses.entry(*used).or_default() += 1;
        }
        let mut sizes: FxHashMap<Term, usize> = FxHashMap::default();
        for term in all {
            let mut size = 1 + terms[*term].args.iter().map(|arg| sizes[arg]).sum::<usize>();
            if size >= NAMED_SIZE && uses[term] > 1 {
                self.put(format_args!("(define-fun t!{} ", term.0));
                self.variables(&terms[*term].free);
                self.put(format_args!(" {} ", self.sort(terms[*term].sort)));
                self.term(*term);
                self.text.push_str(")\n");
                self.named.insert(*term);
                size = 1;
            }
            sizes.insert(*term, size);
        }
    }

    fn variables(&mut self, variables: &[Term]) {
        let each =
            variables.iter().map(|each| format!("(x!{} {})", each.0, self.sort(self.terms[*each].sort)));
        self.put(format_args!("({})", each.collect::<Vec<_>>().join(" ")));
    }

    fn term(&mut self, term: Term) {
        let node = &self.terms[term];
        if self.named.contains(&term) {
            return self.applied(&format!("t!{}", term.0), &node.free);
        }
        let head = match &node.op {
            Op::Bool(value) => return self.put(format_args!("{value}")),
            Op::Int(number) if number.sign() == Sign::Minus => {
                return self.put(format_args!("(- {})", -number));
            }
            Op::Int(number) => return self.put(format_args!("{number}")),
            Op::Var(_) => return self.put(format_args!("x!{}", term.0)),
            Op::Apply(symbol) => &numbered(&self.terms[*symbol].name, symbol.0),
            Op::Eq if node.args.len() > 2 => {
                self.text.push_str("(and");
                for pair in node.args.chunks_exact(2) {
                    self.text.push(' ');
                    self.applied("=", pair);
                }
                return self.text.push(')');
            }
            Op::Forall | Op::Sum | Op::Lambda | Op::Pack => {
                let (variables, body) = self.terms.binding(term);
                self.text.push_str("(forall ");
                self.variables(&variables);
                self.text.push(' ');
                self.term(body);
                return self.text.push(')');
            }
            Op::Not => "not",
            Op::And => "and",
            Op::Or => "or",
            Op::Ite => "ite",
            Op::Eq => "=",
            Op::Le => "<=",
            Op::Add => "+",
            Op::Mul => "*",
            Op::Div => "div",
            Op::Mod => "mod",
        };
        self.applied(head, &node.args);
    }

    fn applied(&mut self, head: &str, args: &[Term]) {
        if args.is_empty() {
            return self.text.push_str(head);
        }
        self.text.push('(');
        self.text.push_str(head);
        for arg in args {
            self.text.push(' ');
            self.term(*arg);
        }
        self.text.push(')');
    }
}
