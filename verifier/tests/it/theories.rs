//! What the encoding knows of each kind of value, as lemmas that are true and that are false.

use abelian_verifier::Status;

use crate::support::{check, report};

#[track_caller]
fn lemmas(uses: &str, status: Status, formulas: &[&str]) {
    let wrong = formulas.iter().filter_map(|formula| {
        let spec = format!(
            "use int.Int {uses} lemma l : {formula} type unit_state [@state] = {{ mutable unused : int }}"
        );
        let check = report(&spec).checks.remove(0);
        (check.status != status)
            .then(|| format!("{formula}: {:?} {:?}", check.status, check.evidence.reasons))
    });
    assert_eq!(wrong.collect::<Vec<_>>(), [""; 0]);
}

#[test]
fn cardinalities() {
    let uses = "use set.Fset use set.FsetInt";
    lemmas(
        uses,
        Status::Proved,
        &[
            "forall s : fset int. cardinal s >= 0",
            "forall s : fset int. cardinal s = 0 <-> is_empty s",
            "forall s, x : int. cardinal (add x s) = cardinal s + (if mem x s then 0 else 1)",
            "forall a b : fset int. subset a b -> cardinal a <= cardinal b",
            "forall a b : fset int. subset a b /\\ cardinal a = cardinal b -> a = b",
            "forall a b : fset int. cardinal (union a b) + cardinal (inter a b) = cardinal a + cardinal b",
            "forall a b : fset int. cardinal (diff a b) = cardinal a - cardinal (inter a b)",
            "forall s, x y : int. cardinal s <= 1 /\\ mem x s /\\ mem y s -> x = y",
            "forall s, x y z : int. mem x s /\\ mem y s /\\ mem z s /\\ x < y < z -> cardinal s >= 3",
            "forall s : fset (int, int), c. cardinal (filter s (fun p -> let (_, b) = p in b = c)) <= cardinal s",
            "forall s : fset bool. cardinal s <= 2",
            "forall a b. a <= b -> cardinal (interval a b) = b - a",
            "forall s n. n >= 0 /\\ subset s (interval 0 n) -> cardinal s <= cardinal (interval 0 n)",
            "forall s : fset int. exists x. not (mem x s)",
            "forall s : fset int. not (is_empty s) -> exists x. mem x s /\\ forall y. mem y s -> y <= x",
            "forall n, p : int -> bool. n >= 0 -> cardinal (filter (interval 0 n) p) <= n",
            "forall s. (forall x. mem x s -> 1 <= x <= 100) -> cardinal s <= 100",
        ],
    );
    lemmas(
        uses,
        Status::Refuted,
        &[
            "forall s, x : int. cardinal (add x s) = cardinal s + 1",
            "forall a b : fset int. cardinal (union a b) = cardinal a + cardinal b",
            "forall a b : fset int. cardinal a = cardinal b -> a = b",
            "forall s : fset int. cardinal s < 1000",
            "forall s. (forall x. mem x s -> 1 <= x <= 100) -> cardinal s < 100",
            "forall s : fset int. cardinal (map (fun x -> 0) s) = cardinal s",
            "forall a b. cardinal (interval a b) = b - a",
        ],
    );
}

#[test]
fn sums() {
    let uses = "use set.Fset use set.FsetSum use map.Map";
    lemmas(
        uses,
        Status::Proved,
        &[
            "forall s, f : int -> int, x. not (mem x s) -> sum (add x s) f = sum s f + f x",
            "forall s, f : int -> int, x v. mem x s -> sum s (Map.set f x v) = sum s f - f x + v",
            "forall s, f : int -> int. (forall x. mem x s -> f x >= 0) -> sum s f >= 0",
            "forall s, f : int -> int, y. mem y s /\\ (forall x. mem x s -> f x >= 0) -> sum s f >= f y",
            "forall s : fset int. sum s (fun _ -> 1) = cardinal s",
        ],
    );
    lemmas(
        uses,
        Status::Refuted,
        &[
            "forall s, f : int -> int. sum s f >= 0",
            "forall a b, f : int -> int. subset a b -> sum a f <= sum b f",
            "forall s, f : int -> int, x v. sum s (Map.set f x v) = sum s f - f x + v",
        ],
    );
}

