//! Loops, which the solver knows by their summaries and counterexamples replay round by round.

use crate::support::check;

#[test]
fn a_raise_for_everyone_and_a_cascading_delete_get_their_table() {
    let expected = ["diverges raise_all hire", "diverges join disband", "unstable join disband"];
    check(include_str!("../specs/loops.mlw"), &expected);
}

#[test]
fn a_bound_that_some_round_breaks_is_found() {
    let spec = "
        use int.Int, set.Fset, array.Array
        type state [@state] = { cells : array int }
        let clear (indices : fset int) (s : state) = for i in indices do s.cells[i] <- 0 done";
    check(spec, &["unsafe clear"]);
}

#[test]
fn a_loop_over_the_origins_set_commutes_with_what_changes_the_set() {
    let spec = "
        use int.Int, set.Fset, map.Map
        type state [@state] = { mutable staff : fset int; mutable pay : map int int }
        let hire (e : int) (s : state) = s.staff <- add e s.staff
        let here (s : state) = for e in s.staff do s.pay <- s.pay[e <- s.pay[e] + 1] done
        let there (s : state) = for e in [@origin] s.staff do s.pay <- s.pay[e <- s.pay[e] + 1] done";
    check(spec, &["diverges hire here"]);
}

#[test]
fn a_loop_may_remove_from_a_library_set() {
    let spec = "
        use set.Fset
        use crdts.AddWinsSet as Tags
        type state [@state] = { tags : Tags.t int } invariant { Tags.mem 0 tags \\/ Tags.mem 1 tags }
        let tag (t : int) (s : state) = Tags.add t s.tags
        let untag (unwanted : fset int) (s : state)
          requires { exists t. (t = 0 \\/ t = 1) /\\ not (mem t unwanted) /\\ Tags.mem t s.tags }
        = for t in unwanted do Tags.remove t s.tags done";
    check(spec, &["unstable untag untag"]);
}

#[test]
fn a_precondition_of_a_val_that_some_round_breaks_is_found() {
    let spec = "
        use int.Int, set.Fset, map.Map
        type state [@state] = { mutable keys : fset int; mutable table : map int int }
        val positive (x : int) : int requires { x > 0 } ensures { result = x }
        let fill (s : state) = for x in s.keys do s.table <- s.table[x <- positive x] done";
    check(spec, &["unsafe fill"]);
}

#[test]
fn a_counted_loop_includes_both_bounds_in_either_direction() {
    for rounds in ["i = 1 to n", "i = n downto 1"] {
        let spec = |invariant: &str| {
            format!(
                "use int.Int, set.Fset
                type state [@state] = {{ mutable days : fset int }} invariant {{ forall d. mem d days -> {invariant} }}
                let fill (n : int) (s : state) requires {{ n <= 7 }} = for {rounds} do s.days <- add i s.days done"
            )
        };
        check(&spec("1 <= d <= 7"), &[]);
        check(&spec("1 < d"), &["unsafe fill"]);
        check(&spec("d < 7"), &["unsafe fill"]);
    }
}
