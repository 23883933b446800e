//! What docs/language.md promises.

use crate::support::{Folder, application, blocks, check, check_with_tokens};

#[test]
fn the_manuals_specs_tokens_and_contract_are_true() {
    let blocks = |kind| blocks("docs/language.md", kind);
    let [hotel, bank, payroll, company] = &blocks("whyml")[..] else { panic!("the manual has other specs") };
    check_with_tokens(hotel, &blocks("tokens")[0], &[]);
    check(bank, &[]);
    check(company, &["diverges reassign reassign", "unstable reassign reassign"]);
    assert_eq!(application(payroll).strongest_postconditions(None).unwrap(), blocks("text")[0]);
}

#[test]
fn a_misspelt_mark_is_a_warning_on_standard_error() {
    let spec = "type t [@state] = { mutable n : int } let f [@helpr] (s : t) = ()";
    let output = Folder::with(&[("t.mlw", spec)]).command("verify t.mlw").output().unwrap();
    assert_eq!(output.status.code(), Some(0));
    assert!(String::from_utf8_lossy(&output.stderr).starts_with("warning: unknown attribute `helpr`"));
}
