//! Every type of the language crosses to Rust and back.

use std::collections::{BTreeMap, BTreeSet, HashSet};

use abelian_conformance::{Adapter, Coverage, Delivery, Error};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::{failure, quick, spec};

/// Stores an argument of type `ty` as a `T`, and reads it back through `show`.
fn echo<T, U>(ty: &str, show: fn(T) -> U) -> Result<Coverage, Error>
where
    T: Clone + DeserializeOwned + 'static,
    U: Serialize + 'static,
{
    let spec = spec(&format!(
        "use int.Int use option.Option use set.Fset as S use seq.Seq as Q use fmap.Fmap as M
         type user
         type point = {{ x : int; label : string }}
         type shape = Dot | Circle int | Line point point
         type t [@state] = {{ mutable held : option ({ty}) }}
         let ghost write (value : {ty}) (s : t) : unit = s.held <- Some value"
    ));
    Adapter::new(|_| None)
        .operation("write", |held, value: T, _| held.insert(value).clone())
        .read("held", move |held, ()| held.clone().map(show))
        .receives(Delivery::Causal, |held, value| *held = Some(value))
        .exactly_once()
        .check_with(&spec.with_token_text("token write w\nw conflicts w").unwrap(), quick().histories(15))
}

#[track_caller]
fn round_trips<T: Clone + Serialize + DeserializeOwned + 'static>(ty: &str) {
    echo(ty, |value: T| value).unwrap();
}

#[derive(Clone, Serialize, Deserialize)]
struct Point {
    label: String,
    x: u8,
}

#[derive(Clone, Serialize, Deserialize)]
enum Shape {
    Line(Point, Point),
    Circle(i64),
    Dot,
}

#[derive(Clone, Serialize, Deserialize)]
struct UserId(u32);

#[test]
fn values_round_trip() {
    round_trips::<i128>("int");
    round_trips::<std::num::NonZeroU8>("int");
    round_trips::<UserId>("user");
    round_trips::<(bool, String)>("(bool, string)");
    round_trips::<Option<Option<u8>>>("option (option int)");
    round_trips::<Point>("point");
    round_trips::<Shape>("shape");
    round_trips::<HashSet<(u8, i8)>>("S.fset (int, int)");
    round_trips::<Vec<String>>("Q.seq string");
    round_trips::<BTreeMap<(u8, bool), BTreeSet<u8>>>("M.fmap (int, bool) (S.fset int)");
    echo("int", |number: i64| number.to_string()).unwrap();
}

#[test]
fn signed_types_meet_negative_numbers_and_sequences_keep_their_order() {
    failure(echo("int", i64::abs));
    failure(echo("Q.seq int", |items: Vec<u8>| items.into_iter().rev().collect::<Vec<_>>()));
    echo("S.fset int", |items: Vec<u8>| items.into_iter().rev().collect::<Vec<_>>()).unwrap();
}

#[test]
fn a_missing_variant_or_field_is_a_misfit() {
    #[derive(Clone, Serialize, Deserialize)]
    enum Round {
        Dot,
        Circle(u8),
    }
    #[derive(Serialize)]
    struct Unlabelled {
        x: u8,
    }
    let message = |outcome: Result<Coverage, Error>| outcome.unwrap_err().to_string();
    assert!(message(echo("shape", |shape: Round| shape)).contains("unknown variant `Line`"));
    let unlabelled = message(echo("point", |point: Point| Unlabelled { x: point.x }));
    assert!(unlabelled.contains("the struct `Unlabelled` where the spec has `point`"), "{unlabelled}");
}
