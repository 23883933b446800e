//! Replication and tokens for Abelian over NATS JetStream.
