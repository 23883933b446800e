//! Closed formulas that Why3 reads as they stand.

use fastrand::Rng;
use itertools::Itertools;

use crate::Items;
use crate::draft::Reading;
use crate::fields::Kind;
use crate::generator::Generator;

/// A random formula without free variables, about records with invariants and collections of them.
pub struct ClosedGoal {
    /// The imports and declarations that it needs.
    pub declarations: String,
    /// The formula.
    pub formula: String,
}

impl ClosedGoal {
    /// The goal of a seed.
    pub fn new(seed: u64) -> ClosedGoal {
        let mut rng = Rng::with_seed(seed);
        let items = [Items::Number, Items::Flags, Items::Boxed][rng.usize(..3)];
        let kinds = [Kind::Count, Kind::One, Kind::Choice, Kind::Set, Kind::Table];
        let fields = (0..rng.usize(..3)).map(|_| kinds[rng.usize(..kinds.len())]).collect_vec();
        let binders = fields
            .iter()
            .enumerate()
            .map(|(index, kind)| format!("forall f{index} : {}. ", kind.type_text()));
        let binders = binders.collect::<String>();
        let mut it = Generator::new(rng, items, fields);
        it.is_for_why3 = true;
        it.scope.fields = (0..it.draft.fields.len()).collect();
        let formula = it.quantified(2);
        it.draft.body = format!("{binders}{}", it.embed(formula));
        let text = it.draft.text(Reading::AsWritten);
        let (declarations, formula) = text.split_at(text.rfind('\n').map_or(0, |end| end + 1));
        ClosedGoal { declarations: declarations.into(), formula: formula.into() }
    }
}
