//! Executions that reach a conflict, and causal dependencies.

use abelian_verifier::{ClauseKind, Execution, Reach};

use crate::support::{explained, patient, read, report_with};

/// Each call is issued once, and no replica applies one before all that its issuer had applied.
pub fn assert_well_formed(execution: &Execution) {
    let histories: Vec<Vec<_>> = execution
        .replicas
        .iter()
        .map(|replica| replica.events.iter().map(|event| event.call).collect())
        .collect();
    for call in 0..execution.calls.len() {
        let issuers = execution.replicas.iter().zip(&histories).filter_map(|(replica, history)| {
            Some(&history[..replica.events.iter().position(|event| event.call == call && event.issued)?])
        });
        let [past] = issuers.collect::<Vec<_>>()[..] else { panic!("{execution:#?}") };
        for history in &histories {
            let before = history.iter().position(|each| *each == call).map(|at| &history[..at]);
            assert!(
                before.is_none_or(|before| past.iter().all(|each| before.contains(each))),
                "{execution:#?}"
            );
        }
    }
    let faults = execution.replicas.iter().filter(|replica| replica.fails).count();
    assert_eq!(faults, usize::from(execution.clause.is_some()), "{execution:#?}");
}

#[track_caller]
fn reach(spec: &str, tokens: &str, [first, second]: [&str; 2]) -> Result<Execution, Reach> {
    let found = explained(spec, tokens).pair(first, second).unwrap().reachability[0].clone();
    found.execution.inspect(assert_well_formed).ok_or(found.status)
}

#[track_caller]
fn calls(spec: &str, tokens: &str, pair: [&str; 2]) -> Vec<String> {
    reach(spec, tokens, pair).unwrap().calls.into_iter().map(|call| call.text).collect()
}

#[test]
fn the_scene_is_set_by_earlier_calls() {
    let execution = reach(&read("examples/school/school.mlw"), "", ["enroll", "remCourse"]).unwrap();
    let calls: Vec<_> = execution.calls.iter().map(|call| &call.text).collect();
    assert_eq!(calls, ["addStudent 1", "addCourse 1", "enroll 1 1", "remCourse 1"]);
    assert_eq!(execution.clause.unwrap().kind, ClauseKind::Invariant);
}

#[test]
fn a_room_is_filled_seat_by_seat() {
    let spec = "
        type state [@state] = { mutable seated : fset int } invariant { cardinal seated <= 20 }
        let sit (student : int) (s : state) requires { student > 0 /\\ cardinal s.seated < 20 }
        = s.seated <- add student s.seated";
    assert_eq!(calls(spec, "", ["sit", "sit"]).len(), 19 + 2);
}

#[test]
fn an_execution_obeys_the_tokens() {
    let tokens = "argtoken withdraw amount debit  debit conflicts debit";
    let execution = reach(&read("examples/bank/bank.mlw"), tokens, ["withdraw", "withdraw"]).unwrap();
    let [.., first, second] = &execution.calls[..] else { panic!("too few calls") };
    assert!(first.arguments[0] == second.arguments[0] && first.arguments[1] != second.arguments[1]);
}

#[test]
fn the_solver_finds_arguments_that_nothing_hints_at() {
    let spec = "
        type state [@state] = { mutable open_ : bool; mutable used : bool }
        let unlock (code : int) (s : state) requires { code = 4711 } = s.open_ <- true
        let enter (s : state) requires { s.open_ /\\ not s.used } = s.used <- true";
    assert_eq!(calls(spec, "", ["enter", "enter"]), ["unlock 4711", "enter", "enter"]);
}

#[test]
fn operations_known_by_their_contracts_are_run_too() {
    let spec = "
        type state [@state] = { mutable n : int } invariant { n >= 0 }
        val up (s : state) : unit writes { s.n } ensures { s.n = old s.n + 1 }
        val down (s : state) : unit requires { s.n > 0 } writes { s.n } ensures { s.n = old s.n - 1 }";
    assert_eq!(calls(spec, "", ["down", "down"]), ["up", "down", "down"]);
}

#[test]
fn a_third_replica_issues_a_call_from_an_older_state() {
    let spec = "
        type state [@state] = { mutable late : bool; mutable x : int }
        let advance (s : state) = s.late <- true
        let early (s : state) requires { [@origin] not s.late } = s.x <- 1
        let later (s : state) requires { [@origin] s.late } = s.x <- 2";
    assert_eq!(reach(spec, "", ["early", "later"]).unwrap().replicas.len(), 3);
    let tokens = "token advance a  token early e  a conflicts e";
    assert_eq!(reach(spec, tokens, ["early", "later"]).unwrap_err(), Reach::NotFound);
}

