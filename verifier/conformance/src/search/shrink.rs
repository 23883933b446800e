//! Shrinks a failing history until no single simplification keeps the failure.

use std::collections::BTreeSet;

use abelian_spec::Value;

use super::Found;
use crate::execution::{Against, Execution};
use crate::history::{Action, History, PLAIN_CLOCK, Step};
use crate::subject::Subject;

/// Above this length, steps are only dropped one at a time.
const MAX_STEPS_FOR_PAIRS: usize = 24;
/// How many values are tried in place of one.
const SIMPLEST_FEW: usize = 3;

/// Above this length, a brief effort only drops steps.
const MAX_STEPS_IF_BRIEF: usize = 5;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Effort {
    Thorough,
    /// For a steered history. One that fills a quota stays long, and its values must stay distinct.
    Brief,
}

/// A smaller history must fail in the same way, so that the report is of the fault that was found.
pub(super) fn shrink(subject: &Subject, against: Against, effort: Effort, mut found: Found) -> Found {
    let mut tried = BTreeSet::new();
    loop {
        let (kind, before) = (found.fault.kind, complexity(subject, &found.history));
        let mut fresh =
            candidates(subject, &found.history, effort).filter(|candidate| tried.insert(candidate.clone()));
        let smaller = fresh.find_map(|candidate| {
            let mut execution = Execution::new(subject, against, candidate.replicas);
            let outcome = execution.replay(&candidate.steps);
            let again = Found::from_outcome(&execution, outcome).ok().flatten()?;
            (again.fault.kind == kind && complexity(subject, &again.history) < before).then_some(again)
        });
        drop(fresh);
        match smaller {
            Some(smaller) => found = smaller,
            None => return found,
        }
    }
}

/// Compared in order: length, replicas, how unusual the steps are, and who acts first.
fn complexity(subject: &Subject, history: &History) -> (usize, usize, u64, Vec<usize>) {
    let unusualness = |step: &Step| match &step.action {
        Action::Issue { call, clock, .. } => {
            let pools = &subject.operations[call.operation].signature.pools;
            let ranks = call
                .args
                .iter()
                .zip(pools)
                .map(|(arg, pool)| pool.values.iter().take_while(|each| *each != arg).count());
            ranks.sum::<usize>() as u64 + clock
        }
        _ => 0,
    };
    let actors = history.steps.iter().flat_map(Step::replicas).collect();
    (history.steps.len(), history.replicas, history.steps.iter().map(unusualness).sum(), actors)
}

fn candidates<'h>(
    subject: &'h Subject,
    history: &'h History,
    effort: Effort,
) -> impl Iterator<Item = History> + 'h {
    let length = history.steps.len();
    let singles = (0..length).rev().map(move |index| without(history, &[index]));
    let is_thorough = effort == Effort::Thorough || length <= MAX_STEPS_IF_BRIEF;
    let pair_limit = if is_thorough && length <= MAX_STEPS_FOR_PAIRS { length } else { 0 };
    let pairs =
        (0..pair_limit).flat_map(move |last| (0..last).map(move |first| without(history, &[first, last])));
    // A step is often there only to set a scene that another replica or argument would set as well.
    let shortcuts = (0..pair_limit).flat_map(move |index| {
        let shorter = without(history, &[index]);
        [reassigned(&shorter), with_other_arguments(subject, &shorter)].concat()
    });
    let plainer = is_thorough.then(|| renamed(history).into_iter().chain(simplified(subject, history)));
    singles.chain(plainer.into_iter().flatten()).chain(pairs).chain(shortcuts)
}

fn without(history: &History, dropped: &[usize]) -> History {
    let kept = history.steps.iter().enumerate().filter(|(index, _)| !dropped.contains(index));
    History { replicas: history.replicas, steps: kept.map(|(_, step)| step.clone()).collect() }
}