#[test]
fn chosen_elements() {
    let uses = "use set.Fset use set.FsetInt";
    lemmas(
        uses,
        Status::Proved,
        &[
            "forall s : fset int. not (is_empty s) -> mem (pick s) s",
            "forall s : fset int, x. pick (add x (add x s)) = pick (add x s)",
            "forall s x. mem x s -> min_elt s <= x <= max_elt s",
            "forall s x. not (is_empty s) -> max_elt (add x s) >= max_elt s",
        ],
    );
    lemmas(
        uses,
        Status::Refuted,
        &["forall s : fset int. mem (pick s) s", "forall s x. max_elt (add x s) = x"],
    );
    let latest = "use set.Fset use abelian.Origin use abelian.Stamp";
    let two = "forall t u : tag, v w : string, n. latest_write (add ((n, t), v) (singleton";
    lemmas(latest, Status::Proved, &[&format!("{two} ((n - 1, u), w))) = ((n, t), v)")]);
    lemmas(latest, Status::Refuted, &[&format!("{two} ((n, u), w))) = ((n, t), v)")]);
    // Which of two writes with one stamp it is, a proof does not know.
    let tie = format!("{latest} lemma l : forall t : tag. latest_write (add ((0, t), 1) (singleton ((0, t), 2))) = ((0, t), 2)
                       type t [@state] = {{ mutable n : int }}");
    assert_eq!(report(&tie).checks[0].status, Status::Unknown);
    let of_both = |values: [u8; 2]| {
        format!("latest_write (add ((0, t), {}) (singleton ((0, t), {})))", values[0], values[1])
    };
    let never = format!(
        "{latest} type s [@state] = {{ mutable n : int }} let f (t : tag) (s : s) requires {{ {} <> {} }} = s.n <- 1",
        of_both([1, 2]),
        of_both([2, 1])
    );
    check(&never, &["not the precondition of f is satisfiable"]);
    let least =
        "use int.Int use set.Fset use set.FsetInt lemma l : forall s. not (is_empty s) -> pick s = min_elt s
                 type t [@state] = { mutable n : int }";
    assert_eq!(report(least).checks[0].status, Status::Unknown);
}

#[test]
fn structured_keys() {
    let uses = "use set.Fset use option.Option type shape = Dot | Line int | Box int bool type order = { id : int; items : fset int }";
    lemmas(
        uses,
        Status::Proved,
        &[
            "forall s : fset shape. mem Dot (add Dot s)",
            "forall s : fset (option int), x. mem None (add (Some x) s) -> mem None s",
            "forall x : shape. x = Dot \\/ (exists n. x = Line n) \\/ (exists n b. x = Box n b)",
            "forall s : fset shape, x. not (mem x s) -> cardinal (add x s) = cardinal s + 1",
            "forall s : fset (fset int), a b. mem (union a b) s -> mem (union b a) s",
            "forall s : fset order, o. mem o (add o s) /\\ not (mem o (remove o s))",
            "forall s : fset string. mem \"a\" (add \"b\" s) -> mem \"a\" s",
        ],
    );
    lemmas(
        uses,
        Status::Refuted,
        &[
            "forall s : fset shape, x. mem (Line x) s -> mem (Box x true) s",
            "forall s : fset (fset int), a b. mem a s -> mem (union a b) s",
            "forall s : fset order. forall o p. mem o s /\\ mem p s /\\ o.id = p.id -> o = p",
            "forall s : fset order. (forall o. mem o s -> not (is_empty o.items)) -> is_empty s",
            "forall x : string. x = \"a\" \\/ x = \"b\"",
        ],
    );
}

#[test]
fn what_is_unspecified_is_not_assumed() {
    lemmas(
        "use int.EuclideanDivision",
        Status::Proved,
        &["forall x. 0 <= mod x (-3) < 3", "div (-7) 2 = -4"],
    );
    lemmas("use int.ComputerDivision", Status::Proved, &["div (-7) 2 = -3 /\\ mod (-7) 2 = -1"]);
    lemmas("use int.EuclideanDivision", Status::Refuted, &["div 1 0 = 0", "forall x. mod x 0 = x"]);
    lemmas(
        "use fmap.Fmap",
        Status::Proved,
        &["forall m : fmap int int, k v. remove k (add k v m) = remove k m"],
    );
    lemmas("use fmap.Fmap", Status::Refuted, &["forall m : fmap int int, k. not (mem k m) -> find k m = 0"]);
    lemmas("use seq.Seq", Status::Refuted, &["forall s : seq int. s[length s] = 0"]);
}

#[test]
fn sequences() {
    let uses = "use seq.Seq use seq.Mem use seq.Distinct";
    lemmas(
        uses,
        Status::Proved,
        &[
            "forall a b : seq int. length (a ++ b) = length a + length b",
            "forall s, x : int. (snoc s x)[length s] = x",
            "forall s, x : int. distinct s /\\ not (mem x s) -> distinct (snoc s x)",
            "forall s : seq int. s ++ empty = s",
        ],
    );
    lemmas(
        uses,
        Status::Refuted,
        &[
            "forall a b : seq int. a ++ b = b ++ a",
            "forall s, x : int. distinct s -> distinct (snoc s x)",
            "forall s : seq int. length s <> 500",
            "forall s : seq int. distinct s -> length s < 40",
        ],
    );
}

#[test]
fn a_bound_for_each_key_needs_a_large_counterexample() {
    let spec = "type t [@state] = { mutable students : fset int; mutable seats : fset (int, int) }
                  invariant { forall s c. mem (s, c) seats -> mem s students }
                  invariant { forall c. cardinal (filter seats (fun p -> let (_, d) = p in d = c)) <= 30 }
                let admit (s : int) (t : t) = t.students <- add s t.students
                let sit (s c : int) (t : t) requires { mem s t.students }
                  requires { cardinal (filter t.seats (fun p -> let (_, d) = p in d = c)) < 30 } = t.seats <- add (s, c) t.seats";
    check(spec, &["unstable sit sit"]);
    crate::support::check_with_tokens(spec, "argtoken sit c room room conflicts room", &[]);
}

#[test]
fn a_bound_on_each_set_in_a_map_is_kept_entry_by_entry() {
    let spec = "use int.Int use set.Fset use fmap.Fmap as F
                type order = { paid : bool; items : fset int } invariant { cardinal items <= 12 }
                type t [@state] = { mutable orders : F.fmap int order }
                let pay (k : int) (s : t) requires { F.mem k s.orders } =
                  s.orders <- F.add k { (F.find k s.orders) with paid = true } s.orders
                let put (k i : int) (s : t) requires { F.mem k s.orders /\\ cardinal (F.find k s.orders).items < 12 } =
                  let o = F.find k s.orders in s.orders <- F.add k { o with items = add i o.items } s.orders";
    check(spec, &["unstable put put"]);
}

#[test]
fn sums_over_known_ranges() {
    let uses = "use set.Fset use set.FsetInt use set.FsetSum";
    lemmas(
        uses,
        Status::Proved,
        &["sum (interval 0 5) (fun i -> i) = 10", "sum (interval 0 500) (fun _ -> 2) = 1000"],
    );
    lemmas("use seq.Seq use seq.Sum", Status::Proved, &["forall s x. sum (snoc s x) = sum s + x"]);
    lemmas("use int.ComputerDivision", Status::Refuted, &["div (-1) 0 = - div 1 0"]);
    lemmas(uses, Status::Refuted, &["sum (interval 0 5) (fun i -> i) = 15"]);
}

#[test]
fn sums_over_shifted_sequences() {
    let uses = "use seq.Seq use seq.Sum";
    lemmas(
        uses,
        Status::Proved,
        &[
            "forall s x. sum (cons x s) = x + sum s",
            "forall s x y. sum (cons x (cons y s)) = x + y + sum s",
            "forall s. length s > 0 -> sum s[1 ..] = sum s - s[0]",
            "forall a b. sum (a ++ b) = sum a + sum b",
        ],
    );
    lemmas(
        uses,
        Status::Refuted,
        &[
            "forall s x. sum (cons x s) = sum s",
            "forall s. length s > 1 -> sum s[1 ..] = sum s - s[1]",
            "forall a b. sum (a ++ b) = sum a + sum a",
        ],
    );
}

#[test]
fn a_sorted_sequence_gets_a_counterexample_short_enough_to_replay() {
    let spec = "use int.Int use seq.Seq
                type t [@state] = { mutable q : seq int } invariant { forall i j. 0 <= i <= j < length q -> q[i] <= q[j] }
                let cut (i : int) (s : t) requires { 0 <= i < length s.q } = s.q <- s.q[.. i] ++ s.q[i + 1 ..]";
    check(spec, &["diverges cut cut", "unstable cut cut"]);
}

#[test]
fn a_large_counterexample_may_be_counted_through_an_image_or_a_join() {
    let image = "use int.Int use set.Fset use crdts.AddWinsSet as Roll
                 type t [@state] = { roll : Roll.t int } invariant { cardinal (Roll.elements roll) <= 30 }
                 let enrol (p : int) (s : t) requires { [@origin] cardinal (Roll.elements s.roll) < 30 } = Roll.add p s.roll";
    check(image, &["unstable enrol enrol"]);
    let uses = "use set.Fset";
    let join = "forall players seats. (forall p t : int. mem (p, t) seats -> mem p players) ->
                  cardinal (filter players (fun (p : int) -> mem (p, 0) seats)) < 40";
    lemmas(uses, Status::Refuted, &[join]);
}
