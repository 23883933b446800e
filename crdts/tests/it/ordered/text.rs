//! What only a text has: offsets in three units, and setting it from a string.

use abelian_crdts::{Diff, Error};

use super::{edit, sharing};
use crate::support::refusal;

#[test]
fn offsets_convert_across_many_leaves() {
    let string = "aé€🦀".repeat(400);
    let [mut a] = sharing(|page| page.text().insert(0, &string));
    let text = &a.state().text;
    assert_eq!((text.len(), text.len_utf8(), text.len_utf16()), (1_600, 4_000, 2_000));
    for index in (0..=1_600).step_by(25) {
        let start = text.slice(..index).unwrap();
        let (utf8, utf16) = (start.len(), start.encode_utf16().count());
        assert!(string.starts_with(&start) && start.chars().count() == index);
        assert_eq!((text.index_to_utf8(index), text.index_to_utf16(index)), (Ok(utf8), Ok(utf16)));
        assert_eq!((text.index_from_utf8(utf8), text.index_from_utf16(utf16)), (Ok(index), Ok(index)));
    }
    let _ = edit(&mut a, |page| page.text().remove_utf16(5..).and(page.text().insert_utf8(3, "-")));
    assert_eq!(format!("{:>6}", a.state().text), " aé-€🦀");
}

#[test]
#[expect(clippy::reversed_empty_ranges)]
fn an_index_beyond_the_end_is_refused() {
    let [mut a] = sharing(|page| page.text().insert(0, "abc"));
    let text = a.state().text.clone();
    let errors = [
        refusal(&mut a, |a| a.try_update(|page| page.text().insert(4, ""))),
        refusal(&mut a, |a| a.try_update(|page| page.text().remove(1..=usize::MAX))),
        refusal(&mut a, |a| a.try_update(|page| page.text().replace(2..1, "x"))),
        refusal(&mut a, |a| a.try_update(|page| page.text().insert_utf16(4, "x"))),
        refusal(&mut a, |a| a.try_update(|page| page.list().insert(1, 0))),
        refusal(&mut a, |a| a.try_update(|page| page.list().remove(0))),
        text.slice(4..).unwrap_err(),
        text.cursor(4).unwrap_err(),
        text.cursor_after(4).unwrap_err(),
    ];
    assert!(errors.iter().all(|error| matches!(error, Error::OutOfRange { .. })), "{errors:?}");
}

#[test]
fn setting_a_text_changes_only_what_differs() {
    let old: String = (0..400).map(|line| format!("this is line {line}\n")).collect();
    let new = old.replace("line 7\n", "line 7!\n").replace("is line 390", "line 390");
    let [mut a] = sharing(|page| page.text().set(&old));
    let before = a.state().text.clone();
    let _ = edit(&mut a, |page| page.text().set(&new));
    let splices = Diff::new(&before, &a.state().text).splices();
    let (removed, inserted) =
        splices.fold((0, 0), |(r, i), it| (r + it.range().len(), i + it.inserted().len()));
    assert_eq!((a.state().text.to_string(), removed, inserted), (new, 3, 1));
}