/// The history with one replica's part played by another, or with two parts swapped.
fn renamed(history: &History) -> Vec<History> {
    let rename = |replicas: usize, name: &dyn Fn(usize) -> usize| {
        let mut steps = history.steps.clone();
        steps.iter_mut().flat_map(Step::replicas_mut).for_each(|replica| *replica = name(*replica));
        History { replicas, steps }
    };
    let mut found = Vec::new();
    for gone in 0..history.replicas {
        for heir in (0..history.replicas).filter(|heir| *heir != gone) {
            let inherit = |replica| if replica == gone { heir } else { replica };
            let close_up = |replica| if replica > gone { replica - 1 } else { replica };
            found.push(rename(history.replicas - 1, &|replica| close_up(inherit(replica))));
            found.push(rename(history.replicas, &|replica| {
                if replica == heir { gone } else { inherit(replica) }
            }));
        }
    }
    found
}

/// The history with one mention of a replica changed to another.
fn reassigned(history: &History) -> Vec<History> {
    let mut found = Vec::new();
    for (index, step) in history.steps.iter().enumerate() {
        for (mention, present) in step.replicas().into_iter().enumerate() {
            for other in (0..history.replicas).filter(|other| *other != present) {
                let mut changed = history.clone();
                *changed.steps[index].replicas_mut()[mention] = other;
                found.push(changed);
            }
        }
    }
    found
}

/// The history with one argument changed to another of the simplest few.
fn with_other_arguments(subject: &Subject, history: &History) -> Vec<History> {
    let mut found = Vec::new();
    for (index, step) in history.steps.iter().enumerate() {
        let Action::Issue { call, .. } = &step.action else { continue };
        for (position, pool) in subject.operations[call.operation].signature.pools.iter().enumerate() {
            for other in pool.values.iter().take(SIMPLEST_FEW).filter(|other| **other != call.args[position])
            {
                found.push(edited(history, index, |args, _| args[position] = other.clone()));
            }
        }
    }
    found
}

/// The history with a simpler argument or clock reading, everywhere or in one call.
fn simplified(subject: &Subject, history: &History) -> Vec<History> {
    let mut found = Vec::new();
    for (index, step) in history.steps.iter().enumerate() {
        let Action::Issue { call, clock, .. } = &step.action else { continue };
        let pools = &subject.operations[call.operation].signature.pools;
        for (position, (arg, pool)) in call.args.iter().zip(pools).enumerate() {
            for simpler in pool.values.iter().take_while(|each| *each != arg) {
                found.push(swapped(subject, history, arg, simpler));
                found.push(edited(history, index, |args, _| args[position] = simpler.clone()));
            }
        }
        for earlier in (PLAIN_CLOCK..*clock).take(SIMPLEST_FEW) {
            found.push(edited(history, index, |_, clock| *clock = earlier));
            found.push(set_back(history, *clock, earlier));
        }
    }
    found
}

fn edited(history: &History, index: usize, edit: impl FnOnce(&mut [Value], &mut u64)) -> History {
    let mut history = history.clone();
    if let Action::Issue { call, clock, .. } = &mut history.steps[index].action {
        edit(&mut call.args, clock);
    }
    history
}

/// Every clock from one reading up runs earlier by the same amount, so that ties are kept.
fn set_back(history: &History, from: u64, to: u64) -> History {
    let mut history = history.clone();
    for step in &mut history.steps {
        if let Action::Issue { clock, .. } = &mut step.action
            && *clock >= from
        {
            *clock -= from - to;
        }
    }
    history
}

/// Two values trade places in every parameter that can take both.
fn swapped(subject: &Subject, history: &History, one: &Value, other: &Value) -> History {
    let mut history = history.clone();
    for step in &mut history.steps {
        let Action::Issue { call, .. } = &mut step.action else { continue };
        for (arg, pool) in call.args.iter_mut().zip(&subject.operations[call.operation].signature.pools) {
            let partner = if arg == one { other } else { one };
            if (arg == one || arg == other) && pool.values.contains(partner) {
                *arg = partner.clone();
            }
        }
    }
    history
}
