//! The store of terms, sorts and symbols.

use std::hash::BuildHasher;
use std::ops::Index;
use std::rc::Rc;

use abelian_spec::Span;
use hashbrown::HashTable;
use num_bigint::BigInt;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use crate::cpu_time::Deadline;

/// The most terms that one goal may take to state.
pub(crate) const TERM_LIMIT: usize = 600_000;

/// A goal grew past the limit on its size, or took all its time to state.
#[derive(Clone, Copy, Debug)]
pub(crate) struct TooLarge;

/// A term in a [`Terms`]. Equal terms have equal handles.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Term(pub(super) u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Sort {
    Bool,
    Int,
    /// A declared sort, of which nothing is known.
    Opaque(u32),
}

/// An uninterpreted function or constant.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Symbol(pub(super) u32);

#[derive(Clone, Debug)]
pub(crate) struct SymbolInfo {
    pub(crate) name: String,
    pub(crate) params: Vec<Sort>,
    pub(crate) result: Sort,
    pub(crate) range: Range,
    /// It reads the n-th part of the [`Op::Pack`] that is its first argument.
    pub(crate) selects: Option<usize>,
    /// What to assert wherever the symbol occurs.
    pub(crate) facts: Vec<Term>,
}

/// What is known of a symbol's values beyond its sort.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Range {
    Any,
    Natural,
    /// From zero to just under this.
    Below(u32),
    /// With the other arguments fixed, it is true for finitely many values of its last n.
    FiniteIn(usize),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Op {
    Bool(bool),
    Int(BigInt),
    Var(u32),
    Apply(Symbol),
    Not,
    And,
    Or,
    Ite,
    /// The first argument equals the second, the third the fourth, and so on. Keeping the parts of
    /// a key together lets a point of a set be recognised.
    Eq,
    Le,
    Add,
    Mul,
    Div,
    Mod,
    /// A binder, like the next two: its variables, then its body.
    Forall,
    /// The body is zero at all but finitely many values of the variables.
    Sum,
    /// Only as a part of a `Pack`, an `Element`, a `Reaches` or a `Path`.
    Lambda,
    /// A collection as one value of an opaque sort, from a `Lambda` for each of its parts.
    Pack,
    /// The n-th term of an element of the finite set that its one argument, a `Lambda`, describes.
    Element(Which, usize),
    /// A `Lambda` for each term of the next node, then the terms of a first node and of a second.
    Reaches,
    /// A `Lambda` that says which pairs of nodes are edges, then the terms of two nodes.
    Path,
    /// The body of a `Forall`, then terms that tell the solver when to use it. Nothing rewrites one.
    Triggered,
}

/// Which element of a set is meant.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Which {
    /// One that depends on the set's content alone.
    Any,
    Least,
    /// One that is greatest by its first n terms, and of several such depends on the set's content alone.
    Greatest(usize),
}

/// One term of a variable of the spec: the quantifier that binds it, and its position there.
type Source = (Span, usize);

#[derive(Debug)]
pub(crate) struct Node {
    pub(crate) op: Op,
    pub(crate) args: Rc<[Term]>,
    pub(crate) sort: Sort,
    /// Its free variables, in order.
    pub(crate) free: Rc<[Term]>,
    pub(crate) has_binder: bool,
}

#[derive(Debug)]
pub(crate) struct Terms {
    nodes: Vec<Node>,
    /// Every term, by the hash of its operator, arguments and sort.
    shared: HashTable<Term>,
    symbols: Vec<SymbolInfo>,
    pub(super) sort_names: Vec<String>,
    nothing: Rc<[Term]>,
    sources: FxHashMap<Term, Source>,
    deadline: Option<Deadline>,
    /// How many terms there may be.
    limit: usize,
}

impl Op {
    pub(crate) fn is_binder(&self) -> bool {
        matches!(self, Op::Forall | Op::Sum | Op::Lambda)
    }
}

