//! Random specs with facts, many of them false, against real executions.
//!
//! Three replicas call what is proved safe, and coordinate the pairs that are not proved. Then every state
//! that a replica could be in is computed, in every order, and each verdict "proved" is checked on those.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use abelian_spec::core::{FunctionId, Type};
use abelian_spec::{
    Application, Checks, Choice, Guards, Interpreter, NoChoices, OpenFunction, OriginValue, Value, World,
};
use abelian_verifier::{Options, Report, Status, Verdict};
use fastrand::Rng;
use itertools::Itertools;

use crate::laws::prove_text;
use crate::support::{application, report_with};

const STATE: &str = "use int.Int, int.MinMax, map.Map, map.Const, abelian.Origin
constant first : replica
type t [@state] = { mutable seen : map replica int; mutable holder : replica; mutable time : int }
  by { seen = const 0; holder = first; time = 0 }
function merge (a b : t) : t =
  let later = if a.time > b.time \\/ (a.time = b.time /\\ replica_lt b.holder a.holder) then a else b in
  { later with seen = fun r -> max a.seen[r] b.seen[r] }
";

const HOLDS: &str = "requires { [@origin] s.holder = self () }";

/// A fact's formula, after the number of replicas that it names.
type Formula = (usize, &'static str);

/// A sound design, with what might be added to it. Some of that is sound, and some is nearly so.
struct Design {
    guard: &'static str,
    body: &'static str,
    fact: Formula,
    other_bodies: &'static [&'static str],
    other_facts: &'static [Formula],
}

const DESIGNS: [Design; 3] = [
    Design {
        guard: "",
        body: "s.seen <- s.seen[self () <- [@origin] s.seen[self ()] + 1]",
        fact: (1, "theirs.seen[me] <= mine.seen[me]"),
        other_bodies: &[
            "s.seen <- s.seen[self () <- s.seen[self ()] + 1]",
            "s.seen <- s.seen[r <- s.seen[r] + 1]",
            "s.seen <- s.seen[r <- [@origin] s.seen[r]]",
            "let me = self () in let mine = [@origin] s.seen[me] in assert { mine = s.seen[me] }",
            "let known = [@origin] s.seen[r] in assert { known = s.seen[r] }",
            "let known = [@origin] s.seen[r] in if known > s.seen[r] then s.holder <- r",
            "let known = [@origin] s.seen[r] in if known < s.seen[r] then s.holder <- r",
        ],
        other_facts: &[
            (0, "(forall r. mine.seen[r] <= theirs.seen[r]) \\/ (forall r. theirs.seen[r] <= mine.seen[r])"),
            (1, "theirs.seen[me] >= mine.seen[me]"),
            (1, "theirs.seen[me] <= 0 \\/ theirs.seen[me] < mine.seen[me]"),
            (2, "mine.seen[you] <= theirs.seen[you]"),
            (2, "mine.seen[me] = 0 \\/ theirs.seen[you] = 0"),
        ],
    },
    Design {
        guard: HOLDS,
        body: "s.holder <- r; s.time <- s.time + 1",
        fact: (2, "not (mine.holder = me /\\ theirs.holder = you)"),
        other_bodies: &[
            "s.holder <- r; s.time <- [@origin] s.time + 1",
            "s.holder <- self ()",
            "s.time <- 2 * s.time",
            "let known = [@origin] s.time in assert { known = s.time }",
        ],
        other_facts: &[
            (0, "mine.time = theirs.time -> mine.holder = theirs.holder"),
            (1, "mine.holder = me -> theirs.time <= mine.time"),
            (1, "theirs.time <= mine.time"),
            (1, "theirs.holder = me -> mine.holder = me"),
            (2, "not (mine.holder = you /\\ theirs.holder = me)"),
            (2, "mine.holder = me -> theirs.holder = me \\/ theirs.time < mine.time"),
        ],
    },
    Design {
        guard: "",
        body: "let now = [@origin] s.time + 1 in let me = self () in
               if now > s.time || (now = s.time && replica_lt s.holder me) then (s.time <- now; s.holder <- me)",
        fact: (1, "theirs.holder = me -> theirs.time <= mine.time"),
        other_bodies: &[
            "s.time <- max s.time ([@origin] s.time + 1)",
            "let me = self () in let known = [@origin] s.time in assert { s.holder = me -> s.time <= known }",
            "let known = [@origin] s.time in assert { s.holder = r -> s.time <= known }",
        ],
        other_facts: &[
            (0, "mine.time = theirs.time -> mine.holder = theirs.holder"),
            (0, "mine.time <= theirs.time + 1"),
            (1, "mine.holder = me -> theirs.time <= mine.time"),
            (2, "mine.holder = you -> mine.time <= theirs.time"),
        ],
    },
];

