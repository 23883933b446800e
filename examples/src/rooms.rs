//! Meeting rooms, with no double booking and a quota for each owner.
//!
//! The state is made of library CRDTs, and a change carries what a call did to them.
//!
//! Generated from a verified spec. Do not edit it: change the spec, and run
//!
//! ```sh
//! abelian generate rooms/rooms.mlw --tokens rooms/rooms.tokens --output src/rooms.rs
//! ```

#![allow(
    dead_code,
    missing_docs,
    unexpected_cfgs,
    clippy::double_comparisons,
    clippy::enum_variant_names,
    clippy::eq_op,
    clippy::impossible_comparisons,
    clippy::manual_range_contains,
    clippy::nonminimal_bool,
    clippy::overly_complex_bool_expr,
    clippy::redundant_comparisons,
    reason = "the code keeps the shape of its spec"
)]

use std::fmt;

use abelian_crdts::generated::Application;
use abelian_crdts::generated::support::{Fresh, Inspector, update};
use abelian_crdts::{AddWinsSet, Change, Crdt, Error, RemoveWinsSet, Replica};
use serde::{Deserialize, Serialize};

pub use abelian_crdts::generated::{Int, Set};

/// The rooms of one office, and who has booked them.
#[derive(Clone, Debug, Default, PartialEq, Crdt)]
pub struct State {
    rooms: RemoveWinsSet<Int>,
    bookings: AddWinsSet<Booking>,
}

/// One room for one slot. Bookings sort by these fields in turn, so one is found by its room at once.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Booking {
    pub room: u32,
    pub slot: u32,
    pub owner: String,
}

/// An operation with its arguments, for code that treats all alike. [`Calls`] has a method for each.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub enum Call {
    /// Opens a room, unless it was ever closed.
    #[serde(rename = "open_room")]
    OpenRoom { room: u32 },
    /// Closes a room for good.
    #[serde(rename = "close_room")]
    CloseRoom { room: u32 },
    /// Books a room for a slot.
    #[serde(rename = "book")]
    Book { room: u32, slot: u32, owner: String },
    /// Gives up a booking.
    #[serde(rename = "cancel")]
    Cancel { room: u32, slot: u32, owner: String },
}

/// Why a call was refused. It has changed nothing.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Refusal {
    /// `close_room` requires: no booking
    CloseRoomNeedsNoBooking,
    /// `book` requires: an open room
    BookNeedsAnOpenRoom,
    /// `book` requires: a free slot
    BookNeedsAFreeSlot,
    /// `book` requires: quota to spare
    BookNeedsQuotaToSpare,
    /// `cancel` requires: that booking
    CancelNeedsThatBooking,
    /// The guards hold, but this replica cannot make the change: its share of a counter is full, say.
    Failed(Error),
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Refusal::CloseRoomNeedsNoBooking => f.write_str("`close_room` requires: no booking"),
            Refusal::BookNeedsAnOpenRoom => f.write_str("`book` requires: an open room"),
            Refusal::BookNeedsAFreeSlot => f.write_str("`book` requires: a free slot"),
            Refusal::BookNeedsQuotaToSpare => f.write_str("`book` requires: quota to spare"),
            Refusal::CancelNeedsThatBooking => f.write_str("`cancel` requires: that booking"),
            Refusal::Failed(error) => fmt::Display::fmt(error, f),
        }
    }
}

impl std::error::Error for Refusal {}

impl From<Error> for Refusal {
    fn from(error: Error) -> Self {
        Refusal::Failed(error)
    }
}

/// The operations, as methods of a replica. Each checks its guards, and gives the change to send to the
/// other replicas, after its result if it has one.
///
/// # Pitfalls
/// They take no tokens. Two calls that [`conflicts`] names must not be concurrent.
pub trait Calls {
    /// Opens a room, unless it was ever closed.
    fn open_room(&mut self, room: u32) -> Result<Change<State>, Refusal>;

