//! How much help a proof is given. More proves more, and costs more.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Effort {
    pub(crate) laws: Laws,
    pub(crate) focus: Focus,
    /// If the solver is to get no quantifier, but only instances: for how many generations they are made.
    pub(crate) generations: Option<usize>,
}

/// Which laws of sums, chosen elements and reachability are added.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Laws {
    None,
    /// None of sums, which a goal that only updates single entries does not need.
    Few,
    Usual,
    All,
}

/// At which values an assumed quantifier is used, if it holds a sum or a chosen element.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Focus {
    /// At all of them.
    Off,
    /// At those where the goal says that the same clause fails.
    Narrow,
    /// If there are none of those, at others that the goal is about.
    Wide,
    /// Like `Narrow`, for other quantifiers too. That is enough for a clause that a call only makes truer.
    Strict,
}

impl Effort {
    pub(crate) const PLAIN: Effort = Effort { laws: Laws::Few, focus: Focus::Off, generations: None };
    pub(crate) const BARE: Effort = Effort { focus: Focus::Narrow, ..Effort::PLAIN };
    pub(crate) const FOCUSED: Effort = Effort { laws: Laws::Usual, focus: Focus::Wide, ..Effort::PLAIN };
    pub(crate) const QUICK: Effort = Effort { laws: Laws::Usual, ..Effort::PLAIN };
    pub(crate) const THOROUGH: Effort = Effort { laws: Laws::All, ..Effort::PLAIN };
    pub(crate) const STRICT: Effort = Effort { laws: Laws::None, focus: Focus::Strict, generations: Some(1) };

    pub(crate) const fn by_instances(generations: usize) -> Effort {
        Effort { laws: Laws::Few, focus: Focus::Wide, generations: Some(generations) }
    }
}
