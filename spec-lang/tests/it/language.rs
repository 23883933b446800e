//! What specs mean, and which are refused.

use abelian_spec::core::{Body, FunctionId};
use abelian_spec::{Interpreter, OpenFunction, Value, World};

use crate::cases::{check, loader, run};

pub const FACTS: &str = include_str!("../cases/facts.mlw");
pub const PROGRAMS: &str = include_str!("../cases/programs.txt");
pub const ERRORS: &str = include_str!("../cases/errors.txt");

#[test]
fn programs_give_their_results() {
    check(PROGRAMS, run);
}

#[test]
fn bad_specs_are_refused_where_they_go_wrong() {
    check(ERRORS, run);
}

#[test]
fn the_facts_are_true() {
    let program = loader().load_text("facts.mlw", FACTS).unwrap();
    assert_eq!(program.lemmas.len(), FACTS.matches("\n  goal ").count());
    for goal in &program.lemmas {
        assert_eq!(
            Interpreter::new(&program).call(goal.predicate, &[], &[]),
            Ok(Value::Bool(true)),
            "{:?}",
            goal.name
        );
    }
}

#[test]
fn an_error_shows_its_line() {
    let error = run("let f (amount : int) =\n\tamuont + 1\n").unwrap_err();
    assert_eq!(error.to_string(), "case.mlw:2:2: unknown name `amuont`");
    let shown = "\
error: unknown name `amuont`
  ┌─ case.mlw:2:2
  │
2 │     amuont + 1
  │     ^^^^^^
  │
  = help: did you mean `amount`?
";
    assert_eq!(error.render(false), shown);
    assert!(error.render(true).contains("\u{1b}["));
}

#[test]
fn clauses_keep_their_names_and_marks() {
    let text =
        "let f [@helper] (x : int) requires { [@expl:positive] [@origin] x > 0 } requires { x < 9 } = ()";
    let program = loader().load_text("f.mlw", text).unwrap();
    let function = program.functions.last().unwrap();
    let clauses: Vec<_> =
        function.requires.iter().map(|clause| (clause.name.as_deref(), clause.at_origin)).collect();
    assert_eq!(clauses, [(Some("positive"), true), (None, false)]);
    assert!(function.has_attribute("helper"));
}

#[test]
fn writes_stands_for_the_mutable_parts() {
    let text = "
        use array.Array
        type inner = { mutable a : int; b : int }
        type s = { part : inner; fixed : array int; mutable loose : array int; mutable other : array int }
        val f (s : s) : unit writes { s.part, s.part.a, s.fixed, s.loose, s.other.elts }";
    let program = loader().load_text("f.mlw", text).unwrap();
    let Body::Contract(writes) = &program.functions.last().unwrap().body else { panic!("not a contract") };
    let writes: Vec<_> = writes.iter().map(|write| (&write.place.fields[..], write.keeps_length)).collect();
    assert_eq!(writes, [(&[0, 0][..], false), (&[1], true), (&[2], false), (&[3], true)]);
}

#[test]
fn the_contract_of_a_val_function_is_an_axiom() {
    let text = "val function rate (n : int) : int requires { n > 0 } ensures { result > n }";
    let program = loader().load_text("f.mlw", text).unwrap();
    assert_eq!(program.axioms.iter().map(|axiom| axiom.name.as_deref()).collect::<Vec<_>>(), [Some("rate")]);
}

#[test]
fn axioms_and_lemmas_speak_of_valid_values_alone() {
    let text = "
        type config = { limit : int } invariant { limit > 0 }
        constant chosen : config
        lemma positive : forall c : config. c.limit > 0";
    let program = loader().load_text("f.mlw", text).unwrap();
    assert_eq!(Interpreter::new(&program).call(program.lemmas[0].predicate, &[], &[]), Ok(true.into()));
    let [axiom] = &program.axioms[..] else { panic!("not one axiom") };
    assert_eq!(axiom.name.as_deref(), Some("chosen meets its type's invariant"));
    for (limit, holds) in [(0, false), (1, true)] {
        let mut world = World::default();
        let chosen = OpenFunction::Declared(FunctionId(axiom.predicate.0 - 1), Vec::new());
        world.functions.insert(chosen, Value::tuple([Value::int(limit)]));
        assert_eq!(Interpreter::in_world(&program, &world).call(axiom.predicate, &[], &[]), Ok(holds.into()));
    }
}

#[test]
fn a_false_forall_has_a_witness_however_many_there_are() {
    for (formula, expected) in [
        ("forall x : day. x.number <= 31", "{ number = 32 }"),
        ("forall x. x >= 0", "-1"),
        ("forall x. mem x (singleton 0)", "1"),
        ("forall x y : int. x = y", "0 1"),
        ("forall x y : int. x <> y", "0 0"),
    ] {
        let text = format!("type day = {{ number : int }} let f () requires {{ {formula} }} = ()");
        let program = loader().load_text("f.mlw", &text).unwrap();
        let id = FunctionId(program.functions.len() as u32 - 1);
        let failed = Interpreter::new(&program).failed_requires(id, &[], &[Value::unit()]).unwrap().unwrap();
        let values: Vec<_> = failed.witness.iter().map(|each| each.value.text(&program, &each.ty)).collect();
        assert_eq!(values.join(" "), expected, "{formula}");
    }
}

#[test]
fn every_standard_module_loads() {
    let mut count = 0;
    for file in std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/stdlib")).unwrap() {
        let path = file.unwrap().path();
        let stem = path.file_stem().unwrap().to_str().unwrap();
        for module in
            std::fs::read_to_string(&path).unwrap().lines().filter_map(|line| line.strip_prefix("module "))
        {
            loader().load_text("one.mlw", &format!("use {stem}.{module}")).unwrap();
            count += 1;
        }
    }
    assert!(count > 30);
}

#[test]
fn what_is_probably_a_slip_is_accepted_with_a_warning() {
    let text = "
        type s [@orgin] = { mutable a : int }
        predicate p [@state_equ] [@promise:add] [@extraction:inline] [@review] = true
        let g x [@helper] = x
        let h (x : int) = [@original] x
        val f (s : s) : unit ensures { s.a = old s.a + 1 }";
    let warnings: Vec<_> = loader().load_text("slips.mlw", text).unwrap().warnings().collect();
    let expected = [
        "unknown attribute `orgin` is ignored",
        "unknown attribute `state_equ` is ignored",
        "`[@helper]` cannot mark a name",
        "unknown attribute `original` is ignored",
        "`f` speaks of `old`, but changes nothing: it has no `writes`",
    ];
    assert_eq!(warnings.iter().map(|warning| warning.message()).collect::<Vec<_>>(), expected);
    assert_eq!(warnings[0].to_string(), format!("slips.mlw:2:16: {}", expected[0]));
    assert!(warnings[0].render(false).starts_with("warning: unknown attribute"));
    assert_eq!(warnings[1].help(), Some("did you mean `[@state_eq]`?"));
}
