//! The plan of a spec, and its state.

use abelian_spec::Value;
use fastrand::Rng;
use itertools::Itertools;

use crate::draft::{Draft, words};
use crate::fields::{FOR_TAGS, Kind, LIBRARY, PLAIN};
use crate::formula::{Formula, Quantifier};
use crate::{Items, Spec, TokenSystem, graphs};

/// The most states that a spec may have, if they can be listed at all.
const STATE_LIMIT: usize = 48;

/// One that is listed twice is twice as likely.
const ITEMS: &[Items] = &[
    Items::Constructors,
    Items::Constructors,
    Items::Integers,
    Items::Integers,
    Items::Number,
    Items::Number,
    Items::Flags,
    Items::Boxed,
    Items::Tags,
    Items::Tags,
    Items::Tags,
    Items::Tags,
    Items::Replicas,
];

pub(crate) struct Generator {
    pub(crate) rng: Rng,
    pub(crate) draft: Draft,
    pub(crate) scope: Scope,
    /// How many variables have been bound, so that each gets a name of its own.
    variables: usize,
    /// Whether the text must also be read by Why3, which cannot build a record that has an invariant.
    pub(crate) is_for_why3: bool,
}

/// What an expression can refer to.
#[derive(Clone, Default)]
pub(crate) struct Scope {
    /// How the state's fields are reached.
    pub(crate) prefix: &'static str,
    /// The fields that are used here. They are not always all, so that footprints differ.
    pub(crate) fields: Vec<usize>,
    /// Variables that hold valid items.
    pub(crate) valid: Vec<String>,
    /// Variables that hold records which may be invalid.
    pub(crate) doubtful: Vec<String>,
    /// The atoms so far.
    pub(crate) atoms: Vec<String>,
    /// Whether this is a formula, in which nothing is checked.
    pub(crate) is_logic: bool,
}

pub(crate) fn spec(seed: u64) -> Spec {
    let mut rng = Rng::with_seed(seed);
    let (items, fields) = if seed < Spec::FIRST_GRAPH {
        let items = ITEMS[rng.usize(..ITEMS.len())];
        (items, fields(items, &mut rng))
    } else {
        graphs::plan(&mut rng)
    };
    let mut it = Generator::new(rng, items, fields);
    let values: Option<Vec<_>> = it.draft.fields.iter().map(|kind| kind.values(items)).collect();
    let starts_apart = it.rng.u8(..60) == 0;
    it.state(values.is_some(), starts_apart);
    if items.is_finite() && it.rng.u8(..8) == 0 {
        it.scope = Scope::default();
        let goal = it.quantified(2);
        let goal = it.embed(goal);
        it.draft.body += &format!("goal closed : {goal}\n");
    }
    let count = it.pick(if items == Items::Tags { &[2, 2, 2, 3, 3, 3] } else { &[1, 1, 2, 2, 2, 2] });
    let operations = (0..count).map(|index| it.operation(index)).collect_vec();
    let is_open = words(&it.draft.text(crate::Reading::SpeltOut)).contains("open_number");
    let states = values
        .filter(|_| !is_open)
        .map(|values| values.into_iter().multi_cartesian_product().map(Value::tuple).collect());
    let tokens = TokenSystem::random(&operations, &mut it.rng);
    Spec { items, operations, tokens, states, starts_apart, seed, draft: it.draft }
}

fn fields(items: Items, rng: &mut Rng) -> Vec<Kind> {
    // Such a spec takes the solver three times as long.
    let uses_library = rng.u8(..7) == 0;
    let (mut fields, mut states) = (Vec::new(), 1);
    for index in 0..[1, 2, 2, 2, 3][rng.usize(..5)] {
        let kinds = match items.is_finite() {
            _ if uses_library && (index == 0 || rng.bool()) => LIBRARY,
            true => PLAIN,
            false => FOR_TAGS,
        };
        let kind = kinds[rng.usize(..kinds.len())];
        let values = kind.values(items).map_or(1, |values| values.len());
        if states * values <= STATE_LIMIT {
            states *= values;
            fields.push(kind);
        }
    }
    fields
}

impl Generator {
    pub(crate) fn new(rng: Rng, items: Items, fields: Vec<Kind>) -> Generator {
        let draft = Draft { items, fields, formulas: Vec::new(), body: String::new() };
        Generator { rng, draft, scope: Scope::default(), variables: 0, is_for_why3: false }
    }

    pub(crate) fn pick<T: Clone>(&mut self, options: &[T]) -> T {
        options[self.rng.usize(..options.len())].clone()
    }

    pub(crate) fn one_in(&mut self, times: u8) -> bool {
        self.rng.u8(..times) == 0
    }

    /// The mark that stands for a formula in the text.
    pub(crate) fn embed(&mut self, formula: Formula) -> String {
        self.draft.formulas.push(formula);
        format!("⟦{}⟧", self.draft.formulas.len() - 1)
    }