    /// Closes a room for good.
    ///
    /// Its tokens: `closing` for its `room`.
    ///
    /// # Errors
    /// The first of these guards that fails:
    /// - [`Refusal::CloseRoomNeedsNoBooking`] for no booking
    fn close_room(&mut self, room: u32) -> Result<Change<State>, Refusal>;

    /// Books a room for a slot.
    ///
    /// Its tokens: `taking_slot` for its `room` and `slot`; `using_quota` for its `owner`; `booking` for its `room`.
    ///
    /// # Errors
    /// The first of these guards that fails:
    /// - [`Refusal::BookNeedsAnOpenRoom`] for an open room
    /// - [`Refusal::BookNeedsAFreeSlot`] for a free slot
    /// - [`Refusal::BookNeedsQuotaToSpare`] for quota to spare
    fn book(&mut self, room: u32, slot: u32, owner: &str) -> Result<Change<State>, Refusal>;

    /// Gives up a booking.
    ///
    /// # Errors
    /// The first of these guards that fails:
    /// - [`Refusal::CancelNeedsThatBooking`] for that booking
    fn cancel(&mut self, room: u32, slot: u32, owner: &str) -> Result<Change<State>, Refusal>;
}

impl Calls for Replica<State> {
    fn open_room(&mut self, room: u32) -> Result<Change<State>, Refusal> {
        update(self, |state| perform_open_room(state, room)).map(|((), change)| change)
    }

    fn close_room(&mut self, room: u32) -> Result<Change<State>, Refusal> {
        update(self, |state| perform_close_room(state, room)).map(|((), change)| change)
    }

    fn book(&mut self, room: u32, slot: u32, owner: &str) -> Result<Change<State>, Refusal> {
        update(self, |state| perform_book(state, room, slot, owner)).map(|((), change)| change)
    }

    fn cancel(&mut self, room: u32, slot: u32, owner: &str) -> Result<Change<State>, Refusal> {
        update(self, |state| perform_cancel(state, room, slot, owner)).map(|((), change)| change)
    }
}

/// Makes any call, as its method of [`Calls`] does.
///
/// # Errors
/// The first guard that fails.
pub fn issue(replica: &mut Replica<State>, call: &Call) -> Result<Change<State>, Refusal> {
    match call {
        Call::OpenRoom { room } => Calls::open_room(replica, *room),
        Call::CloseRoom { room } => Calls::close_room(replica, *room),
        Call::Book { room, slot, owner } => Calls::book(replica, *room, *slot, owner),
        Call::Cancel { room, slot, owner } => Calls::cancel(replica, *room, *slot, owner),
    }
}

/// Whether the tokens keep two calls apart: one must then have been applied where the other is issued.
pub fn conflicts(first: &Call, second: &Call) -> bool {
    match (first, second) {
        (Call::CloseRoom { room: first_room }, Call::Book { room: second_room, .. }) => {
            first_room == second_room
        }
        (Call::Book { room: first_room, .. }, Call::CloseRoom { room: second_room }) => {
            first_room == second_room
        }
        (
            Call::Book { room: first_room, slot: first_slot, owner: first_owner },
            Call::Book { room: second_room, slot: second_slot, owner: second_owner },
        ) => first_room == second_room && first_slot == second_slot || first_owner == second_owner,
        _ => false,
    }
}

/// The first clause of the invariant that fails. With the tokens enforced, there never is one.
pub fn violation(state: &State) -> Option<&'static str> {
    if state.bookings.iter().any(|booking| !state.rooms.contains(&Int::from(booking.room))) {
        return Some("a booking has a room");
    }
    if state.bookings.iter().any(|one| {
        state
            .bookings
            .range((Booking { room: one.room, slot: one.slot, owner: String::new() })..)
            .take_while(|&other| other.room == one.room && other.slot == one.slot)
            .any(|other| one != other)
    }) {
        return Some("no double booking");
    }
    let fails = {
        let points = state.bookings.iter().map(|each| each.owner.clone()).collect::<Set<_>>();
        points.clone().with(points.fresh()).iter().any(|owner| held(owner, &state.bookings) > quota())
    };
    if fails {
        return Some("nobody is over the quota");
    }
    None
}

