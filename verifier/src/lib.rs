//! Proves which operations of a replicated application need coordination.
