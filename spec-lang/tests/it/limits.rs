//! Past a limit a spec is refused; within them, the interpreter fits a test thread's stack.

use abelian_spec::TokenFile;

use crate::cases::{loader, run};

fn lines(count: usize, line: impl Fn(usize) -> String) -> String {
    (1..=count).map(|index| line(index) + "\n").collect()
}

#[track_caller]
fn assert_refused(text: &str, words: &str) {
    let error = loader().load_text("large.mlw", text).map(drop).unwrap_err();
    assert!(error.message().contains(words) && error.message().contains("the limit is"), "{error}");
    assert!(error.render(false).len() < 4000);
}

#[test]
fn deep_nesting_is_refused() {
    let many = |text: &str| text.repeat(100_000);
    assert_refused(&format!("constant c : int = {}1{}", many("("), many(")")), "nested too deeply");
    let some = |text: &str| text.repeat(1000);
    for body in [
        some("not "),
        some("- "),
        some("! "),
        some("1 + "),
        some("[@a] "),
        some("let x = 1 in "),
        some("{ a = "),
    ] {
        assert_refused(&format!("let f x = {body} x"), "nested too deeply");
    }
    for tail in [some(".a"), some("[0]"), some(" : int")] {
        assert_refused(&format!("let f x = x{tail}"), "nested too deeply");
    }
    assert_refused(&format!("type t = {}int", some("int -> ")), "nested too deeply");
    assert_refused(&format!("let f x = match x with {}", some("(")), "nested too deeply");
    assert_refused(&some("scope A "), "nested too deeply");
}

#[test]
fn long_chains_are_refused() {
    assert_refused(&format!("predicate p = {}true", "true /\\ ".repeat(100_000)), "too long");
    assert_refused(&format!("predicate p = {}1", "1 < ".repeat(1000)), "too long");
    assert_refused(&format!("let f g = g {}", "1 ".repeat(1000)), "too many arguments");
    assert_refused(&format!("constant c : int = {}", "9".repeat(100_000)), "too many digits");
    let statement = |n| format!("{} s{n} : true", ["axiom", "lemma"][n % 2]);
    assert_refused(&lines(10_001, statement), "too many axioms and lemmas");
    assert_refused(&" ".repeat(5 << 20), "too large");
    assert!(TokenFile::parse("large", &" ".repeat(5 << 20)).unwrap_err().message().contains("too large"));
}

#[test]
fn helpers_that_double_or_pile_up_are_refused() {
    let helpers = |count, body: fn(usize) -> String| {
        format!("let f0 x = x\n{}", lines(count, |n| format!("let f{n} x = {}", body(n - 1))))
    };
    assert_refused(&helpers(60, |n| format!("f{n} x + f{n} x")), "too many expressions");
    assert_refused(&helpers(1000, |n| format!("f{n} (x + 1)")), "nested too deeply");
    assert_refused(&helpers(60, |n| format!("let _ = f{n} (x, x) in ()")), "too many parts");
    let locals = "let g x = g x + g (x + 1) in ".repeat(60);
    assert_refused(&format!("let f (g : int -> int) = {locals} g 0"), "too many expressions");
    let invariants =
        lines(60, |n| format!("type t{n} = {{ a{n} : int }} invariant {{ forall x y : t{}. x = y }}", n - 1));
    assert_refused(&format!("type t0\n{invariants}"), "too many expressions");
    let modules = lines(1000, |n| format!("module M{n} use M{} end", n + 1));
    assert_refused(&modules, "too many modules");
}

#[test]
fn types_that_double_are_refused() {
    let types =
        |line: fn(usize, usize) -> String| format!("type t0 = int\n{}", lines(100, |n| line(n, n - 1)));
    assert_refused(&types(|n, m| format!("type t{n} = (t{m}, t{m})")), "too many parts");
    assert_refused(&types(|n, m| format!("type t{n} = {{ a{n} : t{m}; b{n} : t{m} }}")), "too many parts");
    assert_refused(&types(|n, m| format!("type t{n} = {{ a{n} : t{m} }}")), "nested too deeply");
    let pairs = lines(60, |n| format!("let x{n} = (x{0}, x{0}) in", n - 1));
    assert_refused(&format!("let f (x0 : int) = {pairs} ()"), "too many parts");
}

#[test]
fn large_real_specs_fit() {
    assert_eq!(run(&format!("let main () = {}true", "1 < 2 && ".repeat(2000))).unwrap(), "true");
    let steps = "r.contents <- r.contents + 1; ".repeat(1000);
    assert_eq!(run(&format!("let main () = let r = ref 0 in {steps} r.contents")).unwrap(), "1000");
    let branches = lines(150, |n| format!("if x = {n} then {n} else"));
    assert_eq!(run(&format!("let main () = let x = 150 in {branches} 0")).unwrap(), "150");
    assert_eq!(run(&format!("let main () = {}0", "1 + ".repeat(190))).unwrap(), "190");
    let helpers = lines(80, |n| format!("let f{n} x = 1 + f{} x", n - 1));
    assert_eq!(run(&format!("let f0 x = x + 0\n{helpers} let main () = f80 0")).unwrap(), "80");
}

#[test]
fn short_texts_that_stand_for_much_are_refused() {
    let fields = lines(2000, |n| format!("a{n} : int;"));
    let copies = "{ r with a1 = 0 } = r /\\ ".repeat(2000);
    assert_refused(&format!("type r = {{ {fields} }}\npredicate p (r : r) = {copies} true"), "too many");
}
