//! The harness catches a room service that is written by hand and lacks a guard, or builds a wrong `Call`.

use abelian_conformance::{Adapter, Error, FailureKind, Search, Spec};
use abelian_crdts::{AddWinsSet, Change, Crdt, RemoveWinsSet, Replica};
use abelian_nats::{Call, Tokens};
use serde::{Deserialize, Serialize};

const QUOTA: usize = 10;
const GUARDS: [&str; 6] =
    ["no booking", "an open room", "a new id", "a free slot", "quota to spare", "that booking"];

const SPEC: &str = "
    use int.Int, set.Fset, crdts.RemoveWinsSet
    use crdts.AddWinsSet as Bookings
    type booking = { id : int; room : int; slot : int; owner : string }
    type office [@state] = { rooms : remove_wins_set int; bookings : Bookings.t booking }
    function all (s : office) : fset booking = Bookings.elements s.bookings
    predicate is_open (room : int) (s : office) = in_set room s.rooms

    let open_room (room : int) (s : office) = add_element room s.rooms
    let close_room (room : int) (s : office)
      requires { [@origin] forall b. Bookings.mem b s.bookings -> b.room <> room }
    = remove_element room s.rooms
    let book (id room slot : int) (owner : string) (s : office)
      requires { [@origin] is_open room s }
      requires { [@origin] forall b. Bookings.mem b s.bookings -> b.id <> id }
      requires { [@origin] forall b. Bookings.mem b s.bookings -> not (b.room = room /\\ b.slot = slot) }
      requires { [@origin] cardinal (filter (all s) (fun b -> b.owner = owner)) < 10 }
    = Bookings.add { id = id; room = room; slot = slot; owner = owner } s.bookings
    let cancel (id room slot : int) (owner : string) (s : office)
      requires { [@origin] Bookings.mem { id = id; room = room; slot = slot; owner = owner } s.bookings }
    = Bookings.remove { id = id; room = room; slot = slot; owner = owner } s.bookings";

const TOKENS: &str =
    "argtoken book (room, slot) taking  argtoken book room booking  argtoken close_room room closing
    taking conflicts taking  booking conflicts closing";

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
struct Booking {
    id: u32,
    room: u32,
    slot: u32,
    owner: String,
}

#[derive(Clone, Debug, Default, PartialEq, Crdt)]
struct Office {
    rooms: RemoveWinsSet<u32>,
    bookings: AddWinsSet<Booking>,
}

fn service(forgotten: &'static str) -> Adapter<Replica<Office>, Change<Office>> {
    let guard =
        move |name: &'static str, holds: bool| if holds || name == forgotten { Ok(()) } else { Err(name) };
    Adapter::<Replica<Office>, _>::for_replica()
        .operation("open_room", |replica, room, _| replica.update(|office| office.rooms().insert(room)))
        .try_operation("close_room", move |replica, room: u32, _| {
            guard("no booking", replica.state().bookings.iter().all(|booking| booking.room != room))?;
            Ok::<_, &str>(replica.update(|office| office.rooms().remove(room)))
        })
        .try_operation("book", move |replica, (id, room, slot, owner): (u32, u32, u32, String), _| {
            let Office { rooms, bookings } = replica.state();
            guard("an open room", rooms.contains(&room))?;
            guard("a new id", bookings.iter().all(|other| other.id != id))?;
            guard("a free slot", bookings.iter().all(|other| (other.room, other.slot) != (room, slot)))?;
            guard("quota to spare", bookings.iter().filter(|other| other.owner == owner).count() < QUOTA)?;
            Ok::<_, &str>(
                replica.update(|office| office.bookings().insert(Booking { id, room, slot, owner })),
            )
        })
        .try_operation("cancel", move |replica, (id, room, slot, owner), _| {
            let booking = Booking { id, room, slot, owner };
            guard("that booking", replica.state().bookings.contains(&booking))?;
            Ok::<_, &str>(replica.update(|office| office.bookings().remove(&booking)))
        })
        .read("all", |replica, ()| replica.state().bookings.iter().cloned().collect::<Vec<_>>())
        .read("is_open", |replica, room: u32| replica.state().rooms.contains(&room))
}

fn spec() -> Spec {
    Spec::from_text("rooms.mlw", SPEC).unwrap().with_token_text(TOKENS).unwrap()
}

fn kind(outcome: Result<abelian_conformance::Coverage, Error>) -> Option<FailureKind> {
    outcome.err().map(|error| error.failure().unwrap_or_else(|| panic!("{error}")).kind())
}

/// With its random histories cut to one move, it is the steering alone that finds these.
#[test]
fn steering_finds_each_forgotten_guard() {
    for guard in GUARDS {
        let outcome = service(guard).check_with(&spec(), Search::random().steps(1).seed(1));
        assert_eq!(kind(outcome), Some(FailureKind::Refusal), "{guard}");
    }
}

#[test]
#[ignore = "takes some minutes"]
fn long_runs_with_the_default_settings_catch_each_forgotten_guard_in_19_seeds_of_20() {
    for guard in GUARDS {
        let caught = (0..20)
            .filter(|seed| kind(service(guard).check_with(&spec(), Search::random().seed(*seed))).is_some());
        let caught = caught.count();
        println!("{guard}: {caught} of 20");
        assert!(caught >= 19);
    }
}

#[test]
fn the_coverage_counts_each_guard_and_warns_of_one_that_never_failed_alone() {
    let coverage = service("").check_with(&spec(), Search::random().histories(30).seed(1)).unwrap();
    assert!(coverage.lone_refusals("book").iter().all(|count| *count > 0), "{coverage}");
    assert_eq!((coverage.lone_refusals("book").len(), coverage.warnings().len()), (4, 0));

    // Without values of its own making, the search cannot fill the quota.
    let coverage =
        service("").check_with(&spec(), Search::random().histories(60).distinct_values(2).seed(1)).unwrap();
    assert!(
        coverage.warnings().iter().any(|warning| warning.contains("`book`") && warning.ends_with("< 10")),
        "{coverage}"
    );
}

#[test]
fn a_call_with_a_wrong_argument_is_caught() {
    let check = |describe_book: fn((u32, u32, u32, String)) -> Call| {
        let tokens =
            Tokens::parse(TOKENS).unwrap().operation("open_room", &[]).operation("close_room", &["room"]);
        let tokens = tokens.operation("book", &["room", "slot"]).operation("cancel", &[]);
        let adapter = service("")
            .describes("open_room", |_: u32| Call::new("open_room"))
            .describes("close_room", |room: u32| Call::new("close_room").with("room", room))
            .describes("book", describe_book)
            .describes("cancel", |_: (u32, u32, u32, String)| Call::new("cancel"))
            .conflicts(move |first, second| tokens.conflict(first, second));
        kind(adapter.check_with(&spec(), Search::random().histories(10).seed(1)))
    };
    assert_eq!(check(|(_, room, slot, _)| Call::new("book").with("room", room).with("slot", slot)), None);
    assert_eq!(
        check(|(id, room, ..)| Call::new("book").with("room", room).with("slot", id)),
        Some(FailureKind::Tokens)
    );
    assert_eq!(check(|(_, room, ..)| Call::new("book").with("room", room)), Some(FailureKind::Tokens));
}
