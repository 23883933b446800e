//! Why3's lists, and the length of a string.

use crate::support::{check, check_goals, read};

#[test]
fn the_functions_on_lists_mean_what_they_do_in_why3() {
    let header = "use int.Int, option.Option, list.List, list.Length, list.Mem, list.Append, list.Nth
        use list.Reverse, list.HdTl
        function second (l : list int) : int = match l with Cons _ (Cons x _) -> x | _ -> -1 end";
    let all = "forall a b : list int, x y : int.";
    let goals = [
        ("length (a ++ b) = length a + length b", true),
        ("nth 0 (Cons x a) = Some x /\\ nth (-1) a = None /\\ nth (length a) a = None", true),
        ("mem y (Cons x a) <-> y = x \\/ mem y a", true),
        ("reverse (Cons x (Cons y Nil)) = Cons y (Cons x Nil)", true),
        ("Cons x a = Cons y b -> x = y /\\ a = b", true),
        ("tl (Cons x a) = Some a /\\ Cons x a <> Nil", true),
        ("second (Cons x (Cons y a)) = y /\\ second (Cons x Nil) = -1", true),
        ("a ++ b = b ++ a", false),
        ("reverse a = a", false),
        ("hd (a ++ Cons x Nil) = Some x", false),
    ];
    check_goals(header, goals.map(|(goal, truth)| (format!("{all} {goal}"), truth)));
}

#[test]
fn a_string_has_as_many_characters_as_its_length() {
    let goals = [
        ("length \"\" = 0 /\\ length \"né\" = 2", true),
        ("forall s. length s >= 0", true),
        ("forall s. length s = 0 <-> s = \"\"", true),
        ("forall s. length s = 3 -> s <> \"ab\"", true),
        ("forall s t. length s = length t -> s = t", false),
        ("forall s. length s = 2 -> s = \"ab\"", false),
        ("forall s. length s < 200", false),
    ];
    check_goals("use int.Int, string.String", goals);
}

#[test]
fn a_line_that_all_join_at_its_end_diverges() {
    let spec = read("verifier/tests/specs/lists.mlw");
    check(&spec, &["diverges arrive arrive", "diverges arrive serve", "diverges note note"]);
}
