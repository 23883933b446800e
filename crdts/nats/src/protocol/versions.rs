//! The versions of an application through which a document has gone. The order of fields is the stored format.

use serde::{Deserialize, Serialize};

/// Which calls a document takes now.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Stage {
    pub version: u32,
    /// The fingerprint of that version's token file.
    pub tokens: u64,
    pub is_retired: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Upgrade {
    pub version: u32,
    pub tokens: u64,
    /// The operations whose calls count only if they reached the log before the upgrade.
    pub drained: Vec<String>,
}

/// Empty for a document that is still at version 1.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Versions {
    upgrades: Vec<Upgrade>,
    /// The position of the last of them.
    switched_at: u64,
    is_retired: bool,
}

impl Versions {
    /// For a document that is founded at `position`.
    pub fn starting_with(version: u32, tokens: u64, position: u64) -> Self {
        if version <= 1 {
            return Self::default();
        }
        let upgrades = vec![Upgrade { version, tokens, drained: Vec::new() }];
        Self { upgrades, switched_at: position, is_retired: false }
    }

    pub fn stage(&self, first_tokens: u64) -> Stage {
        let tokens = self.upgrades.last().map_or(first_tokens, |last| last.tokens);
        Stage { version: self.current(), tokens, is_retired: self.is_retired }
    }

    pub fn current(&self) -> u32 {
        self.upgrades.last().map_or(1, |last| last.version)
    }

    /// Takes the upgrade if it is to the next version.
    pub fn upgrade(&mut self, upgrade: Upgrade, position: u64) {
        if !self.is_retired && self.current().checked_add(1) == Some(upgrade.version) {
            self.upgrades.push(upgrade);
            self.switched_at = position;
        }
    }

    pub fn retire(&mut self) {
        self.is_retired = true;
    }

    /// Whether the log takes a change without tokens that was sent for `version`.
    pub fn takes_change(&self, version: u32) -> bool {
        !self.is_retired && version == self.current()
    }

    /// Whether it takes a claim whose issuer had read up to `seen`. One made before the switch holds the
    /// old tokens, which the new ones do not keep out.
    pub fn takes_claim(&self, seen: u64) -> bool {
        !self.is_retired && seen >= self.switched_at
    }

    /// Whether a call without tokens that was made for `version` may be sent for the current one. A call
    /// whose operation is not known may be of any.
    pub fn carries_over(&self, version: u32, operation: Option<&str>) -> bool {
        let since = self.upgrades.iter().filter(|upgrade| upgrade.version > version);
        let mut drained = since.flat_map(|upgrade| &upgrade.drained);
        !self.is_retired && !drained.any(|drained| operation.is_none_or(|operation| operation == drained))
    }

    pub fn continues(&self, earlier: &Self) -> bool {
        self.upgrades.starts_with(&earlier.upgrades) && (self.is_retired || !earlier.is_retired)
    }
}
