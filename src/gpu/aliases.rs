//! Writing out WGSL's type aliases. naga takes each for a type of its own, and so its HLSL defines a helper twice
//! where two names stand for the same array.

/// Replaces each name that a line `alias NAME = TYPE;` declares by its type.
pub(super) fn expand(source: &str) -> String {
    let declared = source.lines().find_map(|line| {
        let (name, meaning) = line.strip_prefix("alias ")?.split_once(';')?.0.split_once(" = ")?;
        Some((line, name, meaning))
    });
    let Some((line, name, meaning)) = declared else { return source.to_owned() };
    let is_in_word = |letter: char| letter.is_alphanumeric() || letter == '_';
    let mut expanded = String::with_capacity(source.len());
    for piece in source.replacen(line, "", 1).split_inclusive(|letter| !is_in_word(letter)) {
        match piece.strip_prefix(name).filter(|rest| !rest.starts_with(is_in_word)) {
            Some(rest) => expanded.extend([meaning, rest]),
            None => expanded.push_str(piece),
        }
    }
    expand(&expanded)
}
