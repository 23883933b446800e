//! Near misses of names.

/// "did you mean …?", with the known name that is closest to a wrong one, if any is close.
pub(crate) fn did_you_mean<'a>(wrong: &str, known: impl IntoIterator<Item = &'a str>) -> Option<String> {
    let plain = |name: &str| name.to_lowercase().replace('_', "");
    let target = plain(wrong);
    let tolerance = if target.len() < 3 { 0 } else { (target.len() / 3).min(3) };
    let near = known
        .into_iter()
        .filter(|name| *name != wrong && name.len().abs_diff(wrong.len()) <= 4 && name.len() <= 100)
        .map(|name| (strsim::osa_distance(&target, &plain(name)), name))
        .filter(|(distance, _)| *distance <= tolerance);
    near.min().map(|(_, name)| format!("did you mean `{name}`?"))
}