impl Term {
    pub(crate) const FALSE: Term = Term(0);
    pub(crate) const TRUE: Term = Term(1);
    pub(crate) const ZERO: Term = Term(2);
    pub(crate) const ONE: Term = Term(3);

    pub(crate) fn bool(value: bool) -> Term {
        if value { Term::TRUE } else { Term::FALSE }
    }
}

impl Terms {
    pub(crate) fn new(deadline: Option<Deadline>) -> Terms {
        let mut terms = Terms {
            nodes: Vec::new(),
            shared: HashTable::new(),
            symbols: Vec::new(),
            sort_names: Vec::new(),
            nothing: Rc::new([]),
            sources: FxHashMap::default(),
            deadline,
            limit: TERM_LIMIT,
        };
        terms.node(Op::Bool(false), &[], Sort::Bool);
        terms.node(Op::Bool(true), &[], Sort::Bool);
        terms.int(0);
        terms.int(1);
        terms
    }

    pub(crate) fn count(&self) -> usize {
        self.nodes.len()
    }

    /// Sets the limit to so many terms more than there are now.
    pub(crate) fn allow(&mut self, more: usize) {
        self.limit = self.nodes.len() + more;
    }

    pub(crate) fn within_limit(&self) -> Result<(), TooLarge> {
        let is_late = self.deadline.as_ref().is_some_and(Deadline::has_passed);
        if is_late || self.nodes.len() > self.limit { Err(TooLarge) } else { Ok(()) }
    }

    /// A term exactly as given.
    pub(super) fn node(&mut self, op: Op, args: &[Term], sort: Sort) -> Term {
        let hash = |op: &Op, args: &[Term], sort: Sort| FxBuildHasher.hash_one((op, args, sort));
        let (own, nodes) = (hash(&op, args, sort), &self.nodes);
        let is_this = |node: &Node| *node.args == *args && node.op == op && node.sort == sort;
        if let Some(known) = self.shared.find(own, |known| is_this(&nodes[known.0 as usize])) {
            return *known;
        }
        let term = Term(self.nodes.len() as u32);
        let free = match op {
            Op::Var(_) => Rc::from([term]),
            ref op if op.is_binder() => {
                let (variables, body) = (&args[..args.len() - 1], args[args.len() - 1]);
                self[body].free.iter().copied().filter(|each| !variables.contains(each)).collect()
            }
            _ => self.free_in(args),
        };
        let has_binder = op.is_binder() || op == Op::Pack || args.iter().any(|arg| self[*arg].has_binder);
        let args = if args.is_empty() { self.nothing.clone() } else { args.into() };
        self.nodes.push(Node { op, args, sort, free, has_binder });
        self.shared.insert_unique(own, term, |known| {
            let Node { op, args, sort, .. } = &self.nodes[known.0 as usize];
            hash(op, args, *sort)
        });
        term
    }

    /// The free variables of several terms, in order.
    pub(crate) fn free_in(&self, terms: &[Term]) -> Rc<[Term]> {
        let mut sets = terms.iter().map(|term| &self[*term].free).filter(|free| !free.is_empty());
        let Some(first) = sets.next() else { return self.nothing.clone() };
        let widest =
            sets.clone().fold(first, |widest, other| if other.len() > widest.len() { other } else { widest });
        if std::iter::once(first)
            .chain(sets.clone())
            .all(|other| other.iter().all(|each| widest.contains(each)))
        {
            return widest.clone();
        }
        let mut all: Vec<Term> =
            std::iter::once(first).chain(sets).flat_map(|free| free.iter().copied()).collect();
        all.sort_unstable();
        all.dedup();
        all.into()
    }

    pub(crate) fn mentions(&self, term: Term, variables: &[Term]) -> bool {
        self[term].free.iter().any(|free| variables.contains(free))
    }

    pub(crate) fn int(&mut self, number: impl Into<BigInt>) -> Term {
        self.node(Op::Int(number.into()), &[], Sort::Int)
    }

    pub(crate) fn as_int(&self, term: Term) -> Option<&BigInt> {
        if let Op::Int(number) = &self[term].op { Some(number) } else { None }
    }

