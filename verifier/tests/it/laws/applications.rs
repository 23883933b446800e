//! Applications built on the library's specs get the verdicts that their authors would expect.

use abelian_verifier::Status;

use crate::support::{report, table};

#[track_caller]
pub(super) fn check_needs_nothing(spec: &str) {
    let report = report(spec);
    assert_eq!(table(&report), [""; 0], "\n{}", report.to_text(Default::default()));
    assert!(report.ships_effects);
}

#[test]
fn a_ticket_shop_needs_no_token() {
    let spec = "
        use int.Int
        use abelian.Origin
        use crdts.BoundedCounter as Stock
        use crdts.GCounter as Count
        type state [@state] = { left : Stock.t; sold : Count.t; printed : Count.t }
          invariant { Stock.value left + Count.value sold = Count.value printed }
          invariant { Count.value sold <= Count.value printed }
        let print (n : int) (s : state) requires { n > 0 } = Stock.increment n s.left; Count.increment n s.printed
        let sell (n : int) (s : state) requires { n > 0 } = if Stock.decrement n s.left then Count.increment n s.sold
        let share (r : replica) (n : int) (s : state) requires { n > 0 } = Stock.transfer r n s.left";
    check_needs_nothing(spec);
}

#[test]
fn bounds_that_every_write_meets_hold_of_each_register() {
    let spec = "
        use int.Int
        use option.Option
        use crdts.Map as Map
        use crdts.LwwRegister as Last
        use crdts.MvRegister as Many
        use crdts.MaxRegister as Most
        use crdts.in_map.LwwRegister as Price
        type state [@state] = { last : Last.t int; many : Many.t int; most : Most.t; prices : Map.t int (Price.entry int) }
          invariant { Last.get last > 0 /\\ Most.get_or 1 most > 0 /\\ forall v. Many.holds v many -> v > 0 }
          invariant { forall item v. Price.holds v (Map.get item prices) -> v > 0 }
          by { last = Last.make 1; many = Many.empty (); most = Most.empty (); prices = Map.empty () }
        let write (v : int) (s : state)
          requires { v > 0 } ensures { Last.get s.last = v }
        = Last.set v s.last; Many.set v s.many; Most.set v s.most
        let reprice (item v : int) (s : state)
          requires { v > 0 } ensures { Price.get (Map.get item s.prices) = Some v }
        = let price = Map.edit item s.prices in Price.set v price; Map.put item price s.prices
        let delist (item : int) (s : state) = Map.remove item s.prices";
    check_needs_nothing(spec);
}

/// A member's team must exist. `join` adds the team again, and `disband` removes an empty one.
fn teams(module: &str, contains: &str, insert: &str) -> String {
    format!(
        "use set.Fset
         use crdts.{module} as Teams
         type state [@state] = {{ teams : Teams.t int; mutable members : fset (int, int) }}
           invariant {{ forall member team. mem (member, team) members -> Teams.{contains} team teams }}
         let join (member team : int) (s : state) = Teams.{insert} team s.teams; s.members <- add (member, team) s.members
         let disband (team : int) (s : state)
           requires {{ [@origin] forall member. not (mem (member, team) s.members) }}
         = Teams.remove team s.teams"
    )
}

#[test]
fn which_of_add_and_remove_wins_decides_referential_integrity() {
    let stable = |spec: String| report(&spec).pair("join", "disband").unwrap().stable;
    assert_eq!(stable(teams("AddWinsSet", "mem", "add")), Status::Proved);
    assert_eq!(stable(teams("CausalRemoveWinsSet", "contains", "insert")), Status::Refuted);
}