const OPERATIONS: usize = 2;
const REPLICAS: usize = 3;
const CALLS: usize = 5;

/// A spec, without its facts and with them, and how many replicas each fact names.
fn draw(rng: &mut Rng) -> ([String; 2], Vec<usize>) {
    let design = rng.choice(&DESIGNS).unwrap();
    let stranger = if rng.u8(..5) == 0 { rng.choice(&DESIGNS).unwrap() } else { design };
    let other = (
        *rng.choice(&[design.guard, design.guard, "", HOLDS]).unwrap(),
        *rng.choice(stranger.other_bodies).unwrap(),
    );
    let mut text = STATE.to_owned();
    for (index, (guard, body)) in [(design.guard, design.body), other].into_iter().enumerate() {
        text += &format!("let op{index} (r : replica) (s : t) {guard} = {body}\n");
    }
    let facts =
        [design.fact, *rng.choice(design.other_facts).unwrap(), *rng.choice(stranger.other_facts).unwrap()];
    let plain = text.clone();
    for (index, (named, formula)) in facts.iter().enumerate() {
        let [me, you] = [(1, "(me : replica)"), (2, "(you : replica)")]
            .map(|(n, text)| if *named >= n { text } else { "" });
        text += &format!("predicate fact{index} [@between] {me} (mine : t) {you} (theirs : t) = {formula}\n");
    }
    ([plain, text], facts.iter().map(|(named, _)| *named).collect())
}

/// Some calls of one execution, as a bit for each.
type Calls = usize;

struct Call {
    operation: usize,
    args: [Value; 1],
    issuer: usize,
    shipped: Vec<OriginValue>,
    past: Calls,
}

struct Execution<'a> {
    application: &'a Application,
    interpreter: Interpreter<'a>,
    calls: Vec<Call>,
    /// The state of each set of calls that holds the past of each.
    states: BTreeMap<Calls, Value>,
}

