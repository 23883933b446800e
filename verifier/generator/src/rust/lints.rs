//! The lints that would judge how a spec is written, and not the generator. A module allows each group only
//! if it has code of that shape.

/// A program need not use all that a module offers, and the spec names no field's or variant's purpose.
pub(super) const ALWAYS: &str = "dead_code missing_docs unexpected_cfgs clippy::enum_variant_names";
pub(super) const LOGIC: &str = "clippy::eq_op clippy::nonminimal_bool clippy::overly_complex_bool_expr";
pub(super) const EQUAL_OPERANDS: &str = "clippy::eq_op";
pub(super) const BOUNDS: &str = "clippy::double_comparisons clippy::impossible_comparisons clippy::manual_range_contains \
    clippy::redundant_comparisons";
pub(super) const EXTREMES: &str = "unused_comparisons clippy::absurd_extreme_comparisons";
pub(super) const NESTED_IFS: &str = "clippy::collapsible_else_if clippy::collapsible_if clippy::if_same_then_else \
    clippy::ifs_same_cond";
pub(super) const BLOCK_AS_CONDITION: &str = "clippy::blocks_in_conditions";
pub(super) const MATCH_AS_TEST: &str = "clippy::match_like_matches_macro clippy::redundant_pattern_matching";
pub(super) const MATCH: &str = "unreachable_patterns clippy::collapsible_match clippy::single_match";
pub(super) const MATCH_OF_OPTION: &str = "clippy::manual_filter clippy::manual_map clippy::manual_unwrap_or \
    clippy::manual_unwrap_or_default clippy::needless_match clippy::question_mark";
pub(super) const VARIABLES: &str = "unused_assignments unused_variables clippy::manual_swap";
pub(super) const CLOSURE: &str = "clippy::redundant_closure";
pub(super) const CHOICE: &str = "clippy::unnecessary_find_map clippy::unnecessary_lazy_evaluations";
pub(super) const FAILURE: &str = "clippy::needless_question_mark";
pub(super) const LARGE_TYPES: &str = "clippy::large_enum_variant clippy::type_complexity";
pub(super) const MANY_ARGUMENTS: &str = "clippy::too_many_arguments";
pub(super) const OWN_TYPES: &str = "clippy::clone_on_copy clippy::op_ref";
pub(super) const PLACEHOLDERS: &str = "clippy::disallowed_names";
pub(super) const NAMES_OF_IMPORTS: &str = "unused_imports";
pub(super) const LISTS_IN_COMMENTS: &str = "clippy::doc_lazy_continuation";
pub(super) const METHOD_NAMES: &str = "clippy::inherent_to_string clippy::len_without_is_empty \
    clippy::new_ret_no_self clippy::should_implement_trait clippy::wrong_self_convention";

/// Whether Clippy expects something of a method with this name.
pub(super) fn has_convention(name: &str) -> bool {
    let words = "add as div from hash index into len mul neg new next not rem sub to";
    words.split(' ').any(|word| name == word)
        || ["as_", "from_", "into_", "to_"].iter().any(|start| name.starts_with(start))
}

/// Whether Clippy takes a name for a placeholder.
pub(super) fn is_placeholder(name: &str) -> bool {
    ["foo", "baz", "quux"].contains(&name)
}
