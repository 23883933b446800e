//! Reading a recording in the format of the repository josephg/editing-traces.

use std::io::{self, Read};
use std::path::Path;

use abelian_crdts::{Error, Replica, Text};
use flate2::read::GzDecoder;
use serde::Deserialize;

/// An index, how many characters to remove there, and what to insert.
#[derive(Deserialize)]
#[serde(try_from = "Vec<serde_json::Value>")]
pub struct Patch(pub usize, pub usize, pub String);

/// Some recordings have a time after the three parts.
impl TryFrom<Vec<serde_json::Value>> for Patch {
    type Error = serde_json::Error;

    fn try_from(mut parts: Vec<serde_json::Value>) -> Result<Self, Self::Error> {
        parts.truncate(3);
        serde_json::from_value(parts.into()).map(|(index, removed, inserted)| Self(index, removed, inserted))
    }
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Recording {
    #[serde(default)]
    start_content: String,
    end_content: String,
    txns: Vec<Transaction>,
}

#[derive(Deserialize)]
struct Transaction {
    patches: Vec<Patch>,
    #[serde(default)]
    agent: usize,
    /// Without them, it follows the transaction before it.
    parents: Option<Vec<usize>>,
}

#[derive(Clone, Copy)]
pub(super) enum Step {
    Make { at: usize, transaction: usize },
    Deliver { to: usize, transaction: usize },
}

/// A recording, with the order in which replicas make and receive its transactions.
pub struct Trace {
    pub(super) transactions: Vec<Vec<Patch>>,
    pub(super) steps: Vec<Step>,
    /// One for each author, and at least two.
    pub(super) replicas: usize,
    pub(super) is_concurrent: bool,
    pub(super) end: String,
}

impl Trace {
    /// Reads a file of JSON, which may be gzipped.
    ///
    /// # Errors
    /// If it cannot be read, or is no recording.
    pub fn read(path: &Path) -> io::Result<Self> {
        let mut json = std::fs::read(path)?;
        if json.starts_with(&[0x1f, 0x8b]) {
            GzDecoder::new(&std::mem::take(&mut json)[..]).read_to_end(&mut json)?;
        }
        let Recording { start_content, end_content: end, mut txns } = serde_json::from_slice(&json)?;
        if let Some(first) = txns.first_mut().filter(|_| !start_content.is_empty()) {
            first.patches.insert(0, Patch(0, 0, start_content));
        }
        let authors = txns.iter().map(|transaction| transaction.agent + 1).max().unwrap_or(1);
        let steps =
            schedule(&txns, authors.max(2)).ok_or(io::Error::other("a parent comes after its child"))?;
        let transactions = txns.into_iter().map(|transaction| transaction.patches).collect();
        Ok(Self { transactions, steps, replicas: authors.max(2), is_concurrent: authors > 1, end })
    }

    /// The same recording with offsets that count bytes, for a library that is quickest with those.
    ///
    /// # Errors
    /// If a patch does not lie within the text.
    pub fn in_bytes(&self) -> Result<Self, Error> {
        let mut replicas: Vec<_> = (0..self.replicas).map(|_| Replica::<Text>::new()).collect();
        let (mut changes, mut transactions) = (Vec::new(), Vec::new());
        for step in &self.steps {
            match *step {
                Step::Deliver { to, transaction } => drop(replicas[to].receive(&changes[transaction])?),
                Step::Make { at, transaction } => {
                    let mut patches = Vec::new();
                    changes.push(replicas[at].try_update(|text| {
                        self.transactions[transaction].iter().try_for_each(|Patch(at, removed, inserted)| {
                            let (start, end) = (text.index_to_utf8(*at)?, text.index_to_utf8(at + removed)?);
                            patches.push(Patch(start, end - start, inserted.clone()));
                            text.replace(*at..at + removed, inserted)
                        })
                    })?);
                    transactions.push(patches);
                }
            }
        }
        Ok(Self { transactions, steps: self.steps.clone(), end: self.end.clone(), ..*self })
    }
}

/// Before each transaction, its author receives just the ancestors that it lacks. In the end all receive all.
fn schedule(transactions: &[Transaction], replicas: usize) -> Option<Vec<Step>> {
    let parents =
        |index: usize| transactions[index].parents.clone().unwrap_or(Vec::from_iter(index.checked_sub(1)));
    let (mut steps, mut has) = (Vec::new(), vec![vec![false; transactions.len()]; replicas]);
    for (index, &Transaction { agent, .. }) in transactions.iter().enumerate() {
        let (mut pending, mut lacking) = (parents(index), Vec::new());
        while let Some(ancestor) = pending.pop() {
            if !std::mem::replace(has[agent][..index].get_mut(ancestor)?, true) {
                lacking.push(ancestor);
                pending.extend(parents(ancestor));
            }
        }
        lacking.sort_unstable();
        steps.extend(lacking.into_iter().map(|transaction| Step::Deliver { to: agent, transaction }));
        steps.push(Step::Make { at: agent, transaction: index });
        has[agent][index] = true;
    }
    for (to, has) in has.iter().enumerate() {
        let lacking = (0..transactions.len()).filter(|&transaction| !has[transaction]);
        steps.extend(lacking.map(|transaction| Step::Deliver { to, transaction }));
    }
    Some(steps)
}