fn perform_open_room(state: &mut StateEdit<'_>, room: u32) -> Result<(), Refusal> {
    state.rooms().insert(Int::from(room));
    Ok(())
}

fn perform_close_room(state: &mut StateEdit<'_>, room: u32) -> Result<(), Refusal> {
    if state
        .bookings
        .range((Booking { room, slot: u32::MIN, owner: String::new() })..)
        .take_while(|&booking| booking.room == room)
        .next()
        .is_some()
    {
        return Err(Refusal::CloseRoomNeedsNoBooking);
    }
    state.rooms().remove(Int::from(room));
    Ok(())
}

fn perform_book(state: &mut StateEdit<'_>, room: u32, slot: u32, owner: &str) -> Result<(), Refusal> {
    if !state.rooms.contains(&Int::from(room)) {
        return Err(Refusal::BookNeedsAnOpenRoom);
    }
    if !state.is_free(room, slot) {
        return Err(Refusal::BookNeedsAFreeSlot);
    }
    if held(owner, &state.bookings) >= quota() {
        return Err(Refusal::BookNeedsQuotaToSpare);
    }
    state.bookings().insert(Booking { room, slot, owner: owner.to_owned() });
    Ok(())
}

fn perform_cancel(state: &mut StateEdit<'_>, room: u32, slot: u32, owner: &str) -> Result<(), Refusal> {
    if !state.bookings.contains(&Booking { room, slot, owner: owner.to_owned() }) {
        return Err(Refusal::CancelNeedsThatBooking);
    }
    state.bookings().remove(&Booking { room, slot, owner: owner.to_owned() });
    Ok(())
}

impl State {
    /// The field `rooms`.
    pub fn rooms(&self) -> &RemoveWinsSet<Int> {
        &self.rooms
    }

    /// The field `bookings`.
    pub fn bookings(&self) -> &AddWinsSet<Booking> {
        &self.bookings
    }

    /// Whether nobody has booked a room for a slot.
    pub fn is_free(&self, room: impl Into<Int>, slot: impl Into<Int>) -> bool {
        let room = room.into();
        let slot = slot.into();
        self.bookings
            .range(
                (Booking {
                    room: room.nearest(u32::MIN, u32::MAX),
                    slot: slot.nearest(u32::MIN, u32::MAX),
                    owner: String::new(),
                })..,
            )
            .take_while(|&booking| Int::from(booking.room) == room && Int::from(booking.slot) == slot)
            .next()
            .is_none()
    }
}

fn held(owner: &str, bookings: &AddWinsSet<Booking>) -> Int {
    Int::from(bookings.iter().filter(|&booking| booking.owner == *owner).count())
}

/// The most bookings that one owner may hold.
fn quota() -> Int {
    Int::new(2)
}

impl Application for State {
    type Call = Call;
    type Refusal = Refusal;

    const FINGERPRINT: u64 = 0x9ad60f1c0bdc813e;
    const COMMAND: &'static str =
        "abelian generate rooms/rooms.mlw --tokens rooms/rooms.tokens --output src/rooms.rs";

    fn issue(replica: &mut Replica<State>, call: &Call) -> Result<Change<State>, Refusal> {
        issue(replica, call)
    }

    fn conflicts(first: &Call, second: &Call) -> bool {
        conflicts(first, second)
    }

    fn violation(state: &State) -> Option<&'static str> {
        violation(state)
    }

    fn show_fields(state: &State, inspector: &mut impl Inspector) {
        inspector.see("rooms", &["RemoveWinsSet.elements"], &state.rooms.iter().cloned().collect::<Set<_>>());
        inspector.see(
            "bookings",
            &["AddWinsSet.elements"],
            &state.bookings.iter().cloned().collect::<Set<_>>(),
        );
    }
}

#[cfg(feature = "nats")]
#[allow(unused_imports)]
pub use nats::Service;

#[cfg(feature = "nats")]
mod nats {
    use abelian_nats::async_nats::Client;
    use abelian_nats::{CallError, Document, Options, Tokens};

    use super::*;

