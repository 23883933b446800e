//! Histories that have broken other libraries.

use abelian_crdts::{Change, Edit, Error, Replica, Tree};

use super::plain::Plain;
use super::{edit, sharing, sync};
use crate::page::{Page, replica};
use crate::support::{refusal, through_json};

/// Types a word at an index, a change for each character.
fn type_word(replica: &mut Replica<Page>, index: usize, word: &str, backwards: bool) {
    for step in 0..word.len() {
        let (at, letter) = if backwards { (index, word.len() - 1 - step) } else { (index + step, step) };
        let _ = edit(replica, |page| page.text().insert(at, &word[letter..=letter]));
    }
}

#[test]
fn words_typed_at_one_place_stay_whole() {
    for (base, index) in [("", 0), ("[]", 0), ("[]", 1), ("[]", 2)] {
        for directions in 0..4 {
            let [mut a, mut b] = sharing(|page| page.text().insert(0, base));
            type_word(&mut a, index, "left", directions & 1 > 0);
            type_word(&mut b, index, "right", directions & 2 > 0);
            assert_eq!(
                sync(&mut a, &mut b).text.to_string(),
                [&base[..index], "leftright", &base[index..]].concat()
            );
        }
    }
}

#[test]
fn a_run_that_two_authors_typed_backwards_stays_whole() {
    let [mut a, mut b, mut c] = [1, 2, 3].map(replica);
    a.receive(&edit(&mut c, |page| page.text().insert(0, "x"))).unwrap();
    type_word(&mut a, 0, "y", false);
    type_word(&mut b, 0, "Z", false);
    assert_eq!(sync(&mut a, &mut b).text.to_string(), "Zyx");
}

#[test]
fn half_a_character_is_refused() {
    let [mut a] = sharing(|page| page.text().insert(0, "🦀🦞"));
    let text = a.state().text.clone();
    let errors = [
        refusal(&mut a, |a| a.try_update(|page| page.text().insert_utf16(1, "x"))),
        refusal(&mut a, |a| a.try_update(|page| page.text().insert_utf8(1, "x"))),
        refusal(&mut a, |a| a.try_update(|page| page.text().remove_utf16(..1))),
        refusal(&mut a, |a| a.try_update(|page| page.text().remove_utf8(1..))),
        text.cursor_utf16(1).unwrap_err(),
        text.cursor_utf8(1).unwrap_err(),
    ];
    assert!(
        errors.iter().all(|error| matches!(error, Error::InsideCharacter { offset: 1, .. })),
        "{errors:?}"
    );
}

#[test]
fn a_cursor_on_removed_text_stays_where_that_was() {
    let [mut a, mut b] = sharing(|page| page.text().insert(0, "abcde"));
    let cursors =
        [a.state().text.cursor(2), a.state().text.cursor_after(3)].map(|it| through_json(&it.unwrap()));
    let _ = (edit(&mut b, |page| page.text().remove(2..3)), edit(&mut a, |page| page.text().insert(0, "XY")));
    assert_eq!(b.state().text.index_of(&a.state().text.cursor(0).unwrap()), None);
    assert_eq!(sync(&mut a, &mut b).text.slice(4..).unwrap(), "de");
    for replica in [a, b] {
        assert_eq!(cursors.map(|cursor| replica.state().text.index_of(&cursor)), [Some(4); 2]);
    }
}

#[test]
fn an_item_that_is_moved_twice_is_there_once() {
    let [mut a, mut b] = sharing(|page| (0..3).try_for_each(|item| page.list().push(item)));
    let cursor = a.state().list.cursor(0).unwrap();
    let _ = (edit(&mut a, |page| page.list().move_to(0, 1)), edit(&mut b, |page| page.list().move_to(0, 2)));
    let list = sync(&mut a, &mut b).list;
    assert!(list.iter().eq(&[1, 2, 0]));
    assert_eq!(list.index_of(&cursor), Some(2));
}

#[test]
fn a_removal_beats_a_move() {
    let [mut a, mut b] = sharing(|page| (0..3).try_for_each(|item| page.list().push(item)));
    let _ = (edit(&mut a, |page| page.list().remove(0)), edit(&mut b, |page| page.list().move_to(0, 2)));
    assert!(sync(&mut a, &mut b).list.iter().eq(&[1, 2]));
}

