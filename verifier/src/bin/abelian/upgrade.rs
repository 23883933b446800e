//! `abelian upgrade`.

use abelian_spec::{Application, Tokens};
use abelian_verifier::{UpgradeReport, Verdict, verify_upgrade};

use crate::arguments::{Input, Solving, Upgrade};
use crate::{Error, load_with_tokens, show_warnings, solve, terminal, to_json};

pub fn run_upgrade(arguments: Upgrade) -> Result<Verdict, Error> {
    let Upgrade { old, input, old_tokens, drain, json, solving } = arguments;
    let old = load_with_tokens(&Input { spec: old, tokens: old_tokens })?;
    let report = judge(&old, &load_with_tokens(&input)?, &drain, &solving)?;
    terminal::print(&if json { to_json(&report)? } else { report.to_text(terminal::text_style()) })?;
    show_warnings(&report.new.warnings, &solving)?;
    Ok(report.verdict)
}

pub fn judge(
    old: &(Application, Tokens),
    new: &(Application, Tokens),
    drain: &[String],
    solving: &Solving,
) -> Result<UpgradeReport, Error> {
    let drain: Vec<_> = drain.iter().map(String::as_str).collect();
    Ok(solve(solving, |options, _| verify_upgrade((&old.0, &old.1), (&new.0, &new.1), &drain, &options))??)
}
