//! Judging an upgrade: the proof rule on the calls that can meet before the switch, and on those that can meet
//! after it. `docs/upgrades.md` says why that is enough.

mod refusals;
mod report;
mod tokens;

use abelian_spec::{Application, Error, Freshness, OldOperation, Operation, TokenFile, Tokens, Versions};
use itertools::Itertools;

pub use report::{Drained, UpgradeReport};
use tokens::takes_tokens;

use crate::analysis::{Analysis, Finding};
use crate::decide::Prover;
use crate::report::FORMAT;
use crate::{CheckKind, CheckReport, Evidence, Options, Report, Verdict};

/// Checks that a document can move from an old version to a new one, as `abelian-nats` moves it. Each version is
/// an application with its tokens. `drain` names old operations to drain besides those that must be.
///
/// # Errors
///
/// Fails for an upgrade that cannot be run or judged, such as one that drops a field, or changes a body where calls
/// are shipped; and if `drain` names no old operation.
pub fn verify_upgrade(
    (old, old_tokens): (&Application, &Tokens),
    (new, new_tokens): (&Application, &Tokens),
    drain: &[&str],
    options: &Options,
) -> Result<UpgradeReport, Error> {
    let (old_tokens, new_tokens) = (&old_tokens.fitted_to(old), &new_tokens.fitted_to(new));
    let versions = Versions::new(old, new)?;
    refusals::check(old, old_tokens, &versions)?;
    if let Some(name) = drain.iter().find(|name| old.operations().iter().all(|it| it.name != **name)) {
        let error = Error::without_location(format!("`{name}` is to be drained, and is no old operation"));
        return Err(
            error.with_help(format!("those are {}", old.operations().iter().map(|it| &it.name).join(", ")))
        );
    }
    let (mut drained, mut late) = (Vec::new(), Vec::new());
    // A call with tokens is in the log before the switch, or runs again after it.
    for (_, before) in
        versions.old.iter().enumerate().filter(|(index, _)| !takes_tokens(old, old_tokens, *index))
    {
        let reason = match before.successor {
            None => "is gone",
            Some(index) if takes_tokens(new, new_tokens, index) => "gains its first token",
            Some(_) if drain.contains(&before.operation.name.as_str()) => "was named",
            Some(_) => {
                late.extend((!before.is_unchanged).then_some(before));
                continue;
            }
        };
        drained.push(Drained { operation: before.operation.name.clone(), reason: reason.to_owned() });
    }

    let mut alone = Analysis::new(new, options);
    let pairs = alone.pairs_and_facts(new_tokens, None);
    let mut report = UpgradeReport {
        format: FORMAT,
        verdict: Verdict::Unknown,
        drain: drained,
        needs_effects: versions.old.iter().any(|before| !before.keeps_body),
        new: Report::new(&alone, &pairs),
        before: None,
        switch: Vec::new(),
        after: None,
        notes: Vec::new(),
    };
    report.new.warnings = crate::lints::of_application(&mut alone, options);
    if report.new.verdict == Verdict::Proved {
        let has_facts = !old.facts().is_empty() || !new.facts().is_empty();
        let stages = Stages { versions: &versions, old_tokens, new_tokens, late, has_facts, options };
        stages.add_to(&mut report, &alone.rule.freshness)?;
    }
    report.verdict = Verdict::of(report.statuses());
    Ok(report)
}

struct Stages<'a> {
    versions: &'a Versions,
    old_tokens: &'a Tokens,
    new_tokens: &'a Tokens,
    /// The old operations that have changed, and whose calls may arrive at any time after the switch.
    late: Vec<&'a OldOperation>,
    has_facts: bool,
    options: &'a Options,
}

/// An old operation, under the name that it has beside the new ones.
fn beside_new(before: &OldOperation) -> Operation {
    let mut operation = before.operation.clone();
    if !before.is_unchanged {
        operation.name.insert_str(0, "old.");
    }
    operation
}

