//! A library CRDT in the place of a plain field that diverges.

use abelian_spec::Application;
use itertools::Itertools;

use super::plain::{self, Change, PlainField, Replacement};
use super::rewrite::{Rewritten, rewrite};
use super::{Proposal, Trial, Trials, edits};
use crate::analysis::{Finding, PairFinding};
use crate::obligations::PairCheck;
use crate::{Fix, PairReport, loader};

/// A field, with the types to try for it.
type Choice = (PlainField, &'static [Replacement]);

pub(super) fn suggest(trials: &mut Trials<'_, '_>, found: &PairFinding, _: &PairReport) -> Vec<Fix> {
    let application = trials.analysis.application;
    let mut paths = plain::diverging(application, &found.commutes);
    loop {
        let fields = paths
            .iter()
            .filter_map(|path| plain::field_at(application, path))
            .unique_by(|field| (field.record, field.index));
        let fields = fields.collect_vec();
        let sizes = fields.iter().map(|field| field.replacements().first().map(|family| family.len()));
        let Some(most) = sizes.collect::<Option<Vec<_>>>().and_then(|sizes| sizes.into_iter().max()) else {
            return Vec::new();
        };
        if !trials.can_afford(most) {
            return vec![untried(&fields, "the budget for verifying fixes is spent")];
        }
        let Some(choices) = fields.iter().map(|field| choice(application, field)).collect::<Option<Vec<_>>>()
        else {
            return vec![untried(&fields, BY_HAND)];
        };
        match try_each(trials, found, &choices) {
            Ok(fixes) => return fixes,
            Err(more) if more.iter().all(|path| paths.contains(path)) => return Vec::new(),
            Err(more) => paths.extend(more),
        }
    }
}

const BY_HAND: &str = "the spec must be rewritten for it by hand";

/// The first family of types that has mutators for all that the spec does to the field.
fn choice(application: &Application, field: &PlainField) -> Option<Choice> {
    let fits = |family: &&'static [Replacement]| rewrite(application, &[(field, &family[0])]).is_some();
    Some((field.clone(), field.replacements().into_iter().find(fits)?))
}

/// A fix for each alternative that helps, or else the other plain fields that turn out to diverge.
fn try_each(
    trials: &mut Trials<'_, '_>,
    found: &PairFinding,
    choices: &[Choice],
) -> Result<Vec<Fix>, Vec<Vec<usize>>> {
    let (application, mut fixes, mut some_diverge) = (trials.analysis.application, Vec::new(), false);
    for alternative in 0..choices.iter().map(|(_, family)| family.len()).max().unwrap_or(0) {
        let changes =
            choices.iter().map(|(field, family)| (field, &family[alternative % family.len()])).collect_vec();
        let Some((changed, Rewritten { splices, writers })) = rewrite(application, &changes)
            .and_then(|rewritten| Some((reload(application, &rewritten)?, rewritten)))
        else {
            trials.left = trials.left.saturating_sub(1);
            fixes.push(proposal(&changes).into_fix(false, BY_HAND.into()));
            continue;
        };
        // Verifying an alternative in full can take longer than all the rest of the report.
        let rechecked = Some(&writers[..]).filter(|_| !fixes.iter().any(|fix: &Fix| fix.verified));
        let trial = trials.try_out(&changed, &found.pair, PairCheck::Commutes, rechecked);
        if let Trial::Fails(finding) = &trial
            && let more @ [_, ..] = &plain::diverging(&changed, finding)[..]
        {
            return Err(more.to_vec());
        }
        some_diverge |= matches!(trial, Trial::Fails(Finding::Refuted(_)));
        let edits = edits::by_line(&application.program().sources, splices);
        fixes.extend(Proposal { edits, ..proposal(&changes) }.after(&trial));
    }
    // If one type still diverges, the fault lies in the operations, and an untried one is no better.
    fixes.retain(|fix| !some_diverge || !fix.edits.is_empty());
    fixes.sort_by_key(|fix| !fix.verified);
    Ok(fixes)
}

/// The application with its own file changed. None if another would have to be.
fn reload(application: &Application, rewritten: &Rewritten) -> Option<Application> {
    let (sources, root) = (&application.program().sources, application.program().modules.last()?.span);
    let text = sources.file_text(root);
    rewritten.splices.iter().all(|splice| std::ptr::eq(sources.file_text(splice.file), text)).then_some(())?;
    let text = edits::spliced(text, 0..text.len(), &rewritten.splices)?;
    let changed = Application::new(loader().load_text_at(sources.locate(root).file, &text).ok()?).ok()?;
    let [before, after] =
        [application, &changed].map(|each| each.operations().iter().map(|operation| &operation.name));
    before.eq(after).then_some(changed)
}

fn proposal(changes: &[Change<'_>]) -> Proposal {
    let mut made =
        changes.iter().map(|(field, replacement)| format!("`{}` a {}", field.name, replacement.name()));
    Proposal {
        check: PairCheck::Commutes,
        summary: format!("make {}", made.join(" and ")),
        gives_up: changes.iter().map(|(_, replacement)| replacement.gives_up).unique().join(", and "),
        edits: Vec::new(),
    }
}

/// Names all the types that could serve, and claims nothing of them.
fn untried(fields: &[PlainField], why: &str) -> Fix {
    let mut made = fields.iter().map(|field| {
        let mut types = field.replacements().into_iter().flatten().map(Replacement::name);
        format!("`{}` a {}", field.name, types.join(" or "))
    });
    let summary = format!("make {}", made.join(", and "));
    let gives_up = fields
        .iter()
        .flat_map(PlainField::replacements)
        .flatten()
        .map(|each| each.gives_up)
        .unique()
        .join(", or ");
    Proposal { check: PairCheck::Commutes, summary, gives_up, edits: Vec::new() }.into_fix(false, why.into())
}
