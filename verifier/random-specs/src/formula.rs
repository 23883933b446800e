//! The logical structure of a formula, which rewritings work on.

#[derive(Clone, Debug)]
pub(crate) enum Formula {
    /// Text that can be an operand as it stands.
    Atom(String),
    Not(Box<Formula>),
    Binary(Connective, Box<Formula>, Box<Formula>),
    If(Box<Formula>, Box<Formula>, Box<Formula>),
    /// Over one variable, which is an item.
    Quantified(Quantifier, String, Box<Formula>),
    /// A variable, the item that it stands for, and the formula that reads it.
    Let(String, String, Box<Formula>),
    /// A call of a predicate that is declared for the purpose, with this body.
    Named(Box<Formula>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Connective {
    And,
    Or,
    Implies,
    Iff,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Quantifier {
    Forall,
    Exists,
}

impl Quantifier {
    pub(crate) fn dual(self) -> Quantifier {
        if self == Quantifier::Forall { Quantifier::Exists } else { Quantifier::Forall }
    }

    /// A body that counts only where a premise holds.
    pub(crate) fn restrict(self, premise: Formula, body: Formula) -> Formula {
        if self == Quantifier::Forall { premise.implies(body) } else { premise.and(body) }
    }

    pub(crate) fn bind(self, variable: &str, body: Formula) -> Formula {
        Formula::Quantified(self, variable.to_owned(), body.into())
    }

    /// The quantifier as a conjunction or a disjunction over two items.
    pub(crate) fn expand(self, variable: &str, body: &Formula, items: [&str; 2]) -> Formula {
        let [first, second] =
            items.map(|item| Formula::Let(variable.into(), item.into(), body.clone().into()));
        if self == Quantifier::Forall { first.and(second) } else { first.or(second) }
    }
}

impl std::ops::Not for Formula {
    type Output = Formula;

    fn not(self) -> Formula {
        Formula::Not(self.into())
    }
}

impl Formula {
    pub(crate) fn join(self, connective: Connective, other: Formula) -> Formula {
        Formula::Binary(connective, self.into(), other.into())
    }

    pub(crate) fn and(self, other: Formula) -> Formula {
        self.join(Connective::And, other)
    }

    pub(crate) fn or(self, other: Formula) -> Formula {
        self.join(Connective::Or, other)
    }

    pub(crate) fn implies(self, other: Formula) -> Formula {
        self.join(Connective::Implies, other)
    }

    pub(crate) fn named(self) -> Formula {
        Formula::Named(self.into())
    }
}
