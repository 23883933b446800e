//! Small random specs whose valid states and calls can be listed.

use abelian_spec::Value;
use fastrand::Rng;
use itertools::Itertools;

pub struct Spec {
    pub text: String,
    pub tokens: String,
    /// Every valid state is among these.
    pub states: Vec<Value>,
    pub operations: Vec<Operation>,
}

pub struct Operation {
    /// Every list of arguments that its `requires` allow is among these.
    pub arguments: Vec<Vec<Value>>,
    /// For a `val`, every result is among these.
    pub results: Option<Vec<Value>>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Flag,
    Count,
    Set,
    Choice,
    Table,
    Entries,
    Array,
    Pairs,
}

const KINDS: [Kind; 10] = [
    Kind::Flag,
    Kind::Count,
    Kind::Count,
    Kind::Set,
    Kind::Set,
    Kind::Choice,
    Kind::Table,
    Kind::Entries,
    Kind::Array,
    Kind::Pairs,
];

pub(super) struct Generator {
    pub(super) rng: Rng,
    /// Items are two integers, which the solver must reason about, or else two constructors.
    pub(super) integers: bool,
    pub(super) fields: Vec<Kind>,
    /// How the state's fields are reached here.
    pub(super) prefix: &'static str,
    pub(super) items: Vec<String>,
    /// The fields that are preferred here, so that footprints differ.
    pub(super) focus: Vec<usize>,
}

pub fn spec(seed: u64) -> Spec {
    let mut rng = Rng::with_seed(seed);
    let mut it = Generator {
        integers: rng.bool(),
        rng,
        fields: Vec::new(),
        prefix: "",
        items: Vec::new(),
        focus: Vec::new(),
    };
    let mut size = 1;
    for _ in 0..5 {
        let kind = KINDS[it.rng.usize(..KINDS.len())];
        if size * it.values(kind).len() <= 200 {
            size *= it.values(kind).len();
            it.fields.push(kind);
        }
    }
    let mut text = it.header();
    let (mut tokens, mut operations, mut names) = (String::new(), Vec::new(), Vec::new());
    for index in 0..it.rng.usize(2..=3) {
        let arity = it.rng.usize(0..=2);
        operations.push(it.operation(index, arity, &mut text));
        let (kind, argument) = match (arity, it.rng.u8(..4)) {
            (0, _) | (_, 0) => ("token", ""),
            (2, 1) => ("argtoken", "y"),
            (2, 2) => ("argtoken", "(x, y)"),
            _ => ("argtoken", "x"),
        };
        tokens += &format!("{kind} op{index} {argument} t{index}\n");
        names.push((index, argument));
    }
    for ((first, left), (second, right)) in
        names.iter().cartesian_product(&names).filter(|(left, right)| left <= right)
    {
        if (left.len() == right.len() || left.is_empty() || right.is_empty()) && it.rng.u8(..3) == 0 {
            tokens += &format!("t{first} conflicts t{second}\n");
        }
    }
    let states =
        it.fields.iter().map(|kind| it.values(*kind)).multi_cartesian_product().map(Value::tuple).collect();
    Spec { text, tokens, states, operations }
}

impl Generator {
    fn item_values(&self) -> Vec<Value> {
        (0..2)
            .map(|index| if self.integers { Value::int(index) } else { Value::Variant(index, [].into()) })
            .collect()
    }

    fn values(&self, kind: Kind) -> Vec<Value> {
        let items = self.item_values();
        let bools = || [false, true].map(Value::from);
        let two_bools = || bools().into_iter().cartesian_product(bools());
        match kind {
            Kind::Flag => bools().into(),
            Kind::Count => (0..3).map(Value::int).collect(),
            Kind::Set => items.into_iter().powerset().map(Value::set).collect(),
            Kind::Choice => [Value::Variant(0, [].into())]
                .into_iter()
                .chain(items.into_iter().map(|item| Value::Variant(1, [item].into())))
                .collect(),
            Kind::Table => two_bools()
                .map(|(a, b)| Value::map(false.into(), items.iter().cloned().zip([a, b])))
                .collect(),
            Kind::Array => two_bools().map(|(a, b)| Value::seq([a, b])).collect(),
            Kind::Entries => {
                let entry = |item: &Value| {
                    [None, Some(0), Some(1)].map(|count| count.map(|count| (item.clone(), Value::int(count))))
                };
                items
                    .iter()
                    .map(entry)
                    .multi_cartesian_product()
                    .map(|entries| Value::fmap(entries.into_iter().flatten()))
                    .collect()
            }
            Kind::Pairs => {
                let pairs =
                    items.iter().cartesian_product(&items).map(|(a, b)| Value::tuple([a.clone(), b.clone()]));
                pairs.powerset().map(Value::set).collect()
            }
        }
    }

