//! `abelian.Reach`.

use abelian_verifier::{Verdict, infer};

use crate::support::{application, check, check_goals, check_with_tokens, patient, read};

const HEADER: &str = "use int.Int, set.Fset, map.Map, map.Const, abelian.Reach";

#[test]
fn what_holds_of_every_function_is_proved_and_nothing_else() {
    let all = "forall f : map int int, a b c x y : int.";
    let goals = [
        ("reaches f a a", true),
        ("reaches f a f[f[a]]", true),
        ("reaches f a b /\\ reaches f b c -> reaches f a c", true),
        ("reaches f a b /\\ reaches f a c -> reaches f b c \\/ reaches f c b", true),
        ("f[a] = a /\\ reaches f a b -> a = b", true),
        ("reaches f[x <- y] x y", true),
        ("reaches f a b /\\ not reaches f a x -> reaches f[x <- y] a b", true),
        ("(forall n. f[n] >= n) /\\ reaches f a b -> a <= b", true),
        ("reaches f a b -> reaches f b a", false),
        // Each of these holds only where there is no cycle.
        ("reaches f a b /\\ reaches f b a -> a = b", false),
        ("reaches f a b /\\ reaches f b x /\\ b <> x -> reaches f[x <- y] a b", false),
        ("reaches f a x /\\ reaches f y b -> reaches f[x <- y] a b", false),
    ];
    check_goals(HEADER, goals.map(|(goal, truth)| (format!("{all} {goal}"), truth)));
}

#[test]
fn what_holds_of_every_set_of_edges_is_proved_and_nothing_else() {
    let all = "forall e : fset (int, int), a b c x y : int.";
    let goals = [
        ("mem (a, b) e -> path e a b", true),
        ("path e a b /\\ path e b c -> path e a c", true),
        ("not path empty a b", true),
        ("path (remove (x, y) e) a b -> path e a b", true),
        ("path e a x /\\ path e y b -> path (add (x, y) e) a b", true),
        ("path e a b -> exists n. mem (a, n) e", true),
        ("(forall m n. mem (m, n) e -> m < n) /\\ path e a b -> a <= b", true),
        ("path e a a", false),
        ("path e a b -> mem (a, b) e", false),
        ("path e a b /\\ a <> x -> path (remove (x, y) e) a b", false),
        ("path e a b /\\ path e a c /\\ b <> c -> path e b c \\/ path e c b", false),
    ];
    check_goals(HEADER, goals.map(|(goal, truth)| (format!("{all} {goal}"), truth)));
}

#[test]
fn concurrent_moves_and_edges_can_close_a_cycle() {
    let spec = read("verifier/tests/specs/graphs.mlw");
    let expected = [
        "diverges reassign reassign",
        "unstable reassign reassign",
        "unstable wait wait",
        "diverges wait release",
    ];
    check(&spec, &expected);
}

const MOVES: &str = "type tree [@state] = { mutable up : map int int }
      invariant { up[0] = 0 /\\ forall n. reaches up n 0 } by { up = const 0 }
    let move (n to : int) (s : tree) requires { n <> 0 /\\ not reaches s.up to n } = s.up <- s.up[n <- to]";

#[test]
fn moves_need_a_token_whatever_their_arguments() {
    let spec = format!("{HEADER} {MOVES}");
    let by_node = "argtoken move n a argtoken move to b a conflicts a a conflicts b b conflicts b";
    check_with_tokens(&spec, by_node, &["unstable move move"]);
    let inference = infer(&application(&spec), &patient());
    assert_eq!(inference.verdict, Verdict::Proved);
    assert!(inference.text.contains("\ntoken move "), "{}", inference.text);
}

#[test]
fn a_move_under_a_descendant_is_unsafe() {
    let spec = format!("{HEADER} {}", MOVES.replace("not reaches s.up to n", "to <> n"));
    check_with_tokens(&spec, "token move t t conflicts t", &["unsafe move"]);
}