/// A delete forgets the stamp that would have beaten an older write, whose replica's clock is behind.
#[test]
fn the_solver_finds_origin_values() {
    let spec = "
        use int.Int, option.Option, abelian.Origin
        type t [@state] = { mutable stamp : option int }
        let put (s : t) =
          let now = clock () in let _id = fresh_tag () in
          let time = [@origin] (match s.stamp with Some held -> if now > held then now else held + 1 | None -> now end) in
          match s.stamp with Some held -> if held < time then s.stamp <- Some time | None -> s.stamp <- Some time end
        let delete (s : t) = let seen = [@origin] s.stamp in if s.stamp = seen then s.stamp <- None";
    let execution = reach(spec, "", ["put", "delete"]).unwrap();
    let text = explained(spec, "").to_text(Default::default());
    assert!(text.contains("put [A] ships clock () = ") && text.contains("issues    put [B]"), "{text}");
    let operations: Vec<_> = execution.calls.iter().map(|call| &call.operation).collect();
    assert_eq!(operations, ["put", "put", "delete"]);
}

#[test]
fn both_calls_may_have_missed_an_earlier_one() {
    let spec = "
        type state [@state] = { mutable late : bool; mutable x : int }
        let advance (s : state) = s.late <- true
        let write (v : int) (s : state) requires { [@origin] not s.late } = if s.late then s.x <- v";
    assert_eq!(reach(spec, "", ["write", "write"]).unwrap().replicas.len(), 4);
}

#[test]
fn a_search_that_gives_up_does_not_blame_the_invariant() {
    // Only a counterexample to Fermat's theorem for cubes would open it.
    let spec = "
        type state [@state] = { mutable is_open : bool; mutable x : int }
        let unlock (a b c : int) (s : state) requires { a > 0 /\\ b > 0 /\\ c > 0 } =
          if a * a * a + b * b * b = c * c * c then s.is_open <- true
        let write (v : int) (s : state) requires { s.is_open } = s.x <- v";
    let options = patient().with_explanations(true).with_timeout(std::time::Duration::from_millis(300));
    let report = report_with(spec, "token unlock u token write w u conflicts u u conflicts w", &options);
    let found = &report.pair("write", "write").unwrap().reachability[0];
    assert_eq!((found.status, found.none_up_to), (Reach::GaveUp, 2));
    let text = report.to_text(Default::default());
    assert!(text.contains("search gave up") && !text.contains("too weak"), "{text}");
}

#[test]
fn a_conflict_that_no_execution_reaches_points_at_the_invariant() {
    let spec = "
        type state [@state] = { mutable n : int }
        let grow (s : state) = s.n <- s.n + 2
        let odd (s : state) requires { s.n <> 3 } = ()";
    let report = explained(spec, "");
    let found = &report.pair("grow", "odd").unwrap().reachability[0];
    assert_eq!((found.status, found.none_up_to), (Reach::NotFound, 5));
    let text = report.to_text(Default::default()).split_whitespace().collect::<Vec<_>>().join(" ");
    assert!(text.contains("No execution of up to 5 calls"), "{text}");
    assert!(text.contains("the invariant may be too weak") && text.contains("Refuted:"), "{text}");
}

#[test]
fn the_search_starts_from_the_witness_and_needs_a_valid_state() {
    let spec = |by: &str| {
        format!(
            "type t [@state] = {{ mutable n : int }} invariant {{ n > 0 }} {by}
             let take (s : t) requires {{ s.n > 1 }} = s.n <- s.n - 1"
        )
    };
    assert_eq!(calls(&spec("by { n = 4 }"), "", ["take", "take"]).len(), 2 + 2);
    assert_eq!(reach(&spec(""), "", ["take", "take"]).unwrap_err(), Reach::NoInitialState);
}

#[test]
fn an_operation_depends_on_those_that_can_enable_it() {
    let report = explained(&read("examples/school/school.mlw"), "");
    let found: Vec<_> =
        report.dependencies.iter().map(|each| format!("{} {}", each.operation, each.on)).collect();
    assert_eq!(found, ["enroll addStudent", "enroll addCourse", "remCourse addCourse"]);
}
