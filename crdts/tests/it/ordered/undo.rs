//! Undo and redo, of these types and the others.

use abelian_crdts::{
    AddWinsSet, CausalRemoveWinsSet, Crdt, DisableWinsFlag, EnableWinsFlag, Error, LwwRegister, Map,
    MvRegister, PnCounter, Replica, ReplicaId, UndoStack,
};

use super::plain::Plain;
use super::{edit, sharing, sync};
use crate::support::refusal;

#[derive(Clone, Debug, Default, PartialEq, Crdt)]
struct Form {
    count: PnCounter,
    last: LwwRegister<u8>,
    multi: MvRegister<u8>,
    on: EnableWinsFlag,
    off: DisableWinsFlag,
    set: AddWinsSet<u8>,
    strict: CausalRemoveWinsSet<u8>,
    forms: Map<u8, Self>,
}

fn fill(form: &mut FormEdit<'_>, x: u8) -> Result<(), Error> {
    form.last().set(x);
    form.multi().set(x);
    form.on().enable();
    form.off().enable();
    form.set().insert(x);
    form.strict().insert(x);
    form.count().increment(x.into())
}

#[test]
fn what_another_typed_stays() {
    let ([mut a, mut b], mut stack) = (sharing(|_| Ok(())), UndoStack::new());
    b.receive(&stack.try_update(&mut a, |page| page.text().insert(0, "x")).unwrap()).unwrap();
    a.receive(&edit(&mut b, |page| page.text().insert(1, "y"))).unwrap();
    let _ = stack.undo(&mut a).unwrap();
    assert_eq!(sync(&mut a, &mut b).text.to_string(), "y");
}

#[test]
fn a_removed_node_comes_back_with_its_children() {
    let [mut a, mut b] = sharing(|page| {
        [(1, None), (2, Some(1)), (3, Some(2)), (4, Some(1))]
            .into_iter()
            .try_for_each(|(node, parent)| page.tree().insert(node, parent.as_ref(), 0))
    });
    let mut stack = UndoStack::new();
    let _ = stack.try_update(&mut a, |page| page.tree().remove(&2)).unwrap();
    assert_eq!(sync(&mut a, &mut b).tree.len(), 2);
    let _ = stack.undo(&mut a).unwrap();
    assert!(sync(&mut a, &mut b).tree.iter().eq([(&1, 0), (&4, 1), (&2, 1), (&3, 2)]));
}

#[test]
fn a_node_goes_back_under_a_parent_that_the_same_update_removed() {
    let [mut a] = sharing(|page| page.tree().insert(1, None, 0).and(page.tree().insert(2, Some(&1), 0)));
    let mut stack = UndoStack::new();
    let _ =
        stack.try_update(&mut a, |page| page.tree().remove(&1).and(page.tree().insert(2, None, 0))).unwrap();
    let _ = stack.undo(&mut a).unwrap();
    assert!(a.state().tree.iter().eq([(&1, 0), (&2, 1)]));
}

#[test]
fn later_moves_and_new_children_of_others_stay() {
    let ([mut a, mut b], mut stack) =
        (sharing(|page| (0..3).try_for_each(|n| page.list().push(n))), UndoStack::new());
    let mine = stack.try_update(&mut a, |page| page.list().move_to(0, 1).and(page.tree().insert(1, None, 0)));
    b.receive(&mine.unwrap()).unwrap();
    a.receive(&edit(&mut b, |page| page.list().move_to(1, 2).and(page.tree().insert(2, Some(&1), 0))))
        .unwrap();
    let _ = stack.undo(&mut a).unwrap();
    assert_eq!(Plain::of(a.state()), Plain::of(b.state()));
}

#[test]
fn writes_and_removals_of_others_stay() {
    let [mut a, mut b, mut alone] = [1, 2, 3].map(|id| Replica::<Form>::with_id(ReplicaId::new(id)));
    let (mut stack, both) = (UndoStack::new(), |form: &mut FormEdit<'_>, x| {
        fill(form, x).and(form.forms().update(1, |form| fill(form, x)))
    });
    let theirs = |form: &mut FormEdit<'_>| {
        form.forms().remove(&2);
        both(form, 2)
    };
    let mine =
        stack.try_update(&mut a, |form| both(form, 1).and(form.forms().update(2, |form| fill(form, 1))));
    b.receive(&mine.unwrap()).unwrap();
    a.receive(&b.try_update(theirs).unwrap()).unwrap();
    let _ = (stack.undo(&mut a).unwrap(), alone.try_update(theirs).unwrap());
    assert_eq!(format!("{:?}", a.state()), format!("{:?}", alone.state()));
}

