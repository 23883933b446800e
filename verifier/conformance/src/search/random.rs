//! Random search: a [`Plan`] is turned into steps as the replicas' states unfold.

use abelian_spec::Value;
use abelian_spec::core::Type;
use quickcheck::{Arbitrary, Gen};

use super::plan::{MoveKind, Plan, below};
use super::{Effort, Found, Search};
use crate::execution::{Execution, Stop, Updates};
use crate::history::{Action, Call, Label, PLAIN_CLOCK, Step};
use crate::subject::{Subject, map_leaves, values_within};
use crate::{Coverage, Error, Event};

/// How many calls are drawn in search of one whose preconditions hold. After the first half, the
/// plan's few values give way to all, and to those in the state.
const ATTEMPTS: usize = 12;

pub(super) fn search(subject: &Subject, search: Search, first_seed: u64) -> Result<Coverage, Error> {
    let mut coverage = subject.empty_coverage();
    let (mut seed, mut obstacle) = (first_seed, None);
    for _ in 0..search.histories {
        let plan = Plan::arbitrary(&mut Gen::from_size_and_seed(search.steps, seed));
        let (execution, outcome) = Player::play(subject, search, &plan);
        match Found::from_outcome(&execution, outcome) {
            Ok(None) => {}
            Ok(Some(found)) => {
                return Err(search.report(
                    subject,
                    shrink_plan(subject, search, plan, found),
                    Effort::Thorough,
                    Some(seed),
                ));
            }
            // A generated module does more than the interpreter can: it squares numbers without end, say.
            Err(error @ Error::Spec(_)) if subject.hooks.generated.is_some() => {
                coverage.record(Event::Unfinished, 1);
                obstacle = Some(error);
            }
            Err(error) => return Err(error),
        }
        coverage.add(&execution.coverage);
        // A step of full period, so that neighbouring first seeds share no history.
        seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
    }
    obstacle.filter(|_| coverage.count(Event::Unfinished) == search.histories).map_or(Ok(coverage), Err)
}

/// Drops whole moves. The steps that remain adapt to the loss, which fixed steps cannot.
fn shrink_plan(subject: &Subject, search: Search, mut plan: Plan, mut found: Found) -> Found {
    let kind = found.fault.kind;
    let still_fails = |smaller: Plan| {
        let (execution, outcome) = Player::play(subject, search, &smaller);
        let again = Found::from_outcome(&execution, outcome).ok().flatten()?;
        (again.fault.kind == kind).then_some((smaller, again))
    };
    while let Some(smaller) = plan.shrink().find_map(still_fails) {
        (plan, found) = smaller;
    }
    found
}

struct Player<'a, 'p> {
    subject: &'a Subject<'a>,
    search: Search,
    plan: &'p Plan,
    execution: Execution<'a>,
    dice: Gen,
    /// Each replica's side of the partition.
    sides: Vec<bool>,
}

