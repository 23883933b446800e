//! Choosing a function key by key: some `f` has `forall x. P x (f x)` just if each `x` has a `y`
//! with `P x y`.

use std::collections::BTreeMap;

use itertools::Itertools;

use super::{applications, applies};
use crate::lower::{forall_by_points, is_finite};
use crate::smt::{Op, Range, Sort, Symbol, Term, Terms, TooLarge};

/// A first-order formula that implies that some values of the unknowns meet the condition, with
/// each set finite. None if the condition relates an unknown's entries at different keys.
pub(super) fn exists(
    terms: &mut Terms,
    unknowns: &[Symbol],
    condition: Term,
) -> Result<Option<Term>, TooLarge> {
    let mut choice = Choice {
        terms,
        unknowns,
        chosen: Vec::new(),
        named: BTreeMap::new(),
        conditions: Vec::new(),
        groups: BTreeMap::new(),
    };
    let analysed = choice.terms.conjuncts(condition).into_iter().try_for_each(|conjunct| {
        if choice.terms[conjunct].op == Op::Forall {
            return choice.for_all_keys(Term::TRUE, &[], conjunct);
        }
        let conjunct = choice.outside_quantifiers(conjunct, true)?;
        choice.conditions.push(conjunct);
        Some(())
    });
    let formula = analysed.map(|()| choice.into_formula()).transpose()?;
    // An unknown is left where one is the key of another.
    Ok(formula.filter(|formula| !applies(terms, *formula, unknowns)))
}

struct Choice<'a> {
    terms: &'a mut Terms,
    unknowns: &'a [Symbol],
    /// The variables that are chosen once, outside every key.
    chosen: Vec<Term>,
    /// The variable that stands for an unknown at one fixed key.
    named: BTreeMap<Term, Term>,
    conditions: Vec<Term>,
    groups: BTreeMap<Vec<Sort>, Group>,
}

/// The unknowns whose keys have the same sorts.
struct Group {
    key: Vec<Term>,
    /// The variable for each unknown's entry at the key.
    entries: BTreeMap<Symbol, Term>,
    /// Where each condition applies, and what it says.
    conditions: Vec<(Term, Term)>,
}

