//! Benchmarks of Abelian beside its peers.
