//! Texts, lists and trees in a document, and undoing its updates.

use abelian_crdts::{Crdt, List, MvRegister, Text, Tree};
use abelian_nats::{CallError, Error, UndoStack};

use crate::link::Mode;
use crate::rig::*;

#[derive(Clone, Debug, Default, PartialEq, Crdt)]
struct Page {
    text: Text,
    list: List<u8>,
    tree: Tree<u8>,
    title: MvRegister<u8>,
}

fn write(page: &mut PageEdit<'_>, n: u8) -> Result<(), abelian_crdts::Error> {
    page.title().set(n);
    page.text().insert(0, &n.to_string())?;
    page.list().push(n)?;
    page.tree().insert(n, None, 0)
}

/// The numbers in each field, sorted.
fn numbers(page: &Page) -> [Vec<u8>; 4] {
    let mut fields: [Vec<u8>; 4] = [
        page.text.chars().map(|digit| digit as u8 - b'0').collect(),
        page.list.iter().copied().collect(),
        page.tree.roots().copied().collect(),
        page.title.values().copied().collect(),
    ];
    fields.iter_mut().for_each(|numbers| numbers.sort_unstable());
    fields
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn an_undo_reaches_the_others_and_leaves_their_work_alone() {
    let rig = Rig::new().await;
    let ((a, link), b) = (rig.join_by_link::<Page>("a").await, rig.join::<Page>("b").await);
    let mut stack = UndoStack::new(a.clone());
    assert!(!stack.undo().await.unwrap());
    link.set(Mode::Cut).await;
    stack.try_update(|page| write(page, 1)).await.unwrap();
    b.try_update(|page| write(page, 2)).await.unwrap();
    link.set(Mode::Open).await;
    converge(&[&a, &b]).await;
    stack.try_update(|page| write(page, 3)).await.unwrap();
    assert!(matches!(stack.try_update(|page| write(page, 3)).await, Err(CallError::Refused(_))));

    for (is_undo, left) in [(true, &[1, 2][..]), (true, &[2]), (false, &[1, 2])] {
        assert!(if is_undo { stack.undo().await } else { stack.redo().await }.unwrap());
        converge(&[&a, &b]).await;
        assert_eq!(numbers(&b.state()), [left; 4]);
    }
    a.close().await;
    assert!(matches!(stack.undo().await, Err(CallError::Failed(Error::Closed))) && stack.can_undo());
    assert_eq!(rig.join::<Page>("a").await.state(), b.state());
}
