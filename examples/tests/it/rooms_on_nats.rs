//! The generated room service, raced by three replicas on a real `nats-server`.

use abelian_examples::rooms::{Refusal, Service, violation};
use abelian_nats::{CallError, Options, async_nats};

use crate::server::Server;

const ROUNDS: u32 = 25;

/// Whether a call was made. One that lost its race must have been refused by this guard.
fn was_made(outcome: Result<(), CallError<Refusal>>, guard: Refusal) -> bool {
    match outcome {
        Ok(()) => true,
        Err(CallError::Refused(refusal)) if refusal == guard => false,
        Err(other) => panic!("{other}"),
    }
}

/// Has every replica send its changes, and then read those of the others.
async fn settle(replicas: &[Service]) {
    for replica in replicas.iter().chain(replicas) {
        replica.document().sync().await.unwrap();
        assert_eq!(violation(&replica.state()), None);
    }
    assert!(replicas.iter().all(|replica| replica.state() == replicas[0].state()));
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs nats-server"]
async fn needs_nats_server_where_no_race_books_a_slot_twice_or_passes_a_quota() {
    let (server, folder) = (Server::start("").unwrap(), tempfile::tempdir().unwrap());
    let mut replicas = Vec::new();
    for name in ["a", "b", "c"] {
        let client = async_nats::connect(server.address()).await.unwrap();
        replicas.push(Service::join(Options::new("office", folder.path().join(name)), client).await.unwrap());
    }
    let [a, b, c] = &replicas[..] else { unreachable!() };
    for round in 0..ROUNDS {
        let (room, spare) = (2 * round, 2 * round + 1);
        let [ann, bob, cyd, dee] = ["ann", "bob", "cyd", "dee"].map(|owner| format!("{owner} {round}"));
        a.open_room(room).await.unwrap();
        a.open_room(spare).await.unwrap();
        settle(&replicas).await;

        let one_slot = tokio::join!(a.book(room, 0, &ann), b.book(room, 0, &bob), c.book(room, 0, &cyd));
        let made = <[_; 3]>::from(one_slot).map(|outcome| was_made(outcome, Refusal::BookNeedsAFreeSlot));
        assert_eq!(made.iter().filter(|made| **made).count(), 1);

        let one_owner = tokio::join!(a.book(room, 1, &dee), b.book(room, 2, &dee), c.book(room, 3, &dee));
        let made = <[_; 3]>::from(one_owner).map(|outcome| was_made(outcome, Refusal::BookNeedsQuotaToSpare));
        assert_eq!(made.iter().filter(|made| **made).count(), 2);

        let (booked, closed) = tokio::join!(b.book(spare, 0, &ann), c.close_room(spare));
        assert_ne!(
            was_made(booked, Refusal::BookNeedsAnOpenRoom),
            was_made(closed, Refusal::CloseRoomNeedsNoBooking)
        );
        settle(&replicas).await;
    }
}