    /// The types, the bounds that make them finite, and some random clauses.
    fn header(&mut self) -> String {
        let (item, is_item) = if self.integers { ("int", "0 <= i <= 1") } else { ("A | B", "true") };
        let (mut fields, mut clauses) = (String::new(), Vec::new());
        for (index, kind) in self.fields.iter().enumerate() {
            let (ty, bound) = match kind {
                Kind::Flag => ("bool", ""),
                Kind::Count => ("int", "0 <= # <= 2"),
                Kind::Set => ("fset item", "forall i. mem i # -> is_item i"),
                Kind::Choice => ("option item", "match # with None -> true | Some i -> is_item i end"),
                Kind::Table => ("item -> bool", "forall i. # i -> is_item i"),
                Kind::Entries => {
                    ("F.fmap item int", "forall i. F.mem i # -> is_item i /\\ 0 <= F.find i # <= 1")
                }
                Kind::Array => ("array bool", "length # = 2"),
                Kind::Pairs => ("fset (item, item)", "forall i j. mem (i, j) # -> is_item i /\\ is_item j"),
            };
            fields += &format!("  mutable f{index} : {ty};\n");
            clauses.extend((!bound.is_empty()).then(|| bound.replace('#', &format!("f{index}"))));
        }
        for _ in 0..self.rng.usize(0..=2) {
            self.refocus();
            clauses.push(format!("{} \\/ {}", self.formula(1), self.formula(1)));
        }
        format!(
            "use int.Int\nuse int.EuclideanDivision\nuse option.Option\nuse set.Fset\nuse set.FsetSum as Sum\nuse map.Map as M\n\
             use fmap.Fmap as F\nuse array.Array\n\ntype item = {item}\npredicate is_item (i : item) = {is_item}\n\
             function rank (i : item) : int = if i = {} then 0 else 1\n\n\
             type state [@state] = {{\n{fields}}}\n{}\n",
            self.constant(0),
            clauses.iter().map(|clause| format!("  invariant {{ {clause} }}\n")).join("")
        )
    }

    fn refocus(&mut self) {
        self.focus = (0..self.rng.usize(1..=2)).map(|_| self.rng.usize(..self.fields.len())).collect();
    }

    fn operation(&mut self, index: usize, arity: usize, text: &mut String) -> Operation {
        self.refocus();
        self.prefix = "s.";
        self.items = ["x", "y"][..arity].iter().map(|name| (*name).to_owned()).collect();
        let params = self.items.iter().map(|name| format!("({name} : item) ")).join("");
        let mut requires =
            self.items.iter().map(|name| format!("  requires {{ is_item {name} }}\n")).join("");
        for _ in 0..self.rng.usize(0..=2) {
            requires += &format!(
                "  requires {{ {}({}) }}\n",
                if self.rng.bool() { "[@origin] " } else { "" },
                self.formula(1)
            );
        }
        let arguments = std::iter::repeat_n(self.item_values(), arity).multi_cartesian_product().collect();
        let (field, kind) = self.field(|_| true).unwrap();
        if matches!(kind, Kind::Flag | Kind::Set) && self.rng.u8(..3) == 0 {
            let ensures = self.contract(&field, kind);
            *text += &format!(
                "val op{index} {params}(s : state) : unit\n{requires}  writes {{ {field} }}\n  ensures {{ {ensures} }}\n\n"
            );
            let results = self.values(kind).into_iter().map(|value| Value::tuple([value, Value::unit()]));
            return Operation { arguments, results: Some(results.collect()) };
        }
        let mut body = (0..self.rng.usize(1..=2)).map(|_| self.statement(1, true)).join(";\n  ");
        if self.rng.u8(..4) == 0 {
            let checks = format!("requires {{ {} \\/ {} }}", self.formula(0), self.formula(0));
            *text += &format!(
                "let ghost help{index} [@helper] {params}(s : state) : unit {checks} =\n  {body}\n\n"
            );
            body = format!("help{index} {} s", self.items.join(" "));
        }
        if self.rng.u8(..6) == 0 {
            requires += &format!("  ensures {{ {} \\/ old ({}) }}\n", self.formula(0), self.formula(0));
        }
        *text += &format!("let ghost op{index} {params}(s : state) : unit\n{requires}= {body}\n\n");
        Operation { arguments, results: None }
    }

