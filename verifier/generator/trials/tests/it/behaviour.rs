//! What the comparison with the interpreter does not show: names, Rust types, and stored data.

use abelian_crdts::generated::support::{Origin, check_depth};
use abelian_crdts::generated::{Int, Shipped, made_up};
use abelian_crdts::{Change, Error, GCounter, Replica};
use serde::{Deserialize, Serialize};
use serde_json::json;

use crate::modules::{bank, bodies, ledger, ledger_grown, library, own_code, quantifiers, tickets};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Code(char);

pub fn price(code: &Code) -> Int {
    u32::from(code.0).into()
}

#[test]
fn a_call_has_the_specs_names_in_json() {
    let calls = [
        (
            own_code::Call::Stock { c: Code('a'), shelf: 1, count: 2 },
            json!({"stock": {"c": "a", "shelf": 1, "count": 2}}),
        ),
        (own_code::Call::Close {}, json!({"close": {}})),
    ];
    for (call, json) in calls {
        assert_eq!(
            (serde_json::to_value(&call).unwrap(), serde_json::from_value(json.clone()).ok()),
            (json, Some(call))
        );
    }
    let reserved = bodies::Call::Update { loop_: bodies::Result2::Self2 };
    assert_eq!(serde_json::to_value(reserved).unwrap(), json!({"update": {"loop": "Self"}}));
    assert!(
        serde_json::from_value::<own_code::Call>(json!({"stock": {"c": "a", "shelf": 256, "count": 2}}))
            .is_err()
    );
    assert!((0..50).all(|seed| made_up::<bodies::Call>(seed).is_some()));
}

#[test]
fn own_types_and_functions_run_and_each_guard_has_its_refusal() {
    use own_code::{Calls, Refusal, State, violation};
    let mut replica = Replica::<State>::new();
    let _ = replica.stock(&Code('a'), u8::MAX, 2).unwrap();
    let state = replica.state();
    assert_eq!((state.worth(), state.last_shelf()), (&Int::new(194), 255));
    assert!(state.is_on(&Code('a'), 255) && !state.is_on(&Code('a'), 256) && !state.is_on(&Code('a'), -1));
    assert_eq!(replica.stock(&Code('a'), u8::MAX, 0), Err(Refusal::StockNeedsAFreeShelf));
    assert_eq!(replica.stock(&Code('a'), 0, 0).unwrap_err().to_string(), "`stock` requires: `count > 0`");
    assert_eq!(violation(replica.state()), None);
    let _ = replica.stock(&Code('b'), 0, u16::MAX).unwrap();
    assert_eq!(violation(replica.state()), Some("the worth is small"));
}

#[test]
fn an_argument_that_breaks_its_types_invariant_is_refused() {
    use quantifiers::{Calls, Refusal, Seat, Shape, State};
    let seat = Seat { row: Int::new(3), number: Int::new(1) };
    assert_eq!(Replica::<State>::new().draw(&Shape::Dot, &seat), Err(Refusal::DrawInvalidY));
}

#[test]
fn a_plain_integer_outgrows_every_word_and_a_full_counter_refuses_at_the_origin() {
    use bank::Calls as _;
    use tickets::Calls as _;
    let (mut branch, mut other) = (Replica::<bank::State>::new(), Replica::<bank::State>::new());
    let mut office = Replica::<tickets::State>::new();
    for round in 0..3 {
        other
            .receive(&Change::from_bytes(&branch.deposit(0, i64::MAX).unwrap().to_bytes().unwrap()).unwrap())
            .unwrap();
        assert_eq!(
            office.release(i64::MAX).err(),
            (round == 2).then_some(tickets::Refusal::Failed(Error::Overflow))
        );
    }
    assert_eq!(other.state().balances().get(&Int::new(0)), Some(&Int::from(3 * i128::from(i64::MAX))));
    assert_eq!(
        (office.state().released().value(), tickets::violation(office.state())),
        (u128::from(u64::MAX - 1), None)
    );
}

#[test]
fn a_state_of_library_crdts_starts_as_its_spec_does() {
    assert_eq!(library::State::default().last(), ("none".to_owned(), Int::new(7)));
}

#[test]
fn stored_data_survives_a_new_field_constructor_and_operation() {
    use ledger::Calls as _;
    use ledger_grown::Calls as _;
    let mut old = Replica::<ledger::State>::new();
    let _ = old.add(4).unwrap();
    let saved = old.save().unwrap();
    let later = [old.add(2).unwrap(), old.close().unwrap()];

    let mut new = Replica::<ledger_grown::State>::load(&saved).unwrap();
    new.receive(&Change::from_bytes(&later[0].to_bytes().unwrap()).unwrap()).unwrap();
    new.receive(&serde_json::from_value(serde_json::to_value(&later[1]).unwrap()).unwrap()).unwrap();
    let state = new.state();
    assert_eq!(
        (state.total(), state.status(), state.limit()),
        (&Int::new(14), ledger_grown::Status::Closed, &Int::new(7))
    );

    // The old program refuses what it does not know, and loses nothing by skipping it.
    let grown = Replica::<ledger::State>::load(&new.save().unwrap());
    assert!(matches!(&grown, Err(Error::UnknownField(name)) if name == "limit"), "{grown:?}");
    let unknown = Change::<ledger::State>::from_bytes(&new.audit().unwrap().to_bytes().unwrap());
    assert!(unknown.unwrap_err().to_string().contains("`audit`"));
}

#[test]
fn a_call_without_its_origin_values_is_refused_whole() {
    let mut replica = Replica::<ledger::State>::new();
    let forged = replica.try_update(|state| state.apply(Shipped::new(ledger::Call::Add { amount: 4 })));
    assert!(forged.is_err() && *replica.state() == ledger::State::default());
}

#[test]
fn a_fork_whose_sides_drew_the_same_tag_is_not_merged() {
    let insert = |name: &str| library::Call::Insert { name: name.into(), w: 1 };
    let mut first = Replica::<library::State>::new();
    let _ = library::issue(&mut first, &insert("before")).unwrap();
    let (backup, at_fork) = (first.save().unwrap(), first.snapshot());
    let mut second = Replica::<library::State>::resume(first.id(), &backup).unwrap();
    let _ = library::issue(&mut first, &insert("one")).unwrap();
    let _ = library::issue(&mut second, &insert("other")).unwrap();
    assert!(matches!(second.merge_fork(&first.snapshot(), &at_fork), Err(Error::CannotMergeFork(_))));
}

#[test]
fn a_value_that_would_leave_the_state_too_deep_to_save_is_refused() {
    #[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
    struct Nest(Vec<Nest>);

    let change = Replica::<GCounter>::new().try_update(|counter| counter.increment(1)).unwrap().id();
    for (levels, fits) in [(20, true), (70, false)] {
        let nest = (0..levels).fold(Nest(Vec::new()), |inner, _| Nest(vec![inner]));
        let mut issuer = Origin::issuing(change, 0);
        issuer.value(|_| nest.clone());
        assert_eq!(issuer.ship(()).is_ok(), fits);
        assert_eq!(check_depth(&nest).is_ok(), fits);
        assert_eq!(check_depth(&serde_json::to_value(&nest).unwrap()).is_ok(), fits);
    }
}