#[test]
fn a_count_that_outlived_the_removal_of_its_key_is_undone() {
    let ([mut a, mut b], mut stack) = ([(); 2].map(|()| Replica::<Form>::new()), UndoStack::new());
    let count = |form: &mut FormEdit<'_>, n| form.forms().update(1, |form| form.count().increment(n));
    b.receive(&a.try_update(|form| count(form, 5)).unwrap()).unwrap();
    let _ = stack.try_update(&mut a, |form| count(form, 3)).unwrap();
    a.receive(&b.update(|form| form.forms().remove(&1))).unwrap();
    let _ = stack.undo(&mut a).unwrap();
    assert_eq!(a.state().forms.get(&1).map(|form| form.count.value()), Some(0));
}

#[test]
fn a_key_that_came_and_went_in_one_step_does_not_block_an_earlier_undo() {
    let ([mut a], mut stack) =
        (sharing(|page| page.pages().update(0, |page| page.tree().insert(1, None, 0))), UndoStack::new());
    let _ = stack.update(&mut a, |page| page.pages().remove(&0));
    let _ = stack.update(&mut a, |page| {
        page.pages().update(0, |page| page.tree().insert(1, None, 0).and(page.tree().remove(&1))).unwrap();
    });
    while !stack.undo(&mut a).unwrap().is_empty() {}
    assert!(a.state().pages.get(&0).unwrap().tree.contains(&1));
}

#[test]
fn a_stack_keeps_so_many_steps_and_a_failed_undo_changes_nothing() {
    let (mut a, mut stack) = (Replica::<Form>::new(), UndoStack::with_limit(2));
    (1..5).for_each(|x| drop(stack.try_update(&mut a, |form| fill(form, x)).unwrap()));
    while !stack.undo(&mut a).unwrap().is_empty() {}
    assert_eq!(a.state().last.get(), Some(&2));

    let _ = a.try_update(|form| form.count().increment(u64::MAX - 10)).unwrap();
    assert_eq!(refusal(&mut a, |a| stack.redo(a)), Error::Overflow);
    assert!(stack.can_redo() && !stack.can_undo());
}

#[test]
fn a_step_that_inserts_one_key_twice_is_undone_and_redone() {
    let ([mut a], mut stack) = (sharing(|_| Ok(())), UndoStack::new());
    let _ = stack.try_update(&mut a, |page| {
        page.tree().insert(1, None, 0)?;
        page.tree().insert(2, Some(&1), 0)?;
        page.tree().remove(&1)?;
        page.tree().insert(1, None, 0)
    });
    for _ in 0..2 {
        stack.undo(&mut a).unwrap();
        assert!(a.state().tree.is_empty());
        stack.redo(&mut a).unwrap();
        assert!(a.state().tree.iter().eq([(&1, 0)]));
    }
}

#[test]
fn undoing_an_insertion_keeps_what_is_put_under_it_concurrently() {
    let ([mut a, mut b], mut stack) = (sharing(|_| Ok(())), UndoStack::new());
    let mine = stack
        .try_update(&mut a, |page| page.tree().insert(1, None, 0).and(page.tree().insert(2, Some(&1), 0)));
    b.receive(&mine.unwrap()).unwrap();
    stack.undo(&mut a).unwrap();
    let _ = edit(&mut b, |page| page.tree().insert(3, Some(&1), 0));
    assert!(sync(&mut a, &mut b).tree.iter().eq([(&1, 0), (&3, 1)]));
}

#[test]
fn concurrent_values_all_come_back_and_each_stays_its_authors() {
    let [mut a, mut b, mut c] = [1, 2, 3].map(|id| Replica::<Form>::with_id(ReplicaId::new(id)));
    for (replica, time) in [(&mut a, 30), (&mut b, 20), (&mut c, 10)] {
        replica.set_clock(move || time);
    }
    let write = |form: &mut FormEdit<'_>, x| {
        form.forms().update(0, |form| (form.multi().set(x), form.last().set(x)).0)
    };
    let read = |replica: &Replica<Form>| {
        let form = replica.state().forms.get(&0).unwrap();
        (form.multi.values().copied().collect::<Vec<_>>(), form.last.get().copied())
    };
    let mut stack = UndoStack::new();
    let mut sent = vec![stack.update(&mut a, |form| write(form, 1))];
    a.receive(&b.update(|form| write(form, 2))).and(a.receive(&c.update(|form| write(form, 3)))).unwrap();
    sent.push(stack.update(&mut a, |form| write(form, 4)));

    sent.extend(stack.undo(&mut a).unwrap());
    assert_eq!(read(&a), (vec![1, 2, 3], Some(1)));
    sent.extend(stack.undo(&mut a).unwrap());
    assert_eq!(read(&a), (vec![2, 3], Some(2)));
    b.merge(&c.snapshot()).unwrap();
    sent.iter().for_each(|change| drop(b.receive(change).unwrap()));
    assert_eq!(b.state(), a.state());
}