impl Execution<'_> {
    fn function(&self, name: &str) -> FunctionId {
        function(self.application, name)
    }

    /// The calls that pass a test, with their pasts.
    fn those(&self, mut test: impl FnMut(&Call) -> bool) -> Calls {
        let passed = self.calls.iter().enumerate().filter(|(_, call)| test(call));
        passed.fold(0, |all, (index, call)| all | 1 << index | call.past)
    }

    fn attempt(&mut self, report: &Report, rng: &mut Rng) -> Result<(), String> {
        let (operation, issuer) = (rng.usize(..OPERATIONS), rng.usize(..REPLICAS));
        let name = |index: usize| format!("op{index}");
        let may_race = |call: &Call| {
            let pair = report.pair(&name(operation), &name(call.operation)).unwrap();
            [pair.commutes, pair.stable] == [Status::Proved; 2]
        };
        let past = self.those(|call| call.issuer == issuer || !may_race(call) || rng.u8(..4) == 0);
        let (called, identity) = (&self.application.operations()[operation], Value::int(issuer));
        let (args, origin) = ([Value::int(rng.usize(..REPLICAS))], &self.states[&past]);
        let refusal = self.interpreter.issued_by(&identity).failed_guard(called, &args, origin, Guards::All);
        if report.operations[operation].safe != Status::Proved || refusal.unwrap().is_some() {
            return Ok(());
        }
        let mut myself = |_: Choice<'_>| Some(identity.clone());
        let run = self.interpreter.issue(called, &args, origin, Checks::Off, &mut myself).unwrap();
        self.calls.push(Call { operation, args, issuer, shipped: run.origin_values, past });
        let newest = 1 << (self.calls.len() - 1);
        let grown = self.states.keys().filter(|calls| *calls & past == past).map(|calls| calls | newest);
        grown.collect_vec().into_iter().try_for_each(|calls| self.reach(calls))
    }

    /// Finds the state of some calls, with each that can come last.
    fn reach(&mut self, calls: Calls) -> Result<(), String> {
        for (index, call) in self.calls.iter().enumerate().filter(|(index, _)| calls >> index & 1 == 1) {
            let Some(before) = self.states.get(&(calls ^ 1 << index)) else { continue };
            let called = &self.application.operations()[call.operation];
            let run =
                self.interpreter.apply(called, &call.args, &call.shipped, before, Checks::On, &mut NoChoices);
            let run = run.unwrap();
            if !run.violations.is_empty() {
                return Err(format!("a check fails in {}", called.name));
            }
            let known = self.states.entry(calls).or_insert(run.value.clone()).clone();
            if !self.same(&known, &run.value) {
                return Err(format!("replicas diverge after {}", called.name));
            }
        }
        Ok(())
    }

    fn same(&self, left: &Value, right: &Value) -> bool {
        self.interpreter.equal(left, right, self.application.state_type()).unwrap()
    }

    /// The arguments of a fact at each moment of the execution, for each two states that it speaks of then.
    fn situations(&self, named: usize) -> BTreeSet<Vec<Value>> {
        let mut all = BTreeSet::new();
        for ((mine, my_state), (theirs, their_state)) in self.states.iter().cartesian_product(&self.states) {
            // No replica lacks a call of its own that has been made. One more replica only listens.
            let can_hold = |calls: Calls, replica: &usize| {
                let made = self.calls.iter().positions(|call| call.issuer == *replica);
                made.fold(0, |own, index| own | 1 << index) & (mine | theirs) & !calls == 0
            };
            let [me, you] = [mine, theirs]
                .map(|calls| (0..=REPLICAS).filter(|each| can_hold(*calls, each)).collect_vec());
            for (me, you) in me.into_iter().cartesian_product(you).filter(|(me, you)| named < 2 || me != you)
            {
                let [me, you] =
                    [(1, me), (2, you)].map(|(n, replica)| (named >= n).then(|| Value::int(replica)));
                all.insert(
                    [me, Some(my_state.clone()), you, Some(their_state.clone())]
                        .into_iter()
                        .flatten()
                        .collect(),
                );
            }
        }
        all
    }

    fn check_fact(&self, index: usize, named: usize) -> Result<(), String> {
        let fact = self.function(&format!("fact{index}"));
        let is_false = |args: &Vec<Value>| self.interpreter.call(fact, &[], args).unwrap() == false.into();
        self.situations(named)
            .into_iter()
            .find(is_false)
            .map_or(Ok(()), |args| Err(format!("fact{index} is false of {args:?}")))
    }

    /// Merges every two states, however stale.
    fn check_merges(&self) -> Result<(), String> {
        let merge = self.function("merge");
        for ((left, own), (right, other)) in self.states.iter().cartesian_product(&self.states) {
            let merged = self.interpreter.call(merge, &[], &[own.clone(), other.clone()]).unwrap();
            if !self.same(&merged, &self.states[&(left | right)]) {
                return Err("merging disagrees with operations".into());
            }
        }
        Ok(())
    }
}

fn function(application: &Application, name: &str) -> FunctionId {
    FunctionId(application.program().functions.iter().position(|each| each.name == name).unwrap() as u32)
}