impl Stages<'_> {
    /// `needed` is what the new version's own proof assumes of fresh tags.
    fn add_to(&self, report: &mut UpgradeReport, needed: &Freshness) -> Result<(), Error> {
        let (before, mut kept) = self.before_switch()?;
        report.before = Some(before);
        let mut holds = implies(&kept, needed);
        // The new version's own proof may rest on facts, which are proved only from its own initial state.
        if !self.late.is_empty() || self.has_facts {
            let late = self.late.iter().map(|before| beside_new(before));
            let after = self
                .versions
                .after_switch(self.versions.new.operations().iter().cloned().chain(late).collect())?;
            let (found, freshness) = self.judge(&after, &Tokens::new(self.new_tokens.file(), &after)?);
            report.notes.extend(self.late.iter().map(|before| advice(&found, before)));
            holds &= implies(&kept, &freshness);
            kept = freshness;
            report.after = Some(found);
        }
        let mut findings = vec![("every old state meets the new invariant", self.old_states_are_valid())];
        if !holds || !implies(&kept, needed) {
            let reason = "an old operation may store a tag from outside where the new version's proof takes there to be none";
            findings.push(("old calls keep fresh tags fresh", Finding::Unknown(reason.to_owned())));
        }
        for (name, finding) in findings {
            let mut evidence = Evidence::default();
            let status = evidence.add(self.versions.new.program(), CheckKind::Spec, &finding);
            report.switch.push(CheckReport { name: name.to_owned(), status, evidence });
        }
        Ok(())
    }

    /// Every call takes the old tokens. Only those of new programs take the new ones, and an operation that has
    /// not changed stands for the old program's too.
    fn before_switch(&self) -> Result<(Report, Freshness), Error> {
        let Versions { old, new, .. } = self.versions;
        let changed = old.iter().filter(|before| !before.is_unchanged).filter_map(|before| before.successor);
        let changed = changed.map(|index| new.operations()[index].clone()).collect_vec();
        let in_new_programs =
            |name: &str| changed.iter().filter(|it| it.name == name).map(|it| it.name.clone()).collect_vec();
        let mut file = TokenFile::new();
        tokens::add(&mut file, "old", self.old_tokens.file(), |name| {
            let in_old_programs =
                old.iter().filter(|it| it.operation.name == name).map(|it| beside_new(it).name);
            in_old_programs.chain(in_new_programs(name)).collect()
        });
        tokens::add(&mut file, "new", self.new_tokens.file(), in_new_programs);
        let before = self.versions.before_switch(old.iter().map(beside_new).chain(changed).collect())?;
        Ok(self.judge(&before, &Tokens::new(&file, &before)?))
    }

    fn old_states_are_valid(&self) -> Finding {
        let new = &self.versions.new;
        let mut analysis = self.analysis(new, |_| Some(Finding::Proved));
        let obligation = analysis.rule.valid_if(&self.versions.old_invariant);
        let mut finding = analysis.decide(vec![vec![obligation]]).remove(0);
        self.doubt(&mut finding);
        finding
    }

    fn analysis<'s>(
        &'s self,
        application: &'s Application,
        known: impl Fn(usize) -> Option<Finding>,
    ) -> Analysis<'s> {
        Analysis::of_operations(application, Prover::new(application.program(), self.options), known)
    }

    /// The proof rule on one stage, and what it has proved of fresh tags.
    fn judge(&self, stage: &Application, tokens: &Tokens) -> (Report, Freshness) {
        let mut analysis = self.analysis(stage, |_| None);
        // It is no fault that an operation cannot be called before the switch, or an old one after it.
        analysis.spec.retain(|check| !check.name.starts_with("the precondition of "));
        let mut pairs = analysis.all_pairs(tokens);
        let of_pairs = pairs.iter_mut().flat_map(|pair| [&mut pair.commutes, &mut pair.stable]);
        analysis.safe.iter_mut().chain(of_pairs).for_each(|finding| self.doubt(finding));
        (Report::new(&analysis, &pairs), (*analysis.rule.freshness).clone())
    }

    /// A counterexample may break a fact between replicas, and so be none.
    fn doubt(&self, finding: &mut Finding) {
        if let Some(found) = finding.refutation().filter(|_| self.has_facts) {
            let name = &found.obligation.goal.name;
            *finding = Finding::Unknown(format!(
                "{name}: it fails without the facts between replicas, which an upgrade does not assume"
            ));
        }
    }
}

/// Whether fresh tags are absent wherever `weaker` says so, given `stronger`.
fn implies(stronger: &Freshness, weaker: &Freshness) -> bool {
    weaker.places.iter().all(|place| {
        let covers_constants =
            place.holds_constants && stronger.constants.iter().all(|it| weaker.constants.contains(it));
        stronger.places.iter().any(|it| it.path == place.path && (!it.holds_constants || covers_constants))
    })
}

fn advice(after: &Report, before: &OldOperation) -> String {
    let (name, late) = (&before.operation.name, beside_new(before).name);
    let is_safe = after.operations.iter().all(|it| it.name != late || it.safe.holds())
        && after.pairs.iter().all(|pair| !pair.ops.contains(&late) || pair.holds());
    if is_safe {
        format!(
            "Old calls of `{name}` may arrive at any later time. If a replica can be offline until the next upgrade, \
             drain `{name}` there."
        )
    } else {
        format!("`--drain {name}` has the old calls of `{name}` refused after the switch, and handed back.")
    }
}