    /// Some of these allow no result, and some many.
    fn contract(&mut self, field: &str, kind: Kind) -> String {
        let (condition, item) = (format!("old ({})", self.formula(1)), self.item());
        match (kind, self.rng.u8(..6)) {
            (Kind::Flag, 0) => format!("{condition} -> {field}"),
            (Kind::Flag, 1) => format!("{field} /\\ {condition}"),
            (Kind::Flag, _) => format!("{field} <-> {condition}"),
            (_, 0) => format!("subset {field} (old {field}) /\\ not (mem {item} {field})"),
            (_, 1) => format!(
                "(forall i. mem i {field} <-> (i = {item} \\/ mem i (old {field}))) /\\ ({condition} -> is_empty {field})"
            ),
            (_, 2) => format!(
                "mem {item} {field} /\\ forall i. i <> {item} -> (mem i {field} <-> mem i (old {field}))"
            ),
            (_, 3) => format!(
                "if {condition} then {field} = remove {item} (old {field}) else {field} = old {field}"
            ),
            _ => format!("{field} = old ({})", self.set(1)),
        }
    }

    fn statement(&mut self, depth: u8, everywhere: bool) -> String {
        let at_origin = everywhere && self.rng.u8(..3) == 0;
        let shipped =
            |text: String| if at_origin { format!("([@origin] ({text}))") } else { format!("({text})") };
        if depth > 0 && self.rng.u8(..3) == 0 {
            let (condition, everywhere) = (shipped(self.test(0)), at_origin);
            return format!(
                "if {condition} then begin {} end else begin {} end",
                self.statement(0, everywhere),
                self.statement(0, everywhere)
            );
        }
        let ((field, kind), item, other) = (self.field(|_| true).unwrap(), self.item(), self.item());
        match (kind, self.rng.u8(..3)) {
            (Kind::Flag, _) => format!("{field} <- {}", shipped(self.test(1))),
            (Kind::Count, 0) => format!("{field} <- {field} + {}", shipped(self.number(0))),
            (Kind::Count, 1) => format!("{field} <- {field} - 1"),
            (Kind::Count, _) => format!("{field} <- mod {} 3", shipped(self.number(1))),
            (Kind::Set, 0) => format!("{field} <- add {item} {field}"),
            (Kind::Set, 1) => format!("{field} <- diff {field} {}", shipped(self.set(1))),
            (Kind::Set, _) => format!("{field} <- union {field} {}", shipped(self.set(1))),
            (Kind::Choice, 0) => format!("{field} <- None"),
            (Kind::Choice, _) => format!("{field} <- Some {item}"),
            (Kind::Table, _) => format!("{field} <- M.set {field} {item} {}", shipped(self.test(0))),
            (Kind::Entries, 0) => format!("{field} <- F.remove {item} {field}"),
            (Kind::Entries, _) => {
                format!("{field} <- F.add {item} (mod {} 2) {field}", shipped(self.number(0)))
            }
            (Kind::Array, _) => format!("{field}[rank {item}] <- {}", shipped(self.test(0))),
            (Kind::Pairs, 0) => format!("{field} <- filter {field} (fun p -> let (a, _) = p in a <> {item})"),
            (Kind::Pairs, _) => format!("{field} <- add ({item}, {other}) {field}"),
        }
    }
}
