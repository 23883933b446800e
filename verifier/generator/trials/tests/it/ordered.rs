//! Texts, lists and trees as their callers see them: as the library's types, with tags for their places.

use abelian_crdts::generated::{Int, Tag};
use abelian_crdts::{Error, Replica};

use crate::modules::{board, outline, sequences};

#[test]
fn a_caller_finds_gaps_and_items_by_index_and_they_hold_on_other_replicas() {
    use board::{Calls, Refusal, State};
    let (mut desk, mut phone) = (Replica::<State>::new(), Replica::<State>::new());
    for card in 0..3 {
        let _ = desk.create(card).unwrap();
        let _ = desk.pin(card, &desk.state().order_gap_at(card)).unwrap();
    }
    let (last, front) = (desk.state().order_item_at(2), desk.state().order_gap_at(0));
    assert_eq!(phone.move_(last, &front), Err(Refusal::MoveRequires1));

    phone.merge(&desk.snapshot()).unwrap();
    let _ = desk.unpin(desk.state().order_item_at(0)).unwrap();
    desk.receive(&phone.move_(last, &front).unwrap()).unwrap();
    assert!(desk.state().order().iter().eq(&[Int::new(2), Int::new(1)]));
    assert_eq!(desk.pin(0, &desk.state().order_gap_at(3)), Err(Refusal::PinRequires2));
}

#[test]
fn a_text_reads_as_a_string_and_refuses_what_is_no_character() {
    use sequences::{Calls, Refusal, State};
    let mut replica = Replica::<State>::new();
    for (index, character) in [(0, 'n'), (1, 'e'), (1, 'é')] {
        let _ = replica.write(index, u32::from(character).into()).unwrap();
    }
    for number in [-1, 0xd800, 0x11_0000] {
        assert!(matches!(replica.write(0, number), Err(Refusal::Failed(Error::Invalid(_)))));
    }
    assert_eq!(replica.state().page().text().to_string(), "née");
}

#[test]
fn a_tree_orders_children_by_their_gaps_and_refuses_a_gap_among_other_siblings() {
    use outline::{Calls, Refusal, State};
    let mut replica = Replica::<State>::new();
    let top = Some("top".to_owned());
    let _ = replica.plant("top", &replica.state().tree_gap_at(&None, 0)).unwrap();
    for (node, index) in [("b", 0), ("d", 1), ("c", 1), ("a", 0), ("b", 4)] {
        let _ = replica.nest(node, "top", &replica.state().tree_gap_at(&top, index)).unwrap();
    }
    assert!(replica.state().tree().children(&"top".to_owned()).eq(["a", "c", "d", "b"]));

    let among_children = replica.state().tree_gap_at(&top, 1);
    assert!(matches!(replica.plant("e", &among_children), Err(Refusal::Failed(Error::Invalid(_)))));
    assert_eq!(replica.nest("top", "top", &among_children), Err(Refusal::Failed(Error::Cycle)));
}

/// The interpreter is too slow for a text of many runs and leaves, so this follows `crdts.parts.Path` by hand.
#[test]
fn a_long_text_keeps_the_specs_order_when_gaps_are_between_any_two_places() {
    use sequences::{Calls, Gap, State};
    let mut dice = fastrand::Rng::with_seed(1);
    let mut replica = Replica::<State>::new();
    // Each place with its path, in order. A step is -1 to the left or 1 to the right, with the time that it was
    // made; a last step of 0 makes paths sort as their places do.
    let mut places: Vec<(Vec<(i8, usize)>, Tag)> = Vec::new();
    let mut last = 0;
    for time in 0..600 {
        let previous = if dice.bool() { last } else { dice.usize(..=places.len()) };
        let next = (previous + dice.usize(..24)).saturating_sub(8);
        let [previous, next] = [previous, next].map(|index| places.get(index));
        let gap = Gap { previous: previous.map(|(_, tag)| *tag), next: next.map(|(_, tag)| *tag) };
        let [start, end] = [previous, next].map(|place| place.map(|(path, _)| &path[..path.len() - 1]));
        let path = match (start.unwrap_or_default(), end) {
            (start, Some(end)) if end.starts_with(start) => [end, &[(-1, time), (0, 0)]].concat(),
            (start, _) => [start, &[(1, time), (0, 0)]].concat(),
        };
        let ((_, shown), _) = replica.write_in(&gap).unwrap();
        let tag = *shown.iter().next_back().unwrap();
        last = places.partition_point(|(other, _)| *other < path);
        places.insert(last, (path, tag));
        assert_eq!(replica.state().page_text_place_at(last), tag, "at time {time}");
    }
}
