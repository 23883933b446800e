//! Bounds on filtered and grouped counts and sums are decided whatever the constant.

use crate::support::{check, check_with_tokens};

#[test]
fn a_capacity_for_each_group() {
    for capacity in [3, 30, 5_000] {
        let spec = format!(
            "use int.Int, set.Fset
            function crew (ship : int) (aboard : fset (int, int)) : int =
              cardinal (filter aboard (fun entry -> let (_, on) = entry in on = ship))
            type fleet [@state] = {{ mutable aboard : fset (int, int) }}
              invariant {{ forall ship. crew ship aboard <= {capacity} }}
            let board (sailor ship : int) (s : fleet) requires {{ crew ship s.aboard < {capacity} }}
            = s.aboard <- add (sailor, ship) s.aboard"
        );
        check(&spec, &["unstable board board"]);
        check_with_tokens(&spec, "argtoken board ship t t conflicts t", &[]);
    }
}
