//! Undo and redo, of these types and the others.

use abelian_crdts::{
    AddWinsSet, CausalRemoveWinsSet, Crdt, DisableWinsFlag, EnableWinsFlag, Error, LwwRegister, Map,
    MvRegister, PnCounter, Replica, ReplicaId, UndoStack, Undoable,
};
use fastrand::Rng;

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

fn edit_form(form: &mut FormEdit<'_>, random: &mut Rng) -> Result<(), Error> {
    let x = random.u8(1..3);
    match random.u8(..12) {
        0..3 => fill(form, x)?,
        3 => (form.on().disable(), form.off().disable()).0,
        4 => (form.set().remove(&x), form.strict().remove(x)).0,
        5 => form.set().clear(),
        6 | 7 => form.forms().remove(&x),
        _ => form.forms().update(x, |form| fill(form, x).and(edit_form(form, random)))?,
    }
    Ok(())
}

/// A replica that works alone reads, after each undo and redo, as it did at that point before.
fn retraces_its_steps<T: Undoable>(seed: u64, edit: impl Fn(&mut T::Editor<'_>, &mut Rng)) {
    let (mut replica, mut peer) = (Replica::<T>::new(), Replica::<T>::new());
    let (mut random, mut stack) = (Rng::with_seed(seed), UndoStack::new());
    let (mut readings, mut at) = (vec![format!("{:?}", replica.state())], 0);
    for _ in 0..40 {
        assert_eq!((stack.can_undo(), stack.can_redo()), (at > 0, at + 1 < readings.len()));
        let change = match random.u8(..8) {
            0..3 => stack.undo(&mut replica).unwrap().inspect(|_| at -= 1),
            3..5 => stack.redo(&mut replica).unwrap().inspect(|_| at += 1),
            _ => {
                let edits = random.usize(1..5);
                let change =
                    stack.update(&mut replica, |state| (0..edits).for_each(|_| edit(state, &mut random)));
                if at > 0 && random.u8(..4) == 0 {
                    stack.join_last();
                } else {
                    at += 1;
                }
                readings.splice(at.., [format!("{:?}", replica.state())]);
                Some(change)
            }
        };
        assert_eq!(format!("{:?}", replica.state()), readings[at], "seed {seed}");
        change.iter().for_each(|change| drop(peer.receive(change).unwrap()));
    }
    assert_eq!(peer.state(), replica.state());
}

fn run(seeds: u64) {
    for seed in 0..seeds {
        retraces_its_steps::<Form>(seed, |form, random| edit_form(form, random).unwrap());
        retraces_its_steps::<crate::page::Page>(seed, |page, random| {
            Plain::of(page).edit_with(page, (seed % 3) as u8, random);
        });
    }
}

#[test]
fn undo_and_redo_retrace_a_replicas_steps() {
    run(45);
}

#[test]
#[ignore = "takes minutes"]
fn long_undo_and_redo_retrace_a_replicas_steps() {
    run(3_000);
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
    while stack.undo(&mut a).unwrap().is_some() {}
    assert!(a.state().pages.get(&0).unwrap().tree.contains(&1));
}

#[test]
fn a_stack_keeps_so_many_steps_and_a_failed_undo_changes_nothing() {
    let (mut a, mut stack) = (Replica::<Form>::new(), UndoStack::with_limit(2));
    (1..5).for_each(|x| drop(stack.try_update(&mut a, |form| fill(form, x)).unwrap()));
    while stack.undo(&mut a).unwrap().is_some() {}
    assert_eq!(a.state().last.get(), Some(&2));

    let _ = a.try_update(|form| form.count().increment(u64::MAX - 10)).unwrap();
    assert_eq!(refusal(&mut a, |a| stack.redo(a)), Error::Overflow);
    assert!(stack.can_redo() && !stack.can_undo());
}
