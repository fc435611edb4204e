//! Which known name a mistyped one was meant to be.

/// The last words of names that say no more than a unit.
const UNITS: [&str; 22] = [
    "s",
    "ms",
    "us",
    "ns",
    "sec",
    "secs",
    "seconds",
    "bit",
    "bits",
    "bytes",
    "bps",
    "kbps",
    "mbps",
    "gbps",
    "hz",
    "mhz",
    "ghz",
    "m",
    "km",
    "w",
    "prob",
    "probability",
];

/// The nearest of the names that `typed` is a plausible slip for.
pub(crate) fn likely_meant<'a>(typed: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let typed = typed.to_lowercase();
    let plausible = known.into_iter().filter(|name| is_slip(&typed, &name.to_lowercase()));
    plausible.min_by_key(|name| strsim::damerau_levenshtein(&typed, &name.to_lowercase()))
}

fn words(name: &str) -> Vec<&str> {
    name.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).collect()
}

fn without_unit<'a>(words: &'a [&'a str]) -> &'a [&'a str] {
    match words {
        [rest @ .., unit] if !rest.is_empty() && UNITS.contains(unit) => rest,
        _ => words,
    }
}

fn is_slip(typed: &str, name: &str) -> bool {
    let (typed, name) = (words(typed), words(name));
    let (typed_whole, name_whole) = (typed.concat(), name.concat());
    // A name that starts with a digit is a standard's, and one letter away lies another standard.
    if name_whole.starts_with(|c: char| c.is_ascii_digit()) {
        return typed_whole.ends_with(&name_whole) || (typed_whole.len() > 2 && name_whole.ends_with(&typed_whole));
    }
    let (typed, name) = (without_unit(&typed), without_unit(&name));
    let is_short_for = |long: &[&str]| long.concat().starts_with(&typed.concat()) && typed.concat().len() > 2;
    typed_whole == name_whole
        || is_short_for(name)
        || (name.len() > 1 && typed == &name[1..])
        || (typed.len() == name.len() && typed.iter().zip(name).all(|(typed, word)| is_typo(typed, word)))
        || (typed.len() != name.len() && is_typo(&typed_whole, &name_whole))
}

fn is_typo(typed: &str, word: &str) -> bool {
    let digits = |word: &str| word.chars().filter(char::is_ascii_digit).collect::<String>();
    // In a short word another first letter makes another word, as with `eifs`, `sifs` and `difs`.
    let allowed = match word.chars().count().max(typed.chars().count()) {
        0..=2 => 0,
        3..=5 => usize::from(typed.chars().next() == word.chars().next()),
        6 | 7 => 1,
        8 | 9 => 2,
        _ => 3,
    };
    digits(typed) == digits(word) && strsim::damerau_levenshtein(typed, word) <= allowed
}
