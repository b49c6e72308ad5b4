//! Suggestions for misspelt names.

/// More are not looked at, or a file with many names and many errors would take quadratic time.
const MOST_CANDIDATES: usize = 1_000;

/// The candidate nearest to `word`, if one is near enough to be what was meant.
pub fn suggest<S: AsRef<str>>(word: &str, candidates: impl IntoIterator<Item = S>) -> Option<S> {
    let lower = word.to_lowercase();
    let length = lower.chars().count();
    if length > 100 {
        return None;
    }
    let allowed = if length == 1 { 0 } else { (length / 3).max(1) };
    let distance = |candidate: &str| {
        (candidate != word && candidate.chars().count().abs_diff(length) <= allowed)
            .then(|| strsim::osa_distance(&lower, &candidate.to_lowercase()))
            .filter(|distance| *distance <= allowed)
    };
    candidates
        .into_iter()
        .take(MOST_CANDIDATES)
        .filter_map(|candidate| Some((distance(candidate.as_ref())?, candidate)))
        .min_by(|(a, x), (b, y)| (a, x.as_ref()).cmp(&(b, y.as_ref())))
        .map(|(_, candidate)| candidate)
}