impl Choice<'_> {
    fn choose(&mut self, sort: Sort) -> Term {
        let variable = self.terms.var(sort);
        self.chosen.push(variable);
        variable
    }

    fn is_fixed(&self, term: Term) -> bool {
        self.terms[term].free.iter().all(|free| self.chosen.contains(free))
    }

    /// A formula without unknowns that implies this one, or if not `positive` follows from it.
    fn outside_quantifiers(&mut self, term: Term, positive: bool) -> Option<Term> {
        self.terms.within_limit().ok()?;
        let (op, args) = (self.terms[term].op.clone(), self.terms[term].args.clone());
        match op {
            _ if !applies(self.terms, term, self.unknowns) => Some(term),
            Op::Not | Op::And | Op::Or => {
                let args = args.iter().map(|arg| self.outside_quantifiers(*arg, positive != (op == Op::Not)));
                let args = args.collect::<Option<Vec<_>>>()?;
                Some(self.terms.rebuild(term, &args))
            }
            Op::Forall if positive => {
                let holds = self.choose(Sort::Bool);
                self.for_all_keys(holds, &[], term).map(|()| holds)
            }
            Op::Forall => {
                let (witnesses, body) = self.terms.open(term);
                self.chosen.extend(witnesses);
                self.outside_quantifiers(body, positive)
            }
            _ if self.terms[term].has_binder && self.terms.is_two_way(term) => {
                let term = self.terms.one_way(term);
                self.outside_quantifiers(term, positive)
            }
            _ => {
                Some(self.name_fixed_entries(term)).filter(|term| !applies(self.terms, *term, self.unknowns))
            }
        }
    }

    /// Gives a variable to each use of an unknown at a fixed key, innermost first.
    fn name_fixed_entries(&mut self, mut term: Term) -> Term {
        loop {
            let found = applications(self.terms, term, self.unknowns)
                .into_iter()
                .filter(|each| self.is_fixed(*each))
                .min();
            let Some((entry, symbol)) = found.and_then(|entry| Some((entry, self.terms.symbol_of(entry)?)))
            else {
                return term;
            };
            if !self.named.contains_key(&entry) {
                let variable = self.choose(self.terms[entry].sort);
                self.named.insert(entry, variable);
                if self.terms[entry].args.is_empty() {
                    self.conditions.push(self.terms.in_range(variable, self.terms[symbol].range));
                } else {
                    let same = self.terms.eq(entry, variable);
                    self.add_to_group(Term::TRUE, &[], same, &[entry]);
                }
            }
            let variable = self.named[&entry];
            term = self.terms.rewrite(term, &mut |_, each| (each == entry).then_some(variable));
        }
    }

    /// Records that where `guard` holds, so does `body`, for all values of the variables.
    fn for_all_keys(&mut self, guard: Term, variables: &[Term], body: Term) -> Option<()> {
        self.terms.within_limit().ok()?;
        self.terms.conjuncts(body).into_iter().try_for_each(|conjunct| {
            let mut cases = if self.terms[conjunct].op == Op::Or {
                self.terms[conjunct].args.to_vec()
            } else {
                vec![conjunct]
            };
            let splits = |case: &Term| {
                matches!(self.terms[*case].op, Op::Forall | Op::And)
                    && applies(self.terms, *case, self.unknowns)
            };
            let Some(compound) = cases.iter().position(splits).map(|position| cases.remove(position)) else {
                return self.for_one_key(guard, variables, conjunct);
            };
            let (inner, parts) = match self.terms[compound].op {
                Op::Forall => self.terms.open(compound),
                _ => (Vec::new(), compound),
            };
            self.terms.conjuncts(parts).into_iter().try_for_each(|part| {
                let body = self.terms.or(&[&cases[..], &[part]].concat());
                self.for_all_keys(guard, &[variables, &inner].concat(), body)
            })
        })
    }

    fn for_one_key(&mut self, guard: Term, variables: &[Term], body: Term) -> Option<()> {
        let body = self.name_fixed_entries(body);
        let (variables, body) = self.unshifted(variables, body).unwrap_or((variables.to_vec(), body));
        let entries = applications(self.terms, body, self.unknowns);
        let Some(first) = entries.first() else {
            let always = self.terms.forall(&variables, body);
            self.conditions.push(self.terms.implies(guard, always));
            return Some(());
        };
        let key = &self.terms[*first].args;
        let varying: Vec<_> = key.iter().filter(|part| !self.is_fixed(**part)).collect();
        let is_one_key = entries.iter().all(|entry| self.terms[*entry].args == *key)
            && varying.iter().all(|part| variables.contains(part))
            && varying.iter().all_unique();
        is_one_key.then(|| self.add_to_group(guard, &variables, body, &entries))
    }

    /// The same formula over one more variable, which is the key, if that was some `x + c`.
    fn unshifted(&mut self, variables: &[Term], body: Term) -> Option<(Vec<Term>, Term)> {
        let entry = *applications(self.terms, body, self.unknowns).first()?;
        let index = *self.terms[entry].args.last().filter(|index| self.terms[**index].op == Op::Add)?;
        let variable = *variables.iter().find(|variable| self.terms.mentions(index, &[**variable]))?;
        let offset = self.terms.offset_from(index, variable).filter(|offset| self.is_fixed(*offset))?;
        let key = self.terms.var(Sort::Int);
        let body = self.terms.rewrite(body, &mut |_, each| (each == index).then_some(key));
        let original = self.terms.sub(key, offset);
        Some(([variables, &[key]].concat(), self.terms.substitute(body, &[(variable, original)])))
    }

    /// The entries share one key, made of distinct variables and fixed terms.
    fn add_to_group(&mut self, guard: Term, variables: &[Term], body: Term, entries: &[Term]) {
        let terms = &mut *self.terms;
        let key = terms[entries[0]].args.clone();
        let group = self.groups.entry(terms.sorts(&key)).or_insert_with(|| Group {
            key: terms.vars_like(&key),
            entries: BTreeMap::new(),
            conditions: Vec::new(),
        });
        let body = terms.rewrite(body, &mut |terms, each| {
            let symbol = terms.symbol_of(each).filter(|_| entries.contains(&each))?;
            Some(*group.entries.entry(symbol).or_insert_with(|| terms.var(terms[each].sort)))
        });
        let (varying, fixed): (Vec<_>, Vec<_>) = key
            .iter()
            .copied()
            .zip(group.key.iter().copied())
            .partition(|(part, _)| variables.contains(part));
        let body = terms.substitute(body, &varying);
        let (values, parts): (Vec<_>, Vec<_>) = fixed.into_iter().unzip();
        let here = terms.all_eq(&parts, &values);
        group.conditions.push((terms.and(&[guard, here]), terms.forall(variables, body)));
    }

    fn into_formula(mut self) -> Result<Term, TooLarge> {
        for group in self.groups.values() {
            let mut parts: Vec<_> =
                group.conditions.iter().map(|(here, says)| self.terms.implies(*here, *says)).collect();
            for (symbol, entry) in &group.entries {
                parts.push(match self.terms[*symbol].range {
                    Range::FiniteIn(count) => {
                        let known = group.known_elements(self.terms, &self.chosen, count);
                        self.terms.implies(*entry, known)
                    }
                    range => self.terms.in_range(*entry, range),
                });
            }
            let here = some(self.terms, &group.entries.values().copied().collect_vec(), &parts)?;
            self.conditions.push(self.terms.forall(&group.key, here));
        }
        some(self.terms, &self.chosen, &self.conditions)
    }
}