#[test]
fn an_element_that_another_inserted_too_outlasts_two_undos() {
    let ([mut a, mut b], mut stack) = ([(); 2].map(|()| Replica::<Form>::new()), UndoStack::new());
    let _ = stack.update(&mut a, |form| form.set().insert(1));
    a.receive(&b.update(|form| form.set().insert(1))).unwrap();
    let _ = stack.update(&mut a, |form| form.set().remove(&1));
    while !stack.undo(&mut a).unwrap().is_empty() {}
    assert!(a.state().set.contains(&1));
}

#[test]
fn the_steps_of_another_history_are_refused() {
    let ([mut a, mut b], mut stack) = (sharing(|_| Ok(())), UndoStack::new());
    let mut restored = Replica::resume(a.id(), &a.save().unwrap()).unwrap();
    b.receive(&stack.try_update(&mut a, |page| page.text().insert(0, "x")).unwrap()).unwrap();
    let mut gone_on = Replica::resume(a.id(), &restored.save().unwrap()).unwrap();
    let _ = edit(&mut gone_on, |page| page.text().insert(0, "z"));
    for other in [&mut b, &mut restored, &mut gone_on] {
        assert!(matches!(refusal(other, |other| stack.undo(other)), Error::Invalid(_)));
    }
    let _ = stack.try_update(&mut b, |page| page.text().insert(1, "y")).unwrap();
    while !stack.undo(&mut b).unwrap().is_empty() {}
    assert_eq!(b.state().text.to_string(), "x");
}

#[test]
fn bringing_nodes_back_or_keeping_a_parent_beats_no_concurrent_move() {
    let [mut a, mut b] = sharing(|page| {
        page.tree().insert(9, None, 0)?;
        page.pages().update(0, |page| (1..4).try_for_each(|node| page.tree().insert(node, None, 0)))
    });
    let mut stack = UndoStack::new();
    b.receive(&stack.try_update(&mut a, |page| page.tree().insert(1, None, 0)).unwrap()).unwrap();
    a.receive(&edit(&mut b, |page| page.tree().insert(2, Some(&1), 0))).unwrap();
    stack.undo(&mut a).unwrap();
    sync(&mut a, &mut b);

    let _ = edit(&mut a, |page| page.tree().insert(8, None, 0).and(page.tree().remove(&2)));
    let _ = stack.update(&mut a, |page| page.pages().remove(&0));
    stack.undo(&mut a).unwrap();
    let _ = edit(&mut b, |page| {
        page.tree().move_to(&1, Some(&9), 0)?;
        page.pages().update(0, |page| page.tree().move_to(&1, Some(&3), 0).and(page.tree().remove(&2)))
    });
    let page = sync(&mut a, &mut b);
    assert!(page.tree.iter().eq([(&8, 0), (&9, 0), (&1, 1)]));
    assert!(page.pages.get(&0).unwrap().tree.iter().eq([(&3, 0), (&1, 1)]));
}

#[test]
fn a_node_that_another_moved_outlasts_undos_that_brought_it_back() {
    let ([mut a, mut b], mut stack) = (sharing(|page| page.tree().insert(1, None, 0)), UndoStack::new());
    b.receive(&stack.try_update(&mut a, |page| page.tree().insert(2, None, 0)).unwrap()).unwrap();
    a.receive(&edit(&mut b, |page| page.tree().move_to(&2, Some(&1), 0))).unwrap();
    let _ = stack.try_update(&mut a, |page| page.tree().remove(&2)).unwrap();
    stack.undo(&mut a).and(stack.redo(&mut a)).unwrap();
    while !stack.undo(&mut a).unwrap().is_empty() {}
    assert!(a.state().tree.iter().eq([(&1, 0), (&2, 1)]));
}