    pub(crate) fn new_variable(&mut self) -> String {
        self.variables += 1;
        format!("q{}", self.variables)
    }

    /// Makes something in which a new variable, whose name it is given, stands for a valid item.
    pub(crate) fn binding<T>(&mut self, make: impl FnOnce(&mut Generator, &str) -> T) -> T {
        let variable = self.new_variable();
        self.scope.valid.push(variable.clone());
        let made = self.in_logic(|it| make(it, &variable));
        self.scope.valid.pop();
        made
    }

    pub(crate) fn in_logic<T>(&mut self, make: impl FnOnce(&mut Generator) -> T) -> T {
        let was_logic = std::mem::replace(&mut self.scope.is_logic, true);
        let made = make(self);
        self.scope.is_logic = was_logic;
        made
    }

    /// Starts a clause or an operation, which reaches some of the fields by this prefix.
    pub(crate) fn enter(&mut self, prefix: &'static str) {
        let count = self.draft.fields.len();
        let fields = if self.rng.bool() {
            (0..count).collect()
        } else {
            vec![self.rng.usize(..count), self.rng.usize(..count)]
        };
        self.scope = Scope { prefix, fields, ..Scope::default() };
    }

    fn state(&mut self, is_finite: bool, starts_apart: bool) {
        let (items, fields) = (self.draft.items, self.draft.fields.clone());
        let named = |index: usize, text: &str| text.replace('#', &format!("f{index}"));
        let clause = |text: &str| format!("  invariant {{ {text} }}\n");
        let mut clauses = String::new();
        for (index, kind) in fields.iter().enumerate() {
            let validity = kind.holds_valid_items().map(|text| clause(&named(index, text)));
            clauses.extend(validity.map(|clause| items.unless_implied(&clause)));
            let is_bounded = is_finite || *kind == Kind::Array || self.one_in(3);
            clauses.extend(kind.bound().filter(|_| is_bounded).map(|text| clause(&named(index, text))));
        }
        for _ in 0..self.pick(if items.is_finite() { &[0, 1, 1, 1, 1, 2] } else { &[0, 0, 0, 0, 1, 1] }) {
            self.enter("");
            let formula = self.invariant(is_finite);
            clauses += &clause(&self.embed(formula));
        }
        if let Some(formula) = self.shape_of_graph() {
            clauses += &clause(&self.embed(formula));
        }
        let needs_by = fields.iter().any(|kind| matches!(kind, Kind::One | Kind::Array | Kind::LwwRegister));
        let by =
            if needs_by || starts_apart || !self.one_in(4) { self.by(starts_apart) } else { String::new() };
        let fields =
            fields.iter().enumerate().map(|(index, kind)| named(index, kind.declaration())).join("; ");
        self.draft.body += &format!("type state [@state] = {{ {fields} }}\n{clauses}{by}");
    }

    /// Executions of a spec whose states cannot be listed start from the initial one, so its clauses
    /// mostly have a form that holds while the sets are empty.
    fn invariant(&mut self, is_finite: bool) -> Formula {
        if (is_finite && !self.one_in(4)) || self.one_in(5) {
            return if self.one_in(3) { self.formula(2) } else { self.formula(1).or(self.formula(1)) };
        }
        self.binding(|it, variable| {
            let body = match it.membership(variable) {
                Some(premise) => Formula::Atom(premise).implies(it.formula(1)),
                None => it.formula(0).or(it.formula(0)),
            };
            it.over_items(Quantifier::Forall, variable, body)
        })
    }

    fn by(&mut self, starts_apart: bool) -> String {
        self.scope = Scope::default();
        let mut values = self.draft.fields.clone().into_iter().map(|kind| self.initial(kind)).collect_vec();
        if starts_apart {
            let test = self.pick(&["any bool", "clock () > 0", "let r = self () in r = any replica"]);
            let test = if self.rng.bool() {
                self.draft.body += &format!("let toss () : bool = {test}\n");
                "toss ()"
            } else {
                test
            };
            values[0] =
                format!("(if ({test}) then {} else {})", values[0], self.initial(self.draft.fields[0]));
        }
        let fields = values.iter().enumerate().map(|(index, value)| format!("f{index} = {value}"));
        format!("  by {{ {} }}\n", fields.format("; "))
    }

    fn initial(&mut self, kind: Kind) -> String {
        let item = if kind == Kind::Next { self.draft.items.constant(0).into() } else { self.item() };
        let is_empty = !self.one_in(if self.draft.items.is_finite() { 2 } else { 6 });
        match kind {
            _ if is_empty => kind.empty(&item),
            Kind::Flag => self.test(1),
            Kind::Count => self.rng.u8(..4).to_string(),
            Kind::Choice => format!("Some {item}"),
            Kind::Set => format!("singleton {item}"),
            Kind::Entries => format!("F.add {item} 1 F.empty"),
            Kind::Table => self.table(),
            _ => kind.empty(&item),
        }
    }
}