impl Group {
    /// The union of the finite sets that the conditions mention. Any set within it is finite.
    fn known_elements(&self, terms: &mut Terms, chosen: &[Term], count: usize) -> Term {
        let mut sets = Vec::new();
        for (here, says) in &self.conditions {
            for part in terms.subterms(&[Term::TRUE, *says]) {
                let is_known =
                    terms[part].free.iter().all(|free| self.key.contains(free) || chosen.contains(free));
                if is_known && terms[part].sort == Sort::Bool {
                    sets.push(terms.and(&[*here, part]));
                }
            }
        }
        sets.retain(|set| is_finite(terms, *set, &self.key[self.key.len() - count..]));
        terms.or(&sets)
    }
}

/// Whether some values of the variables meet all the conditions. The values that they are equated
/// with are tried first, since a solver seldom guesses them.
fn some(terms: &mut Terms, variables: &[Term], conditions: &[Term]) -> Result<Term, TooLarge> {
    let all = terms.and(conditions);
    let all = expose_equations(terms, variables, all);
    let denied = terms.not(all);
    let never = forall_by_points(terms, variables, denied)?;
    Ok(terms.not(never))
}

/// Turns `(if c then x else y) = t` into `if c then x = t else y = t`.
fn expose_equations(terms: &mut Terms, variables: &[Term], formula: Term) -> Term {
    terms.rewrite(formula, &mut |terms, each| {
        let hides = |side: Term| {
            terms[side].op == Op::Ite
                && terms[side].sort != Sort::Bool
                && terms[side].args[1..].iter().any(|arg| variables.contains(arg))
        };
        let (choice, other) =
            terms.sides(each).find(|(side, _)| terms[each].args.len() == 2 && hides(*side))?;
        let args = terms[choice].args.clone();
        let [yes, no] = [(args[1], Term::TRUE), (args[2], Term::FALSE)].map(|(side, truth)| {
            let other = terms.rewrite(other, &mut |_, part| (part == args[0]).then_some(truth));
            terms.eq(side, other)
        });
        Some(terms.ite(args[0], yes, no))
    })
}
