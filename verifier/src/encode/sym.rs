//! Symbolic values.

use std::rc::Rc;

use crate::smt::{Substitution, Term, Terms};

/// A value as terms. Its type says how to read it:
///
/// | type | form |
/// |---|---|
/// | tuple, record | `Struct` |
/// | algebraic | `Struct` of the constructor's number and a `Struct` for each constructor |
/// | set, map | `Table` of membership, or of the value |
/// | finite map | `Table` of a `Struct` of membership and the value |
/// | sequence, array | `Struct` of the length and a `Table` |
#[derive(Clone, Debug)]
pub(super) enum Sym {
    Scalar(Term),
    Struct(Rc<[Sym]>),
    Table(Rc<Table>),
}

/// A function of a key. No two tables share variables, so none can capture another's.
#[derive(Debug)]
pub(super) struct Table {
    pub(super) variables: Vec<Term>,
    pub(super) body: Sym,
}

impl From<Term> for Sym {
    fn from(term: Term) -> Sym {
        Sym::Scalar(term)
    }
}

impl Sym {
    pub(super) fn unit() -> Sym {
        Sym::tuple([])
    }

    pub(super) fn tuple(parts: impl IntoIterator<Item = Sym>) -> Sym {
        Sym::Struct(parts.into_iter().collect())
    }

    pub(super) fn table(variables: Vec<Term>, body: impl Into<Sym>) -> Sym {
        Sym::Table(Rc::new(Table { variables, body: body.into() }))
    }

    pub(super) fn term(&self) -> Term {
        let Sym::Scalar(term) = self else { unreachable!("the core is well typed") };
        *term
    }

    pub(super) fn parts(&self) -> &[Sym] {
        let Sym::Struct(parts) = self else { unreachable!("the core is well typed") };
        parts
    }

    /// The constructor of an algebraic value, the length of a sequence, or whether an entry of a
    /// finite map is there.
    pub(super) fn head(&self) -> Term {
        self.parts()[0].term()
    }

    /// The arguments of the n-th constructor; for a sequence or an entry, what follows the head.
    pub(super) fn payload(&self, index: usize) -> &Sym {
        &self.parts()[index + 1]
    }

    pub(super) fn field_mut(&mut self, index: usize) -> &mut Sym {
        let Sym::Struct(parts) = self else { unreachable!("the core is well typed") };
        &mut Rc::make_mut(parts)[index]
    }

    /// Whether the two are one object. If not, they may still be equal.
    pub(super) fn is(&self, other: &Sym) -> bool {
        match (self, other) {
            (Sym::Scalar(left), Sym::Scalar(right)) => left == right,
            (Sym::Struct(left), Sym::Struct(right)) => Rc::ptr_eq(left, right),
            (Sym::Table(left), Sym::Table(right)) => Rc::ptr_eq(left, right),
            _ => false,
        }
    }

    /// A table's entry at a key.
    pub(super) fn at(&self, terms: &mut Terms, key: &[Term]) -> Sym {
        let Sym::Table(table) = self else { unreachable!("the core is well typed") };
        let mut substitution = Substitution::new(&table.variables, key);
        table.body.map(&mut |term| substitution.apply(terms, term))
    }

    /// A table whose entry at each key is computed from this one's.
    pub(super) fn with_entries(
        &self,
        terms: &mut Terms,
        entry: impl FnOnce(&mut Terms, &[Term], Sym) -> Sym,
    ) -> Sym {
        let Sym::Table(table) = self else { unreachable!("the core is well typed") };
        let key = terms.vars_like(&table.variables);
        let old = self.at(terms, &key);
        let new = entry(terms, &key, old);
        Sym::table(key, new)
    }

    /// A table with one entry replaced.
    pub(super) fn updated(&self, terms: &mut Terms, key: &[Term], entry: &Sym) -> Sym {
        self.with_entries(terms, |terms, each, old| {
            let here = terms.all_eq(each, key);
            Sym::ite(terms, here, entry, &old)
        })
    }

    pub(super) fn map(&self, change: &mut impl FnMut(Term) -> Term) -> Sym {
        match self {
            Sym::Scalar(term) => change(*term).into(),
            Sym::Struct(parts) => Sym::tuple(parts.iter().map(|part| part.map(change))),
            Sym::Table(table) => Sym::table(table.variables.clone(), table.body.map(change)),
        }
    }

    pub(super) fn ite(terms: &mut Terms, condition: Term, yes: &Sym, no: &Sym) -> Sym {
        match yes {
            _ if condition == Term::TRUE || yes.is(no) => yes.clone(),
            _ if condition == Term::FALSE => no.clone(),
            Sym::Scalar(yes) => terms.ite(condition, *yes, no.term()).into(),
            Sym::Struct(parts) => {
                Sym::tuple(parts.iter().zip(no.parts()).map(|(yes, no)| Sym::ite(terms, condition, yes, no)))
            }
            Sym::Table(_) => yes.with_entries(terms, |terms, key, yes| {
                let no = no.at(terms, key);
                Sym::ite(terms, condition, &yes, &no)
            }),
        }
    }

    /// Each scalar as a function of the keys above it, from left to right.
    pub(super) fn lambdas(&self, terms: &mut Terms, keys: &[Term]) -> Vec<Term> {
        match self {
            Sym::Scalar(term) => vec![terms.lambda(keys, *term)],
            Sym::Struct(parts) => parts.iter().flat_map(|part| part.lambdas(terms, keys)).collect(),
            Sym::Table(table) => table.body.lambdas(terms, &[keys, &table.variables].concat()),
        }
    }
}
