//! What is shown of a check that is not proved.

use itertools::Itertools;

use super::markup::{Html, html};
use super::timelines;
use crate::report::{Clause, Counterexample, Edit, Evidence, Fix, PairReport, Report, Status};

/// These belong to no cell, and matter more than any, so they are always open.
pub(super) fn of_spec_and_operations(report: &Report) -> Html {
    let checks = report.checks.iter().map(|check| (check.name.clone(), check.status, &check.evidence));
    let operations = (report.operations.iter()).map(|operation| {
        (format!("`{}` is safe on its own", operation.name), operation.safe, &operation.evidence)
    });
    let panel = |(claim, status, evidence): (String, Status, &Evidence)| {
        let examples: Html = evidence
            .counterexamples
            .iter()
            .map(|found| counterexample(found, Html::default(), Html::default()))
            .collect();
        html!(
            "<section class=\"panel\"><h2>{}: {}</h2>\n{}{}</section>\n",
            format!("{status:?}"),
            Html::prose(&claim),
            examples,
            reasons(evidence)
        )
    };
    checks.chain(operations).filter(|(_, status, _)| !status.holds()).map(panel).collect()
}

pub(super) fn of_pair(index: usize, pair: &PairReport) -> Html {
    let conflicts = pair.evidence.counterexamples.iter().enumerate().map(|(position, found)| {
        let fixes = pair.fixes.iter().filter(|fix| fix.check == found.check).enumerate();
        let fixes: Html = fixes.map(|(position, each)| fix(each, position == 0)).collect();
        let reach = pair.reachability.get(position).into_iter().map(|reach| {
            let execution: Html = reach.execution.iter().map(timelines::of_execution).collect();
            html!("<h3>Can it really happen?</h3>\n<p>{}</p>\n{}", Html::prose(&reach.meaning(found)), execution)
        });
        let tokens = html!(
            "<h3>{} tokens</h3><p>They keep the two from being concurrent. <code>abelian infer</code> finds the weakest.</p>\n",
            if pair.fixes.iter().any(|fix| fix.check == found.check) { "Or:" } else { "Fix:" },
        );
        let shown = counterexample(found, reach.collect(), html!("{}{}", fixes, tokens));
        html!("<h2>{}</h2>\n{}", pair.headline(found.check), shown)
    });
    let unknown =
        pair.evidence.reasons.first().map(|_| html!("<h2>Unknown: {}</h2>\n", pair.ops.join(" and ")));
    html!(
        "<section class=\"panel pair\" id=\"pair-{0}\" tabindex=\"-1\">\n\
         <a class=\"back\" href=\"#cell-{0}\">Back to the matrix</a>\n{1}{2}{3}</section>\n",
        index,
        conflicts.collect::<Html>(),
        unknown.unwrap_or_default(),
        reasons(&pair.evidence),
    )
}

fn reasons(evidence: &Evidence) -> Html {
    evidence.reasons.iter().dedup().map(|reason| html!("<p>{}</p>\n", Html::prose(reason))).collect()
}

fn counterexample(found: &Counterexample, reach: Html, cures: Html) -> Html {
    html!(
        "<p class=\"summary\">{}</p>\n<div class=\"beside\">\n<div><h3>Counterexample</h3>\n{}{}</div>\n<div>{}{}</div>\n</div>\n",
        Html::prose(&found.summary),
        timelines::of_counterexample(found),
        reach,
        found.clause.as_ref().map(failing).unwrap_or_default(),
        cures,
    )
}

fn failing(clause: &Clause) -> Html {
    let name = clause.name.as_ref().map(|name| html!("<p><q>{}</q></p>", name));
    let witness = clause
        .witness
        .first()
        .map(|_| html!("<p>It is false at <code>{}</code>.</p>", clause.witness.iter().join(", ")));
    let calls = clause.called_from.iter().rev().map(|call| html!("<p>In this call:</p>{}", source(call)));
    html!(
        "<h3>This <code>{}</code> fails</h3>\n{}{}{}{}\n",
        clause.kind,
        name.unwrap_or_default(),
        source(clause),
        witness.unwrap_or_default(),
        calls.collect::<Html>(),
    )
}

/// A clause's lines, without their indentation, and with the clause marked.
fn source(clause: &Clause) -> Html {
    let lines = clause.source.join("\n");
    let start = lines.char_indices().nth(clause.column - 1).map_or(lines.len(), |(at, _)| at);
    let (before, after) = (&lines[..start], lines[start..].strip_prefix(&clause.text).unwrap_or(""));
    html!(
        "<figure><figcaption>{}:{}</figcaption><pre>{}<mark>{}</mark>{}</pre></figure>",
        clause.file,
        clause.line,
        before.trim_start(),
        clause.text.lines().map(str::trim_start).join("\n"),
        after,
    )
}

fn fix(fix: &Fix, is_first: bool) -> Html {
    let edits = fix.edits.first().map(|_| {
        let (open, lines) =
            (if is_first { " open" } else { "" }, fix.edits.iter().map(edit).collect::<Html>());
        html!("<details{}><summary>The change</summary><pre>{}</pre></details>", open, lines)
    });
    html!(
        "<div class=\"fix\"><h3>{} {}</h3>\n<p>{} It gives up {}.</p>{}</div>\n",
        fix.lead(is_first),
        Html::prose(&fix.summary),
        Html::prose(&fix.standing()),
        Html::prose(&fix.gives_up),
        edits.unwrap_or_default(),
    )
}

fn edit(edit: &Edit) -> Html {
    let removed = edit.removed.iter().map(|line| html!("<del>- {}</del>", line.trim()));
    let added = edit.added.iter().map(|line| html!("<ins>+ {}</ins>", line.trim()));
    html!("<small>line {}</small>{}", edit.line, removed.chain(added).collect::<Html>())
}