/// How many verdicts of each kind the executions have tested.
#[derive(Debug, Default)]
struct Tally {
    proved_facts: usize,
    refuted_facts: usize,
    unknown_facts: usize,
    /// Checks of operations and pairs that are proved, and are not without the facts.
    gained: usize,
    lawful_merges: usize,
}

fn proved_checks(report: &Report) -> usize {
    let pairs = report.pairs.iter().flat_map(|pair| [pair.commutes, pair.stable]);
    pairs.chain(report.operations.iter().map(|each| each.safe)).filter(|status| status.holds()).count()
}

fn check_seed(seed: u64, tally: &mut Tally) -> Result<(), String> {
    let rng = &mut Rng::with_seed(seed);
    let ([plain, text], named) = draw(rng);
    let options = Options::default().with_explanations(false).with_warnings(false);
    let (spec, mut report) = (application(&text), report_with(&text, "", &options));
    // A fact is proved only along with all the rest, so the pairs that are refuted get tokens.
    let refuted = report.pairs.iter().filter(|pair| [pair.commutes, pair.stable].contains(&Status::Refuted));
    let conflicts = refuted.map(|pair| format!("t{} conflicts t{}", pair.ops[0], pair.ops[1])).join("\n");
    let tokens = format!("token op0 top0  token op1 top1  {conflicts}");
    if !conflicts.is_empty() {
        report = report_with(&text, &tokens, &options);
    }
    let facts =
        report.checks.iter().filter(|check| check.name.starts_with("the fact")).map(|check| check.status);
    let facts = facts.collect_vec();
    let count = |wanted| facts.iter().filter(|status| **status == wanted).count();
    tally.proved_facts += count(Status::Proved);
    tally.refuted_facts += count(Status::Refuted);
    tally.unknown_facts += count(Status::Unknown);
    if count(Status::Proved) > 0 {
        tally.gained +=
            proved_checks(&report).saturating_sub(proved_checks(&report_with(&plain, &tokens, &options)));
    }
    let merges = conflicts.is_empty()
        && report.verdict == Verdict::Proved
        && prove_text(&text).verdict == Verdict::Proved;
    tally.lawful_merges += usize::from(merges);

    let mut world = World::default();
    world.functions.insert(OpenFunction::Declared(function(&spec, "first"), Vec::new()), Value::int(0));
    let interpreter = Interpreter::in_world(spec.program(), &world);
    let Type::Named(state, _) = spec.state_type() else { unreachable!() };
    let initial = interpreter.call(spec.program()[*state].witness.unwrap(), &[], &[]).unwrap();
    let mut execute = || {
        let states = BTreeMap::from([(0, initial.clone())]);
        let mut execution = Execution { application: &spec, interpreter, calls: Vec::new(), states };
        for _ in 0..4 * CALLS {
            if execution.calls.len() < CALLS {
                execution.attempt(&report, rng)?;
            }
        }
        let mut proved = facts.iter().positions(|status| *status == Status::Proved);
        proved.try_for_each(|index| execution.check_fact(index, named[index]))?;
        if merges { execution.check_merges() } else { Ok(()) }
    };
    (0..6).try_for_each(|_| execute()).map_err(|fault| format!("seed {seed}: {fault}\n{text}"))
}

fn check_seeds(seeds: Range<u64>) -> Tally {
    let mut tally = Tally::default();
    let faults = seeds.filter_map(|seed| check_seed(seed, &mut tally).err()).collect_vec();
    assert!(faults.is_empty(), "{} faults, such as {}", faults.len(), faults[0]);
    println!("{tally:?}");
    tally
}

#[test]
fn real_executions_contradict_nothing_that_is_proved() {
    let tally = check_seeds(0..20);
    assert!(tally.proved_facts >= 10 && tally.refuted_facts >= 10 && tally.gained >= 5, "{tally:?}");
}

#[test]
#[ignore = "takes minutes"]
fn long_real_executions_contradict_nothing_that_is_proved() {
    assert!(check_seeds(20..150).lawful_merges > 0);
}
