//! The tokens of this program's version, and of the one before it, under which it runs until the upgrade.

use super::{Call, Naming, Rules, Tokens, misfit};
use crate::Error;
use crate::protocol::{Holds, RecordedTokens, Stage, Upgrade};

/// What the options say about tokens and versions.
#[derive(Clone)]
pub(crate) struct Declared {
    pub version: u32,
    pub tokens: Tokens,
    pub previous: Option<Tokens>,
    pub drained: Vec<String>,
}

pub(crate) struct Editions {
    version: u32,
    current: Rules,
    previous: Option<Rules>,
    drained: Vec<String>,
    /// The file of version 1, if the names of its tokens matter.
    named: Option<RecordedTokens>,
}

impl Editions {
    /// Version 1 goes by `first_naming`. If that is by names, those are taken from `first_file`, provided
    /// that it differs from the declared file in nothing else.
    pub fn new(declared: &Declared, first_naming: Naming, first_file: Option<&str>) -> Result<Self, Error> {
        let mut named = None;
        let mut rules = |tokens: &Tokens, version: u32| {
            let by_role = Rules::new(tokens, Naming::ByRole)?;
            if version > 1 || first_naming == Naming::ByRole {
                return Ok(by_role);
            }
            let renamed = first_file
                .and_then(|text| Some(Tokens { file: Tokens::parse(text).ok()?.file, ..tokens.clone() }));
            let is_alike = |other: &Tokens| {
                Rules::new(other, Naming::ByRole).is_ok_and(|it| it.fingerprint == by_role.fingerprint)
            };
            let tokens = renamed.as_ref().filter(|it| is_alike(it)).unwrap_or(tokens);
            let text = Some(tokens.file.canonical()).filter(|text| !text.is_empty());
            named = text.map(|text| RecordedTokens { roles: by_role.fingerprint, text });
            Rules::new(tokens, Naming::ByName)
        };
        let version = declared.version;
        let current = rules(&declared.tokens, version)?;
        let previous =
            declared.previous.as_ref().map(|it| rules(it, version.saturating_sub(1))).transpose()?;
        let drained = previous.as_ref().map(|it| drained(it, &current, &declared.drained)).transpose()?;
        Ok(Self { version, current, previous, drained: drained.unwrap_or_default(), named })
    }

    pub fn fingerprint(&self) -> u64 {
        self.current.fingerprint
    }

    pub fn named(&self) -> Option<&RecordedTokens> {
        self.named.as_ref()
    }

    /// The entry that brings a document to this program's version, unless it is there.
    pub fn upgrade_from(&self, stage: Stage) -> Result<Option<Upgrade>, Error> {
        let upgrade =
            Upgrade { version: self.version, tokens: self.fingerprint(), drained: self.drained.clone() };
        Ok(self.still_in_force(stage)?.map(|_| upgrade))
    }

    pub fn check_unnamed(&self, stage: Stage) -> Result<(), Error> {
        self.current.check_unnamed()?;
        self.still_in_force(stage)?.map_or(Ok(()), Rules::check_unnamed)
    }

    /// Before the upgrade a call holds the new tokens as well as the old. So an operation that gains its
    /// first token is drained by the time that all replicas run this program.
    pub fn holds(&self, stage: Stage, call: &Call) -> Result<Holds, Error> {
        let mut holds = self.current.holds(call)?;
        if let Some(previous) = self.still_in_force(stage)? {
            let operation = previous.operations.get(call.operation());
            operation.ok_or(Error::NotUpgraded { version: stage.version })?.add_holds(call, &mut holds);
        }
        Ok(holds)
    }

    /// The previous version's rules, if the document is still at that one. The engine has checked this version's.
    fn still_in_force(&self, stage: Stage) -> Result<Option<&Rules>, Error> {
        match &self.previous {
            _ if stage.is_retired => Err(Error::Retired),
            _ if stage.version >= self.version => Ok(None),
            Some(previous) if stage.version + 1 == self.version => {
                if previous.fingerprint == stage.tokens {
                    Ok(Some(previous))
                } else {
                    Err(Error::TokensDiffer)
                }
            }
            _ => Err(Error::NotUpgraded { version: stage.version }),
        }
    }
}

/// The operations whose calls without tokens must not arrive after the upgrade: those that gain a token,
/// those that are gone, and those that are `listed`.
fn drained(previous: &Rules, current: &Rules, listed: &[String]) -> Result<Vec<String>, Error> {
    if let Some(name) = listed.iter().find(|name| !previous.operations.contains_key(*name)) {
        return Err(misfit(format!(
            "`{name}` is to be drained, and is not an operation of the previous version"
        )));
    }
    let mut drained = listed.to_vec();
    for (name, before) in &previous.operations {
        let now = current.operations.get(name);
        if before.ends.is_empty() && now.is_none_or(|now| !now.ends.is_empty()) {
            drained.push(name.clone());
        }
        let mut needed = before.ends.iter().flat_map(|end| &end.arguments);
        if let Some(argument) = now.and_then(|now| needed.find(|it| !now.arguments.contains(it))) {
            return Err(misfit(format!(
                "the previous token file names the argument `{argument}` of `{name}`, so declare it until the upgrade"
            )));
        }
    }
    // Updates without a name may have been calls of operations that were never declared.
    if previous.check_unnamed().is_ok() {
        drained.extend(
            current.operations.iter().filter(|(_, now)| !now.ends.is_empty()).map(|(name, _)| name.clone()),
        );
    }
    drained.sort();
    drained.dedup();
    Ok(drained)
}
