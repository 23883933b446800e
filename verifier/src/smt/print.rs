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
    pub(crate) has_quantifier: bool,
    /// Whether it has no division and no product of unknowns.
    pub(crate) is_linear: bool,
}

/// Fails on a term that has not been lowered.
pub(crate) fn script(terms: &Terms, assertions: &[Term]) -> Result<Script, TooLarge> {
    let mut all = terms.subterms(assertions);
    if all.iter().any(|term| matches!(terms[*term].op, Op::Sum | Op::Lambda | Op::Pack)) {
        return Err(TooLarge);
    }
    // A term is made after its parts, so this order defines each name before its use.
    all.sort_unstable();
    let shared = shared_terms(terms, &all, assertions);
    let mut printer = Printer { terms, shared, scope: Scope::default(), text: String::new() };
    let constants = printer.declare(&all);
    if !assertions.is_empty() {
        printer.text.push_str("(assert ");
        printer.with_names(assertions, |printer| {
            printer.text.push_str("\n(and true");
            for assertion in assertions {
                printer.text.push('\n');
                printer.term(*assertion);
            }
            printer.text.push(')');
        });
        printer.text.push_str(")\n");
    }
    let is_linear = all.iter().all(|term| match terms[*term].op {
        Op::Div | Op::Mod => false,
        Op::Mul => terms[*term].args.iter().any(|factor| terms.as_int(*factor).is_some()),
        _ => true,
    });
    let has_quantifier = assertions.iter().any(|assertion| terms[*assertion].has_binder);
    Ok(Script { text: printer.text, constants, has_quantifier, is_linear })
}

/// The terms that are worth a name. `all` has each term after its parts.
fn shared_terms(terms: &Terms, all: &[Term], assertions: &[Term]) -> FxHashSet<Term> {
    let mut uses: FxHashMap<Term, usize> = FxHashMap::default();
    for used in all.iter().flat_map(|term| terms[*term].args.iter()).chain(assertions) {
        *uses.entry(*used).or_default() += 1;
    }
    let (mut sizes, mut shared) = (FxHashMap::default(), FxHashSet::default());
    for term in all {
        let size = 1 + terms[*term].args.iter().map(|arg| sizes[arg]).sum::<usize>();
        let is_shared = size >= NAMED_SIZE && uses[term] > 1;
        shared.extend(is_shared.then_some(*term));
        sizes.insert(*term, if is_shared { 1 } else { size });
    }
    shared
}

struct Printer<'a> {
    terms: &'a Terms,
    shared: FxHashSet<Term>,
    scope: Scope,
    text: String,
}

/// What the text so far has bound.
#[derive(Default)]
struct Scope {
    variables: Vec<Term>,
    named: FxHashSet<Term>,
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

    /// Names the shared terms of the roots whose variables are bound, around what `print` writes. They are
    /// bound by `let`, since Z3 takes as long over each use of a `define-fun` as over its whole expansion.
    fn with_names(&mut self, roots: &[Term], print: impl FnOnce(&mut Self)) {
        let layers = self.layers_to_name(roots);
        for layer in &layers {
            self.text.push_str("(let (");
            for term in layer {
                self.put(format_args!("\n(t!{} ", term.0));
                self.term(*term);
                self.text.push(')');
            }
            self.text.push_str(") ");
            self.scope.named.extend(layer);
        }
        print(self);
        for term in layers.iter().flatten() {
            self.scope.named.remove(term);
        }
        self.text.push_str(&")".repeat(layers.len()));
    }

    /// Each layer's terms mention only the names of earlier layers.
    fn layers_to_name(&self, roots: &[Term]) -> Vec<Vec<Term>> {
        let (mut unnamed, mut stack) = (BTreeSet::new(), roots.to_vec());
        while let Some(term) = stack.pop() {
            if !self.scope.named.contains(&term) && unnamed.insert(term) {
                stack.extend(self.terms[term].args.iter());
            }
        }
        let (mut layers, mut depths) = (Vec::<Vec<Term>>::new(), FxHashMap::default());
        for term in unnamed {
            let node = &self.terms[term];
            let mut depth = node.args.iter().filter_map(|arg| depths.get(arg)).copied().max().unwrap_or(0);
            if self.shared.contains(&term) && node.free.iter().all(|each| self.scope.variables.contains(each))
            {
                layers.resize(layers.len().max(depth + 1), Vec::new());
                layers[depth].push(term);
                depth += 1;
            }
            depths.insert(term, depth);
        }
        layers
    }

    fn quantifier(&mut self, variables: &[Term], body: Term) {
        let terms = self.terms;
        self.text.push_str("(forall ");
        self.variables(variables);
        // A name from outside speaks of the outer variable, where one is bound again.
        let mut hidden = Vec::new();
        if variables.iter().any(|each| self.scope.variables.contains(each)) {
            let is_hidden = |term: &Term| terms[*term].free.iter().any(|each| variables.contains(each));
            hidden.extend(self.scope.named.iter().copied().filter(is_hidden));
            self.scope.named.retain(|term| !is_hidden(term));
        }
        let outer = self.scope.variables.len();
        self.scope.variables.extend(variables);
        if let (Op::Triggered, [body, pattern @ ..]) = (&terms[body].op, &terms[body].args[..]) {
            self.text.push_str(" (! ");
            self.with_names(&[*body], |printer| printer.term(*body));
            self.text.push_str(" :pattern ");
            self.applied("", pattern);
            self.text.push(')');
        } else {
            self.text.push(' ');
            self.with_names(&[body], |printer| printer.term(body));
        }
        self.scope.variables.truncate(outer);
        self.scope.named.extend(hidden);
        self.text.push(')');
    }

    fn variables(&mut self, variables: &[Term]) {
        let each =
            variables.iter().map(|each| format!("(x!{} {})", each.0, self.sort(self.terms[*each].sort)));
        self.put(format_args!("({})", each.collect::<Vec<_>>().join(" ")));
    }

    fn term(&mut self, term: Term) {
        let node = &self.terms[term];
        if self.scope.named.contains(&term) {
            return self.put(format_args!("t!{}", term.0));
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
            // Its pattern is printed by the quantifier that it stands under.
            Op::Triggered => return self.term(node.args[0]),
            Op::Forall | Op::Sum | Op::Lambda | Op::Pack | Op::Element(..) | Op::Reaches | Op::Path => {
                let (variables, body) = self.terms.binding(term);
                return self.quantifier(&variables, body);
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