impl<'a> Player<'a, '_> {
    fn play(subject: &'a Subject<'a>, search: Search, plan: &Plan) -> (Execution<'a>, Result<(), Stop>) {
        let replicas = plan.replicas.min(search.replicas);
        let execution = Execution::new(subject, search.against, replicas);
        let dice = Gen::from_size_and_seed(0, 0);
        let mut player = Player { subject, search, plan, execution, dice, sides: vec![false; replicas] };
        let outcome = player.play_all();
        (player.execution, outcome)
    }

    fn play_all(&mut self) -> Result<(), Stop> {
        self.execution.start()?;
        let replicas = self.sides.len();
        for each in &self.plan.moves {
            self.dice = Gen::from_size_and_seed(0, each.seed);
            self.make_move(each.kind, each.at % replicas)?;
        }
        (1..replicas).try_for_each(|other| self.catch_up(0, other))?;
        (1..replicas).try_for_each(|other| self.catch_up(other, 0))
    }

    fn make_move(&mut self, kind: MoveKind, at: usize) -> Result<(), Stop> {
        let peers: Vec<usize> =
            (0..self.sides.len()).filter(|peer| *peer != at && self.sides[*peer] == self.sides[at]).collect();
        let from = self.dice.choose(&peers).copied().unwrap_or(at);
        match kind {
            MoveKind::Update => self.update(at, None),
            MoveKind::Round => {
                let operation = self.draw_operation();
                let shared = bool::arbitrary(&mut self.dice).then_some(operation);
                (0..self.sides.len()).try_for_each(|each| self.update(each, shared))
            }
            MoveKind::Gather => {
                peers.iter().try_for_each(|peer| self.catch_up(at, *peer))?;
                self.update(at, None)
            }
            MoveKind::CatchUp => self.catch_up(at, from),
            MoveKind::Hear if self.by_state() => {
                self.first_of(at, [Action::MergeSnapshot { from }, Action::Merge { from }])
            }
            MoveKind::Hear => self.receive_one(at, self.news(at, from)).map(drop),
            MoveKind::Repeat if self.by_state() => {
                self.first_of(at, [Action::MergeSnapshot { from: at }, Action::Merge { from: at }])
            }
            MoveKind::Repeat => self.receive_one(at, self.execution.network.received(at)).map(drop),
            MoveKind::Snapshot => self.first_of(at, [Action::Snapshot]),
            MoveKind::Upkeep => {
                let task = below(&mut self.dice, self.subject.hooks.upkeep.len());
                self.first_of(at, [Action::Upkeep { task }])
            }
            MoveKind::Laws => {
                self.first_of(at, [Action::Laws { with: [1, 2].map(|next| (at + next) % self.sides.len()) }])
            }
            MoveKind::Partition => {
                self.partition(at);
                Ok(())
            }
        }
    }

    /// Takes the first of some actions that is possible.
    fn first_of(&mut self, at: usize, actions: impl IntoIterator<Item = Action>) -> Result<(), Stop> {
        self.try_first_of(at, actions).map(drop)
    }

    fn try_first_of(&mut self, at: usize, actions: impl IntoIterator<Item = Action>) -> Result<bool, Stop> {
        for action in actions {
            if self.execution.attempt(&Step { at, action })? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn by_state(&mut self) -> bool {
        let hooks = self.subject.hooks;
        let is_possible = hooks.snapshot.is_some() || hooks.sync.is_some();
        is_possible && (hooks.receive.is_none() || below(&mut self.dice, 4) < self.plan.by_state)
    }

    fn news(&self, at: usize, from: usize) -> Updates {
        self.execution.network.received(from).without(self.execution.network.received(at))
    }

    fn receive_one(&mut self, at: usize, among: Updates) -> Result<bool, Stop> {
        let mut labels: Vec<Label> = among.iter().collect();
        let start = below(&mut self.dice, labels.len());
        labels.rotate_left(start);
        self.try_first_of(at, labels.into_iter().map(|label| Action::Receive { label }))
    }

    fn catch_up(&mut self, at: usize, from: usize) -> Result<(), Stop> {
        if self.by_state() {
            let mut ways = [Action::Merge { from }, Action::Sync { from }];
            ways.rotate_left(below(&mut self.dice, 2));
            return self.first_of(at, ways);
        }
        while self.receive_one(at, self.news(at, from))? {}
        Ok(())
    }

    fn partition(&mut self, at: usize) {
        let was_split = self.sides.contains(&true);
        self.sides.iter_mut().for_each(|side| *side = !was_split && bool::arbitrary(&mut self.dice));
        if !was_split {
            let next = (at + 1) % self.sides.len();
            (self.sides[at], self.sides[next]) = (true, false);
            self.execution.coverage.record(Event::Partition, 1);
        }
    }

    fn update(&mut self, at: usize, mut preferred: Option<usize>) -> Result<(), Stop> {
        let wants_refusal = below(&mut self.dice, 8) == 0;
        let mut operation = 0;
        for attempt in 0..ATTEMPTS {
            // Staying with an operation for a while keeps those with strict preconditions in play.
            if attempt % 4 == 0 {
                operation = preferred.take().unwrap_or_else(|| self.draw_operation());
            }
            let call = self.draw_call(at, operation, attempt >= ATTEMPTS / 2);
            let adapted = &self.subject.operations[operation];
            if self.execution.may_issue(at, &call)
                && (wants_refusal && adapted.hook.can_refuse || self.execution.meets_guards(at, &call)?)
            {
                let clock = if adapted.reads_clock { self.draw_clock() } else { PLAIN_CLOCK };
                return self
                    .first_of(at, [Action::Issue { label: self.execution.next_label(), call, clock }]);
            }
        }
        Ok(())
    }

    fn draw_operation(&mut self) -> usize {
        below(&mut self.dice, self.subject.operations.len())
    }

    fn draw_call(&mut self, at: usize, operation: usize, from_all_values: bool) -> Call {
        let subject = self.subject;
        let signature = &subject.operations[operation].signature;
        let mut args = Vec::new();
        for (pool, ty) in signature.pools.iter().zip(&signature.types) {
            let mut values: Vec<Value> =
                pool.values.iter().take(self.search.distinct_values).cloned().collect();
            if !from_all_values {
                let first = self.plan.first_value % values.len();
                values.rotate_left(first);
                values.truncate(self.plan.spread);
            } else if !pool.is_given && bool::arbitrary(&mut self.dice) {
                let held = self.held(at, ty);
                if !held.is_empty() {
                    values = held;
                }
            }
            let value = self.dice.choose(&values).cloned();
            args.extend(
                value.map(|value| if pool.is_given { value } else { self.with_held_tags(at, value, ty) }),
            );
        }
        Call { operation, args }
    }

    /// The values of a type that a replica's state holds.
    fn held(&self, at: usize, ty: &Type) -> Vec<Value> {
        let (state, subject) = (self.execution.spec_state(at), self.subject);
        values_within(subject.program(), state, subject.spec.state_type(), ty).into_iter().collect()
    }

    /// No pool has the tags that calls make, so most tags in an argument, such as the ends of a gap, are
    /// swapped for ones in the state.
    fn with_held_tags(&mut self, at: usize, value: Value, ty: &Type) -> Value {
        let program = self.subject.program();
        if !program.type_contains(ty, &|part| *part == Type::Tag) {
            return value;
        }
        let (held, dice) = (self.held(at, &Type::Tag), &mut self.dice);
        let mut swap = |tag: &Value| {
            let is_kept = held.contains(tag) || below(dice, 8) == 0;
            Some(dice.choose(&held).filter(|_| !is_kept).unwrap_or(tag).clone())
        };
        map_leaves(program, &value, ty, &Type::Tag, &mut swap).unwrap_or(value)
    }

    /// Readings that tie, run forwards, run backwards, and leap.
    fn draw_clock(&mut self) -> u64 {
        let now = PLAIN_CLOCK + self.execution.next_label() as u64;
        self.dice.choose(&[PLAIN_CLOCK, PLAIN_CLOCK, 2, 3, now, now, now, 3_600_000]).copied().unwrap_or(now)
    }
}
