//! CRDTs with machine-checked specs.
