//! The derive macro of abelian-crdts.