    /// The tokens with which the spec was verified.
    const TOKENS: &str = "\
argtoken book (room, slot) taking_slot
argtoken book owner using_quota
argtoken book room booking
argtoken close_room room closing
taking_slot conflicts taking_slot
using_quota conflicts using_quota
booking conflicts closing
";

    /// A replica on NATS. Its methods take the tokens for their arguments, so conflicting calls are never
    /// concurrent. Clones share the replica.
    #[derive(Clone, Debug)]
    pub struct Service(Document<State>);

    impl Service {
        /// Joins the document that the options name, with the verified tokens in the place of any that they have.
        ///
        /// # Errors
        /// Those of [`Options::join`].
        pub async fn join(options: Options, client: Client) -> Result<Self, abelian_nats::Error> {
            let tokens = Tokens::parse(TOKENS)?
                .operation("open_room", &[])
                .operation("close_room", &["room"])
                .operation("book", &["room", "slot", "owner"])
                .operation("cancel", &[]);
            options.tokens(tokens).join(client).await.map(Self)
        }

        /// The state as it is now.
        pub fn state(&self) -> State {
            self.0.state()
        }

        /// The document, to sync, watch, compact or close it. Writing through it would pass the guards by.
        pub fn document(&self) -> &Document<State> {
            &self.0
        }

        /// Makes any call, as its method does.
        ///
        /// # Errors
        /// Those of [`Document::call`].
        pub async fn issue(&self, call: &Call) -> Result<(), CallError<Refusal>> {
            match call {
                Call::OpenRoom { room } => self.open_room(*room).await,
                Call::CloseRoom { room } => self.close_room(*room).await,
                Call::Book { room, slot, owner } => self.book(*room, *slot, owner).await,
                Call::Cancel { room, slot, owner } => self.cancel(*room, *slot, owner).await,
            }
        }

        /// Opens a room, unless it was ever closed.
        pub async fn open_room(&self, room: u32) -> Result<(), CallError<Refusal>> {
            self.0.call(abelian_nats::Call::new("open_room"), |state| perform_open_room(state, room)).await
        }

        /// Closes a room for good.
        ///
        /// Its tokens: `closing` for its `room`.
        ///
        /// # Errors
        /// The first of these guards that fails:
        /// - [`Refusal::CloseRoomNeedsNoBooking`] for no booking
        pub async fn close_room(&self, room: u32) -> Result<(), CallError<Refusal>> {
            self.0
                .call(abelian_nats::Call::new("close_room").with("room", room), |state| {
                    perform_close_room(state, room)
                })
                .await
        }

        /// Books a room for a slot.
        ///
        /// Its tokens: `taking_slot` for its `room` and `slot`; `using_quota` for its `owner`; `booking` for its `room`.
        ///
        /// # Errors
        /// The first of these guards that fails:
        /// - [`Refusal::BookNeedsAnOpenRoom`] for an open room
        /// - [`Refusal::BookNeedsAFreeSlot`] for a free slot
        /// - [`Refusal::BookNeedsQuotaToSpare`] for quota to spare
        pub async fn book(&self, room: u32, slot: u32, owner: &str) -> Result<(), CallError<Refusal>> {
            self.0
                .call(
                    abelian_nats::Call::new("book")
                        .with("room", room)
                        .with("slot", slot)
                        .with("owner", owner),
                    |state| perform_book(state, room, slot, owner),
                )
                .await
        }

        /// Gives up a booking.
        ///
        /// # Errors
        /// The first of these guards that fails:
        /// - [`Refusal::CancelNeedsThatBooking`] for that booking
        pub async fn cancel(&self, room: u32, slot: u32, owner: &str) -> Result<(), CallError<Refusal>> {
            self.0
                .call(abelian_nats::Call::new("cancel"), |state| perform_cancel(state, room, slot, owner))
                .await
        }
    }
}

// How this module stores its data. `abelian generate --output` compares the next module with it.
// stored changes: effects
// stored field rooms: RemoveWinsSet(int)
// stored field bookings: AddWinsSet({room u32, slot u32, owner string})
