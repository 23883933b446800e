//! Property-tests a CRDT implementation against its spec.
