//! The ordered types. Their specs take places, so each is wrapped in one that takes indices, as Rust does.

use abelian_crdts::{Change, Crdt, Error, List, Replica, Text, Tree};

use super::{Case, LibraryAdapter, case};

/// An index as the wrapping specs take it: counted round, so that every call has an effect.
fn wrap(index: usize, len: usize) -> usize {
    index % len.max(1)
}

/// Refusals happen on both sides alike, and any other error is a failure.
fn update<T: Crdt>(
    replica: &mut Replica<T>,
    edit: impl FnOnce(&mut T::Editor<'_>) -> Result<(), Error>,
) -> Result<Change<T>, Error> {
    replica.try_update(edit).inspect_err(|error| assert!(!matches!(error, Error::Invalid(_)), "{error}"))
}

pub fn text() -> Case {
    let adapter = LibraryAdapter::<Text>::for_replica()
        .try_operation("insert", |replica, (i, c): (usize, u8), _| {
            update(replica, |text| text.insert(wrap(i, text.len() + 1), &char::from(c).to_string()))
        })
        .try_operation("remove", |replica, i: usize, _| update(replica, |text| text.remove(i..=i)))
        .try_operation("clear", |replica, (), _| update(replica, |text| text.remove(..)))
        .read("content", |replica, ()| replica.state().chars().map(u32::from).enumerate().collect::<Vec<_>>())
        .values("c", [1, 2, 3, 200]);
    let spec = "use int.Int, int.EuclideanDivision
        use crdts.Text as Text
        type state [@state] = { text : Text.t }
        let ghost insert (i c : int) (s : state) : unit =
          Text.insert ([@origin] Text.gap_at (mod i (Text.length s.text + 1)) s.text) c s.text
        let ghost remove (i : int) (s : state) : unit
          requires { [@origin] i < Text.length s.text }
        = Text.remove ([@origin] Text.place_at i s.text) s.text
        let ghost clear (s : state) : unit = Text.clear s.text
        function content (s : state) : Fset.fset (int, int) = Text.content s.text";
    case(adapter, crate::spec(&format!("use set.Fset as Fset\n{spec}")))
}

pub fn list() -> Case {
    let adapter = LibraryAdapter::<List<u8>>::for_replica()
        .try_operation("insert", |replica, (i, v), _| {
            update(replica, |list| list.insert(wrap(i, list.len() + 1), v))
        })
        .try_operation("move", |replica, (i, j), _| {
            update(replica, |list| list.move_to(wrap(i, list.len()), wrap(j, list.len())))
        })
        .try_operation("remove", |replica, i, _| update(replica, |list| list.remove(i)))
        .read("content", |replica, ()| replica.state().iter().copied().enumerate().collect::<Vec<_>>());
    let spec = "use int.Int, int.EuclideanDivision
        use set.Fset as Fset
        use crdts.List as List
        type state [@state] = { list : List.t int }
        let ghost insert (i v : int) (s : state) : unit =
          List.insert ([@origin] List.gap_at (mod i (List.length s.list + 1)) s.list) v s.list
        let ghost move (i j : int) (s : state) : unit
          requires { [@origin] List.length s.list > 0 }
        = let (item, gap) = [@origin] (
            let (source, target) = (mod i (List.length s.list), mod j (List.length s.list)) in
            (List.item_at source s.list, List.gap_at (if target > source then target + 1 else target) s.list)) in
          List.move item gap s.list
        let ghost remove (i : int) (s : state) : unit
          requires { [@origin] i < List.length s.list }
        = List.remove ([@origin] List.item_at i s.list) s.list
        function content (s : state) : Fset.fset (int, int) = List.content s.list";
    case(adapter, crate::spec(spec))
}

/// The most moves that `forest.mlw` takes at a replica that issues one, and in all.
const TREE_MOVES: [usize; 2] = [8, 24];

pub fn tree() -> Case {
    let moves = |tree: &Tree<u8>| serde_json::to_string(tree).unwrap().matches("time").count();
    let adapter = LibraryAdapter::<Tree<u8>>::for_replica()
        .try_operation("put", move |replica, (node, parent, i): (u8, u8, usize), _| {
            let has_room = moves(replica.state()) < TREE_MOVES[0];
            update(replica, |tree| {
                let parent = Some(&parent).filter(|parent| tree.contains(parent) && **parent != node);
                let siblings: Vec<_> =
                    parent.map_or(tree.roots().collect(), |parent| tree.children(parent).collect());
                let index = wrap(i, siblings.iter().filter(|other| ***other != node).count() + 1);
                let is_new = !serde_json::to_string(&**tree).unwrap().contains(&format!("\"node\":{node},"));
                match (has_room, is_new) {
                    (false, _) => Err(Error::Overflow),
                    (true, true) => tree.insert(node, parent, index),
                    (true, false) => tree.move_to(&node, parent, index),
                }
            })
        })
        .try_operation("remove", move |replica, node: u8, _| {
            let has_room = moves(replica.state()) < TREE_MOVES[0];
            update(replica, |tree| if has_room { tree.remove(&node) } else { Err(Error::Overflow) })
        })
        .read("content", |replica, ()| {
            let tree = replica.state();
            Vec::from_iter(
                tree.iter()
                    .map(|(node, _)| (*node, tree.parent(node).copied(), tree.index_of(node).unwrap())),
            )
        });
    let turns: String = (0..TREE_MOVES[1]).map(|turn| format!("let f = take {turn} turns f in ")).collect();
    let spec =
        include_str!("forest.mlw").replace("TURNS", &turns).replace("MOST", &TREE_MOVES[0].to_string());
    case(adapter, crate::spec(&spec))
}
