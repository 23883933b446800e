//! Near misses of names.

fn plain(name: &str) -> String {
    name.to_lowercase().replace('_', "")
}

/// How many letters must change, or swap, to make one name the other. Case and `_` do not count.
pub(crate) fn distance(one: &str, other: &str) -> usize {
    strsim::osa_distance(&plain(one), &plain(other))
}

/// "did you mean …?", with the known name that is closest to a wrong one, if any is close.
pub(crate) fn did_you_mean<'a>(wrong: &str, known: impl IntoIterator<Item = &'a str>) -> Option<String> {
    let tolerance = (plain(wrong).len() / 3).min(3);
    let near = known
        .into_iter()
        .filter(|name| *name != wrong && name.len().abs_diff(wrong.len()) <= 4 && name.len() <= 100)
        .map(|name| (distance(wrong, name), name))
        .filter(|(distance, _)| *distance <= tolerance);
    near.min().map(|(_, name)| format!("did you mean `{name}`?"))
}

/// The known name that is closest to a wrong one, or else all of them. `what` is a plural.
pub(crate) fn choices<'a>(wrong: &str, what: &str, known: impl Iterator<Item = &'a str>) -> String {
    let known: Vec<_> = known.collect();
    did_you_mean(wrong, known.iter().copied()).unwrap_or_else(|| match known.is_empty() {
        true => format!("there are no {what}"),
        false => format!("the {what} are {:.400}", known.join(", ")),
    })
}