#[test]
fn of_two_moves_that_would_make_a_cycle_one_holds() {
    let [mut a, mut b] = sharing(|page| page.tree().insert(1, None, 0).and(page.tree().insert(2, None, 1)));
    let _ = edit(&mut a, |page| page.tree().move_to(&1, Some(&2), 0));
    let _ = edit(&mut b, |page| page.tree().move_to(&2, Some(&1), 0));
    assert!(sync(&mut a, &mut b).tree.iter().eq([(&2, 0), (&1, 1)]));
}

#[test]
fn a_key_that_is_inserted_again_sheds_only_the_children_that_are_still_its_own() {
    let [mut a, mut b] = sharing(|page| {
        page.tree().insert(1, None, 0)?;
        [2, 3].into_iter().try_for_each(|child| page.tree().insert(child, Some(&1), 0))
    });
    let _ = edit(&mut a, |page| page.tree().move_to(&2, None, 0));
    let _ = edit(&mut b, |page| page.tree().remove(&1).and(page.tree().insert(1, None, 0)));
    assert!(sync(&mut a, &mut b).tree.iter().eq([(&2, 0), (&1, 0)]));
}

#[test]
fn texts_that_are_started_under_one_key_are_one() {
    let [mut a, mut b] = [1, 2].map(replica);
    let _ = edit(&mut a, |page| page.pages().update(0, |page| page.text().insert(0, "one")));
    let _ = edit(&mut b, |page| page.pages().update(0, |page| page.text().insert(0, "two")));
    assert_eq!(sync(&mut a, &mut b).pages.get(&0).unwrap().text.to_string(), "onetwo");
}

#[test]
fn what_is_typed_under_a_removed_key_stays() {
    let [mut a, mut b] = sharing(|page| page.pages().update(0, |page| page.text().insert(0, "ab")));
    let _ = b.update(|page| page.pages().remove(&0));
    let _ = edit(&mut a, |page| page.pages().update(0, |page| page.text().insert(1, "c")));
    assert_eq!(sync(&mut a, &mut b).pages.get(&0).unwrap().text.to_string(), "c");
}

