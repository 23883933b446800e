//! The program between the spec and Rust: without type parameters, and with Rust's types chosen.
//!
//! **Invariant: operands are pure.** Only `Let`, `Sequence`, `If`, `Match`, `And`, `Or`, `For` and `Origin`
//! hold terms that write or ask for origin values, so a simplification may drop or repeat any other operand.

mod build;
mod substitute;
mod term;
mod types;

use std::ops::Index;

use abelian_spec::Span;

pub(crate) use term::{Mutation, Op, Pattern, Reading, Term};
pub(crate) use types::{Definition, Library, Member, Named, Primitive, Ty};

/// Every type, variable and function of one application.
#[derive(Default)]
pub(crate) struct Ir {
    pub(crate) named: Vec<Named>,
    pub(crate) libraries: Vec<Library>,
    pub(crate) functions: Vec<Function>,
    variables: Vec<Variable>,
}

/// An index into the variables of an [`Ir`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Var(usize);

#[derive(Clone)]
pub(crate) struct Variable {
    pub(crate) name: String,
    pub(crate) ty: Ty,
    /// The nearest text of the user's, for errors.
    pub(crate) span: Span,
    pub(crate) is_mutated: bool,
    /// Whether the user's spec names it. Others are replaced by their values where that costs nothing.
    pub(crate) is_named: bool,
}

/// A function of the spec, at one choice of its types.
pub(crate) struct Function {
    pub(crate) name: String,
    pub(crate) span: Span,
    /// Its documentation, if it is not one of the spec's.
    pub(crate) about: Option<String>,
    pub(crate) params: Vec<Var>,
    /// With its quantifiers, which a caller's search may look into.
    pub(crate) body: Term,
    /// With searches in the place of its quantifiers, once something runs it.
    pub(crate) runnable: Option<Term>,
    pub(crate) effects: Effects,
}

/// What running a term may do, beside giving a value.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Effects {
    pub(crate) writes: bool,
    pub(crate) asks_origin: bool,
    pub(crate) chooses: bool,
    /// It edits a library type that has limits, such as a counter, which may be full.
    pub(crate) may_fail: bool,
}

/// A whole application.
pub(crate) struct Model {
    pub(crate) ir: Ir,
    pub(crate) shipping: Shipping,
    pub(crate) state: Ty,
    /// None for a struct of library CRDTs, which starts as its `Default`.
    pub(crate) initial: Option<Term>,
    pub(crate) operations: Vec<Operation>,
    /// The functions that become public methods of the state.
    pub(crate) reads: Vec<usize>,
    /// The variable by which `invariant` and `views` know the state.
    pub(crate) inspected: Var,
    /// Each clause with its name.
    pub(crate) invariant: Vec<(String, Term)>,
    pub(crate) views: Vec<View>,
    /// The function that is marked `[@state_eq]`.
    pub(crate) state_eq: Option<usize>,
    /// What was left out, and why.
    pub(crate) notes: Vec<String>,
}

impl Model {
    /// Whether the state may hold what names a change or its author: `self ()`, a fresh tag, or the tag of a place.
    pub(crate) fn names_its_issuer(&self) -> bool {
        let has_places = self.ir.libraries.iter().any(Library::is_ordered);
        if has_places && self.ir.contains(&self.state, &|ty| *ty == Ty::Tag) {
            return true;
        }
        let guards = self.operations.iter().flat_map(|each| &each.guards).map(|guard| &guard.condition);
        let bodies = self.operations.iter().map(|each| &each.body);
        let mut terms = guards.chain(bodies).chain(self.ir.functions.iter().map(|function| &function.body));
        terms.any(|term| term.any(&mut |part| matches!(part.op, Op::FreshTag | Op::SelfReplica)))
    }
}

/// What a change carries.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Shipping {
    /// What the call did to the library CRDTs of which the state is made.
    Effects,
    /// The call, which every replica runs.
    Calls,
}

pub(crate) struct Operation {
    pub(crate) name: String,
    pub(crate) span: Span,
    pub(crate) state: Var,
    pub(crate) params: Vec<Var>,
    pub(crate) guards: Vec<Guard>,
    pub(crate) body: Term,
}

pub(crate) struct Guard {
    /// Words to name it by, after the operation's.
    pub(crate) name: String,
    /// What it demands, for people.
    pub(crate) text: String,
    pub(crate) span: Span,
    pub(crate) condition: Term,
}

/// A field of the state, as a test compares it with the spec's.
pub(crate) struct View {
    pub(crate) path: String,
    /// The functions of the library's specs that give the value from the field.
    pub(crate) reads: Vec<String>,
    pub(crate) value: Term,
}

impl Ir {
    /// Declares a variable that the user's spec does not name, and that nothing writes.
    pub(crate) fn temporary(&mut self, name: &str, ty: Ty, span: Span) -> Var {
        self.declare(Variable { name: name.to_owned(), ty, span, is_mutated: false, is_named: false })
    }

    pub(crate) fn declare(&mut self, variable: Variable) -> Var {
        self.variables.push(variable);
        Var(self.variables.len() - 1)
    }

    pub(crate) fn var(&self, var: Var) -> Term {
        Term::new(Op::Var(var), [], self[var].ty.clone())
    }

    pub(crate) fn effects(&self, term: &Term) -> Effects {
        let mut all = Effects::default();
        term.walk(&mut |part| match &part.op {
            Op::Assign => all.writes = true,
            Op::Mutate(mutation) => (all.writes, all.may_fail) = (true, all.may_fail || mutation.may_fail),
            Op::Origin | Op::FreshTag | Op::SelfReplica | Op::Clock => all.asks_origin = true,
            Op::Chosen => all.chooses = true,
            Op::Call(function) => {
                let callee = self.functions[*function].effects;
                all.writes |= callee.writes;
                all.asks_origin |= callee.asks_origin;
                all.chooses |= callee.chooses;
                all.may_fail |= callee.may_fail;
            }
            _ => {}
        });
        all
    }

    pub(crate) fn is_pure(&self, term: &Term) -> bool {
        self.effects(term) == Effects::default()
    }

    /// Whether the term's value may change as the body around it runs.
    pub(crate) fn reads_mutated(&self, term: &Term) -> bool {
        term.any(&mut |part| part.as_var().is_some_and(|var| self[var].is_mutated))
    }
}

impl Index<Var> for Ir {
    type Output = Variable;

    fn index(&self, var: Var) -> &Variable {
        &self.variables[var.0]
    }
}
