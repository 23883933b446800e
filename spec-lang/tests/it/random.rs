//! Random bodies and states for one small spec.

use abelian_spec::Value;
use fastrand::Rng;

/// The spec up to the body of its operation, on one line. A statement may also read `x`.
pub const HEADER: &str = "\
    use int.Int, option.Option, set.FsetInt, array.Array, map.Map, map.Const, abelian.Origin use fmap.Fmap as Fmap \
    type state [@state] = { mutable count : int; mutable items : fset int; mutable others : fset int; \
      mutable pairs : fset (int, int); mutable total : map int int; mutable table : Fmap.fmap int int; cells : array int } \
    let pay [@helper] (x n : int) (s : state) requires { n > x } ensures { s.total[x] > 0 } \
      = s.total <- s.total[x <- s.total[x] + n] \
    predicate alike (a b : state) = { a with total = const 0 } = { b with total = const 0 } /\\ \
      forall key. -9 < key < 20 -> a.total[key] = b.total[key] \
    let operation (n : int) (s : state) =\n";

pub fn number(rng: &mut Rng) -> Value {
    Value::int(rng.i32(-1..4))
}

fn some<T>(rng: &mut Rng, one: impl Fn(&mut Rng) -> T) -> Vec<T> {
    (0..rng.usize(..5)).map(|_| one(rng)).collect()
}

pub fn state(rng: &mut Rng) -> Value {
    let entry = |rng: &mut Rng| (number(rng), number(rng));
    Value::tuple([
        number(rng),
        Value::set(some(rng, number)),
        Value::set(some(rng, number)),
        Value::set(some(rng, |rng| Value::tuple([number(rng), number(rng)]))),
        Value::map(number(rng), some(rng, entry)),
        Value::fmap(some(rng, entry)),
        Value::seq(some(rng, number)),
    ])
}

fn pick(rng: &mut Rng, choices: &[&str]) -> String {
    choices[rng.usize(..choices.len())].to_owned()
}

/// A statement in which some of what is read comes from the origin.
pub fn statement_with_origin_values(rng: &mut Rng) -> String {
    let shipped = [
        "[@origin] x",
        "[@origin] s.count",
        "[@origin] s.total[K]",
        "[@origin] mem K s.others",
        "[@origin] T",
    ];
    let (value, body) = (pick(rng, &shipped), statement(rng, 2));
    let value = value.replace('K', &key(rng)).replace('T', &term(rng));
    let value = if value.contains("mem") { format!("if {value} then 1 else 2") } else { value };
    let offset = pick(rng, &["0", "s.count", "([@origin] s.count)"]);
    format!("let x = x + {offset} in let n = {value} in {body}")
}

fn key(rng: &mut Rng) -> String {
    pick(rng, &["x", "x", "x", "x", "x", "x", "(x + 1)", "(n - x)", "n", "(x * x)", "s.count"])
}

fn term(rng: &mut Rng) -> String {
    let form = pick(
        rng,
        &[
            "K",
            "n",
            "s.total[K]",
            "s.cells[K]",
            "(Fmap.find K s.table)",
            "(cardinal s.others)",
            "(length s.cells)",
        ],
    );
    form.replace('K', &key(rng))
}

fn condition(rng: &mut Rng) -> String {
    let form =
        pick(rng, &["T < 2", "mem K s.others", "mem K s.items", "Fmap.mem K s.table", "mem (K, n) s.pairs"]);
    form.replace('K', &key(rng)).replace('T', &term(rng))
}

pub fn statement(rng: &mut Rng, depth: u32) -> String {
    match rng.u8(..if depth == 0 { 1 } else { 5 }) {
        1 => format!("({}; {})", statement(rng, depth - 1), statement(rng, depth - 1)),
        2 => format!(
            "(if {} then {} else {})",
            condition(rng),
            statement(rng, depth - 1),
            statement(rng, depth - 1)
        ),
        3 => format!("match {} with True -> {} | False -> () end", condition(rng), statement(rng, depth - 1)),
        _ => {
            let forms = [
                "s.others <- add K s.others",
                "s.others <- remove K s.others",
                "s.items <- remove K s.items",
                "s.pairs <- add (K, n) s.pairs",
                "s.pairs <- remove (K, T) s.pairs",
                "s.others <- diff s.others (filter s.others (fun y -> y < T))",
                "s.total <- s.total[K <- T]",
                "s.table <- Fmap.add K T s.table",
                "s.table <- Fmap.remove K s.table",
                "s.cells[K] <- T",
                "pay K n s",
            ];
            pick(rng, &forms).replace('K', &key(rng)).replace('T', &term(rng))
        }
    }
}
