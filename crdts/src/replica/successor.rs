//! The identities that take over changes when one side of a fork gives way.
//!
//! A change that has *moved* to such a successor must never be applied under its old identity too, or it would
//! count twice. A successor is named after the first change that it takes over, so a version shows which have.

use crate::change::Header;
use crate::format::fingerprint;
use crate::history::History;
use crate::id::Seq;
use crate::{ReplicaId, Version};

/// The top bits of every successor. Few versions have such an identity, and the others need no hashing.
const MARK: u64 = 0xf0c5e;
const HASH_BITS: u32 = 44;

fn may_have_successors(version: &Version) -> bool {
    version.histories().any(|(author, _)| author.get() >> HASH_BITS == MARK)
}

/// The identity that takes over an author's changes after the first `shared`. Every replica on that side
/// must find the same one, in every release, or the side's edits would be there twice.
pub(super) fn successor(author: ReplicaId, side: &History, shared: u64) -> ReplicaId {
    let run = Seq::new(shared + 1).and_then(|first| side.run_at(first));
    let [high, low] = [0_u8, 1].map(|half| u64::from(fingerprint(&(half, author, shared, run))));
    ReplicaId::new(MARK << HASH_BITS | (high << 32 | low) & ((1 << HASH_BITS) - 1))
}

/// Whether the change is the first that an identity in `version` has taken over.
pub(super) fn has_moved(Header { author, head, .. }: &Header, version: &Version) -> bool {
    version.get(successor(*author, &History::starting_at(*head), head.seq.get() - 1)) > 0
}

/// Whether, of some author, the change that would go on with its last run has moved.
pub(super) fn ends_a_run(version: &Version) -> bool {
    may_have_successors(version)
        && version
            .histories()
            .any(|(author, history)| version.get(successor(author, history, history.head.seq.get())) > 0)
}

/// An author of whom `old` has changes that have moved in `new`.
pub(super) fn moved_author(old: &Version, new: &Version) -> Option<ReplicaId> {
    if !may_have_successors(new) {
        return None;
    }
    let has_moved = |&(author, history): &(ReplicaId, &History)| {
        let shared = new.get(author);
        shared < history.head.seq.get() && new.get(successor(author, history, shared)) > 0
    };
    old.histories().find(has_moved).map(|(author, _)| author)
}

/// Whether an identity in `version` has taken over what came after the author's last change there.
pub(super) fn has_successor(author: ReplicaId, version: &Version) -> bool {
    version.histories().any(|(other, history)| other == successor(author, history, version.get(author)))
}