#[test]
fn what_is_put_in_a_tree_under_a_removed_key_stays_with_its_ancestors() {
    fn tree(
        replica: &mut Replica<Page>,
        write: impl FnOnce(&mut Edit<'_, Tree<u8>>) -> Result<(), Error>,
    ) -> Change<Page> {
        edit(replica, |page| page.pages().update(0, |page| write(&mut page.tree())))
    }
    let nodes = |page: Page| {
        Vec::from_iter(page.pages.get(&0).unwrap().tree.iter().map(|(node, depth)| (*node, depth)))
    };
    let [mut a, mut b] = [1, 2].map(replica);
    let shared = [(1, None), (2, Some(1)), (3, Some(2)), (4, Some(1)), (5, None), (6, None)];
    b.receive(&tree(&mut a, |tree| {
        shared.iter().try_for_each(|(node, parent)| tree.insert(*node, parent.as_ref(), 0))
    }))
    .unwrap();
    // The remover's 8 has the later stamp.
    let _ = tree(&mut a, |tree| tree.insert(8, None, 0).and(tree.insert(7, Some(&2), 0)));
    let _ = tree(&mut a, |tree| tree.move_to(&5, Some(&1), 0));
    let _ = (tree(&mut b, |tree| tree.insert(8, None, 0)), b.update(|page| page.pages().remove(&0)));
    assert_eq!(nodes(sync(&mut a, &mut b)), [(8, 0), (1, 0), (5, 1), (2, 1), (7, 2)]);

    let _ = tree(&mut b, |tree| tree.remove(&7).and(tree.move_to(&5, None, 2)));
    assert_eq!(nodes(sync(&mut a, &mut b)), [(8, 0), (1, 0), (2, 1), (5, 0)]);
    let _ = a.update(|page| page.pages().remove(&0));
    assert!(sync(&mut a, &mut b).pages.is_empty());
}

#[test]
fn a_tree_whose_key_was_removed_on_one_side_of_a_fork_stays_removed() {
    let mut a = replica(1);
    let plant = |a: &mut Replica<Page>, node| {
        edit(a, |page| page.pages().update(0, |page| page.tree().insert(node, None, 0)))
    };
    let _ = plant(&mut a, 1);
    let (backup, mut restored) = (a.snapshot(), Replica::<Page>::resume(a.id(), &a.save().unwrap()).unwrap());
    let _ = (plant(&mut a, 2), plant(&mut restored, 3), restored.update(|page| page.pages().remove(&0)));
    restored.merge_fork(&a.snapshot(), &backup).unwrap();
    assert!(sync(&mut a, &mut restored).pages.get(&0).unwrap().tree.iter().eq([(&2, 0)]));
}

#[test]
fn both_sides_of_a_fork_are_kept() {
    let mut a = replica(1);
    let write = |replica: &mut Replica<Page>, n: u8| {
        edit(replica, |page| {
            let end = page.text.len();
            page.text().insert(end, &n.to_string().repeat(2))?;
            page.list().push(n)?;
            let last = page.list.len() - 1;
            page.list().move_to(last, 0)?;
            [n, n + 10].into_iter().try_for_each(|node| page.tree().insert(node, None, 0))
        })
    };
    let _ = write(&mut a, 1);
    let (backup, mut restored) = (a.snapshot(), Replica::<Page>::resume(a.id(), &a.save().unwrap()).unwrap());
    let _ = (write(&mut a, 2), write(&mut restored, 3));
    let mut mirror = Plain::of(a.state());
    mirror.follow(a.snapshot().diff(&restored.snapshot()));
    assert_eq!(mirror, Plain::of(restored.state()));

    restored.merge_fork(&a.snapshot(), &backup).unwrap();
    let page = sync(&mut a, &mut restored);
    assert_eq!((page.text.to_string().as_str(), page.list.len(), page.tree.len()), ("112233", 3, 6));
}

#[test]
fn the_same_move_holds_after_recovering_from_a_fork() {
    let [mut a, mut server] = [u64::MAX, u64::MAX - 1].map(replica);
    server.receive(&edit(&mut a, |page| (0..3).try_for_each(|item| page.list().push(item)))).unwrap();
    let (backup, mut restored) = (a.snapshot(), Replica::<Page>::resume(a.id(), &a.save().unwrap()).unwrap());
    let moved = edit(&mut server, |page| page.list().move_to(0, 1));
    server.receive(&edit(&mut a, |page| page.list().push(3))).unwrap();
    let _ = edit(&mut restored, |page| page.list().move_to(0, 2));
    restored.receive(&moved).unwrap();

    restored.merge_fork(&server.snapshot(), &backup).unwrap();
    assert!(sync(&mut restored, &mut server).list.iter().eq(&[1, 2, 0, 3]));
}

/// Fugue's tree is as deep as this history is long. `scale` measures the time.
#[test]
fn a_long_history_of_two_authors_loads_on_a_small_stack() {
    let [mut a, mut b] = [1, 2].map(replica);
    for _ in 0..1_500 {
        b.receive(&edit(&mut a, |page| page.text().insert(0, "a"))).unwrap();
        a.receive(&edit(&mut b, |page| page.text().insert(0, "b"))).unwrap();
    }
    let bytes = a.save().unwrap();
    let load = move || Replica::<Page>::load(&bytes).unwrap().state().text.to_string();
    let loaded = std::thread::Builder::new().stack_size(64 << 10).spawn(load).unwrap().join().unwrap();
    assert_eq!(loaded, "ba".repeat(1_500));
}

#[test]
fn a_tree_refuses_what_does_not_fit_it() {
    let [mut a] = sharing(|page| page.tree().insert(1, None, 0).and(page.tree().insert(2, Some(&1), 0)));
    let _ = a.update(|page| {
        let (before, mut tree) = (page.tree.clone(), page.tree());
        assert_eq!(tree.insert(2, None, 0), Err(Error::NodeExists));
        let missing = [tree.insert(3, Some(&4), 5), tree.move_to(&3, None, 0), tree.remove(&3)];
        assert_eq!(missing, [const { Err(Error::NoSuchNode) }; 3]);
        assert!(matches!(tree.move_to(&2, Some(&1), 1), Err(Error::OutOfRange { index: 1, len: 0, .. })));
        assert!(matches!(tree.insert(3, None, 2), Err(Error::OutOfRange { index: 2, len: 1, .. })));
        assert_eq!(*tree, before);
    });
}
