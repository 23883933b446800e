//! The weakest conflicts that make one pair of operations safe.
//!
//! It starts from a plain conflict, and replaces each conflict by ones on more arguments, or by none,
//! for as long as the pair stays proved. Counterexamples say which arguments to try.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;

/// After this many questions about one pair, or this many left unknown, its conflicts stay as they are.
const MOST_QUESTIONS: usize = 400;
const MOST_UNKNOWN: usize = 12;

/// Which arguments of the first call equal which of the second. As a conflict, it keeps apart the
/// calls that meet all of its equalities, so the empty one is a plain conflict.
pub(super) type Equalities = BTreeSet<(usize, usize)>;

/// Conflicts between the two operations.
pub(super) type Conflicts = BTreeSet<Equalities>;

/// Two calls that must not be concurrent.
#[derive(Clone, Debug)]
pub(super) struct Witness {
    pub(super) equalities: Equalities,
    /// What the calls would break.
    pub(super) at_stake: String,
}

/// What is known of one pair.
pub(super) struct Knowledge {
    /// The arguments that a conflict can compare, the most natural first.
    comparable: Vec<(usize, usize)>,
    /// Whether it is an operation with itself, whose conflicts apply in both directions.
    is_symmetric: bool,
    /// Those with the fewest equalities first.
    witnesses: Vec<Witness>,
    is_proved: BTreeMap<Conflicts, bool>,
    unknown: usize,
}

fn mirrored(equalities: &Equalities) -> Equalities {
    equalities.iter().map(|(left, right)| (*right, *left)).collect()
}

impl Knowledge {
    pub(super) fn new(comparable: Vec<(usize, usize)>, is_symmetric: bool) -> Knowledge {
        Knowledge { comparable, is_symmetric, witnesses: Vec::new(), is_proved: BTreeMap::new(), unknown: 0 }
    }

    pub(super) fn comparable(&self) -> &[(usize, usize)] {
        &self.comparable
    }

    /// The equalities in each direction in which they apply.
    pub(super) fn directions(&self, equalities: &Equalities) -> Vec<Equalities> {
        let mirror = Some(mirrored(equalities)).filter(|mirror| self.is_symmetric && mirror != equalities);
        std::iter::once(equalities.clone()).chain(mirror).collect()
    }

    /// Takes in whether the pair is proved under some conflicts, with any counterexamples.
    pub(super) fn learn(&mut self, conflicts: Conflicts, is_proved: bool, witnesses: Vec<Witness>) {
        self.unknown += usize::from(!is_proved && witnesses.is_empty());
        self.is_proved.insert(conflicts, is_proved);
        for Witness { equalities, at_stake } in witnesses {
            for equalities in self.directions(&equalities) {
                self.witnesses.push(Witness { equalities, at_stake: at_stake.clone() });
            }
        }
        self.witnesses.sort_by_key(|witness| witness.equalities.len());
    }

    /// The weakest conflicts, or else those under which the pair must be decided to get further.
    pub(super) fn weakest(&self) -> Result<Conflicts, Conflicts> {
        let mut conflicts = Conflicts::from([Equalities::new()]);
        let mut open = vec![Equalities::new()];
        while let Some(conflict) = open.pop() {
            conflicts.remove(&conflict);
            match self.weaker(&conflict, &conflicts)? {
                Some(weaker) => open.extend(weaker.into_iter().filter(|each| conflicts.insert(each.clone()))),
                None => conflicts.extend([conflict]),
            }
        }
        Ok(conflicts)
    }

    /// What is known to break without one of the conflicts.
    pub(super) fn at_stake(&self, conflict: &Equalities, all: &Conflicts) -> Vec<&str> {
        let others = all.iter().filter(|other| *other != conflict).cloned().collect();
        let exposed = self.witnesses.iter().filter(|witness| !self.covers(&others, witness));
        exposed.map(|witness| witness.at_stake.as_str()).unique().collect()
    }

    /// Whether counterexamples show that a conflict can be neither dropped nor replaced by conflicts on
    /// more arguments. If they do not, it is there because a question had no answer.
    pub(super) fn is_needed(&self, conflict: &Equalities, all: &Conflicts) -> bool {
        let steps = self.comparable.iter().filter_map(|equality| extended(conflict, *equality));
        let finer = all.iter().filter(|other| *other != conflict).cloned().chain(steps).collect();
        self.witnesses.iter().any(|witness| !self.covers(&finer, witness))
    }

    /// Conflicts on more arguments that can take the place of one, beside the others.
    fn weaker(&self, conflict: &Equalities, others: &Conflicts) -> Result<Option<Conflicts>, Conflicts> {
        let mut suggested = Conflicts::new();
        for witness in self.witnesses.iter().filter(|witness| conflict.is_subset(&witness.equalities)) {
            if !self.covers(others, witness) && !self.covers(&suggested, witness) {
                let widest = self.widest(conflict, witness);
                if widest == *conflict {
                    return Ok(None);
                }
                suggested.insert(self.normal(widest));
            }
        }
        // If all the conflicts on one more argument are not enough together, then none are.
        let steps = self.comparable.iter().filter_map(|equality| extended(conflict, *equality));
        let steps: Conflicts = steps.map(|step| self.normal(step)).collect();
        let steps_suffice = || Ok::<_, Conflicts>(!steps.is_empty() && self.suffice(others | &steps)?);
        if !suggested.is_empty() && !steps_suffice()? {
            return Ok(None);
        }
        if self.suffice(others | &suggested)? {
            return Ok(Some(suggested));
        }
        // A refutation would have changed the suggestion, so the answer was unknown.
        Ok(steps_suffice()?.then_some(steps))
    }

    fn suffice(&self, conflicts: Conflicts) -> Result<bool, Conflicts> {
        let has_given_up = self.is_proved.len() >= MOST_QUESTIONS || self.unknown >= MOST_UNKNOWN;
        self.is_proved.get(&conflicts).copied().or(has_given_up.then_some(false)).ok_or(conflicts)
    }

    fn covers(&self, conflicts: &Conflicts, witness: &Witness) -> bool {
        conflicts
            .iter()
            .flat_map(|each| self.directions(each))
            .any(|each| each.is_subset(&witness.equalities))
    }

    /// The conflict with as many more of the witness's equalities as it can take.
    fn widest(&self, conflict: &Equalities, witness: &Witness) -> Equalities {
        let equalities = self.comparable.iter().filter(|equality| witness.equalities.contains(equality));
        equalities.fold(conflict.clone(), |so_far, equality| extended(&so_far, *equality).unwrap_or(so_far))
    }

    /// The same for a conflict and for its mirror image, where they mean the same.
    fn normal(&self, conflict: Equalities) -> Equalities {
        self.directions(&conflict).into_iter().min().unwrap_or(conflict)
    }
}

/// A token lists no argument twice.
fn extended(conflict: &Equalities, (left, right): (usize, usize)) -> Option<Equalities> {
    let is_new = conflict.iter().all(|(first, second)| *first != left && *second != right);
    is_new.then(|| conflict.iter().copied().chain([(left, right)]).collect())
}
