//! Abelian's spec language: syntax, types, token files and interpreter.