    /// A variable that no other term holds.
    pub(crate) fn var(&mut self, sort: Sort) -> Term {
        self.node(Op::Var(self.nodes.len() as u32), &[], sort)
    }

    /// A new variable of the sort of each term.
    pub(crate) fn vars_like(&mut self, terms: &[Term]) -> Vec<Term> {
        let like = |term: &Term| {
            let variable = self.var(self[*term].sort);
            self.sources.extend(self.sources.get(term).map(|source| (variable, *source)));
            variable
        };
        terms.iter().map(like).collect()
    }

    /// Notes which quantifier of the spec some variables come from. Variables made like them do too.
    pub(crate) fn note_source(&mut self, variables: &[Term], quantifier: Span) {
        self.sources
            .extend(variables.iter().enumerate().map(|(position, each)| (*each, (quantifier, position))));
    }

    pub(crate) fn stand_for_the_same(&self, left: Term, right: Term) -> bool {
        let source = self.sources.get(&left);
        source.is_some() && source == self.sources.get(&right) && self[left].sort == self[right].sort
    }

    pub(crate) fn sorts(&self, terms: &[Term]) -> Vec<Sort> {
        terms.iter().map(|term| self[*term].sort).collect()
    }

    pub(crate) fn new_sort(&mut self, name: &str) -> Sort {
        self.sort_names.push(name.to_owned());
        Sort::Opaque(self.sort_names.len() as u32 - 1)
    }

    pub(crate) fn new_symbol(&mut self, name: &str, params: Vec<Sort>, result: Sort, range: Range) -> Symbol {
        let name = name.to_owned();
        self.symbols.push(SymbolInfo { name, params, result, range, selects: None, facts: Vec::new() });
        Symbol(self.symbols.len() as u32 - 1)
    }

    /// A new function, applied to these arguments.
    pub(crate) fn unknown(&mut self, name: &str, args: &[Term], result: Sort) -> Term {
        let symbol = self.new_symbol(name, self.sorts(args), result, Range::Any);
        self.apply(symbol, args)
    }

    pub(crate) fn symbol_mut(&mut self, symbol: Symbol) -> &mut SymbolInfo {
        &mut self.symbols[symbol.0 as usize]
    }

    pub(crate) fn symbol_of(&self, term: Term) -> Option<Symbol> {
        if let Op::Apply(symbol) = self[term].op { Some(symbol) } else { None }
    }

    /// The symbols that read a packed sort, in the order of its parts.
    pub(crate) fn selectors_of(&self, sort: Sort) -> Vec<Symbol> {
        let all = (0..self.symbols.len() as u32).map(Symbol);
        all.filter(|symbol| self[*symbol].selects.is_some() && self[*symbol].params[0] == sort).collect()
    }

    /// Each distinct term within these, outer ones first and otherwise from left to right.
    pub(crate) fn subterms(&self, roots: &[Term]) -> Vec<Term> {
        self.subterms_where(roots, |_| true)
    }

    /// Like [`subterms`](Terms::subterms), but leaves out each term that fails a test, and its parts.
    pub(crate) fn subterms_where(&self, roots: &[Term], test: impl Fn(Term) -> bool) -> Vec<Term> {
        let (mut seen, mut found) = (FxHashSet::default(), Vec::new());
        let mut pending: Vec<Term> = roots.iter().rev().copied().collect();
        while let Some(term) = pending.pop() {
            if seen.insert(term) && test(term) {
                found.push(term);
                pending.extend(self[term].args.iter().rev());
            }
        }
        found
    }
}

impl Index<Term> for Terms {
    type Output = Node;

    fn index(&self, term: Term) -> &Node {
        &self.nodes[term.0 as usize]
    }
}

impl Index<Symbol> for Terms {
    type Output = SymbolInfo;

    fn index(&self, symbol: Symbol) -> &SymbolInfo {
        &self.symbols[symbol.0 as usize]
    }
}
