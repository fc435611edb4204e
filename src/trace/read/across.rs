//! Traces that run across the page: one row of times, perhaps with a row of sizes, or a list in brackets.

use super::cells::Cells;
use super::names;
use super::options::TraceOptions;
use super::plain::{content, find_separator, starts_with_number, words};
use crate::error::{Location, Result};
use crate::input::{SEPARATORS, Table, split_lines};

/// With fewer numbers than these, one row or two may as well be packets with their fields.
const MIN_NUMBERS: [usize; 2] = [3, 12];
/// A file with more lines than this runs down the page.
const MAX_LINES: usize = 8;

/// The inside of `[1, 2]`, `x = [1 2];` or `array([1, 2])`, on one line.
fn bracketed(text: &str) -> Option<(usize, String)> {
    let (number, first) = content(text).next()?;
    let (before, _) = first.split_once('[')?;
    let is_opening = before.is_empty() || before.trim_end().ends_with(['=', '(']);
    let lines: Vec<&str> = content(text).map(|(_, line)| line).take(if is_opening { usize::MAX } else { 0 }).collect();
    let joined = lines.join(" ");
    let (inside, after) = joined.split_once('[')?.1.split_once(']')?;
    matches!(after.trim(), "" | ";" | "'" | "';" | ")").then(|| (number, inside.trim().to_owned()))
}

/// `None` if the text runs down the page.
pub(super) fn read(text: &str, options: &TraceOptions, source: &Location) -> Result<Option<Table>> {
    let list = bracketed(text);
    let lines: Vec<(usize, &str)> = match &list {
        Some((number, inside)) => vec![(*number, inside)],
        None => content(text).take(MAX_LINES + 1).collect(),
    };
    if lines.len() > MAX_LINES {
        return Ok(None);
    }
    let (mut rows, mut widest_title) = (Vec::new(), 0);
    for (number, line) in lines {
        // A row may start with its name.
        let named = line
            .split_once(|c: char| SEPARATORS.contains(&c) || c == ' ' || c == ':')
            .filter(|_| !starts_with_number(line));
        let (name, numbers) =
            named.map_or(("", line), |(name, rest)| (name.trim_matches('"'), rest.trim_start_matches([' ', '='])));
        if !starts_with_number(numbers)
            || numbers.contains(':')
            || numbers.contains(|c: char| c.is_alphabetic() && !"eE".contains(c))
        {
            widest_title = widest_title
                .max(line.split(|c: char| SEPARATORS.contains(&c) || c == ' ').filter(|word| !word.is_empty()).count());
            if rows.is_empty() { continue } else { return Ok(None) }
        }
        let (row, mut cells) = (std::iter::once((number, numbers)), Vec::new());
        match find_separator(row.clone(), source).unwrap_or(' ') {
            ' ' if numbers.contains("\",") => return Ok(None),
            ' ' => cells.extend(words(numbers).map(String::from)),
            separator => split_lines(row, separator, source, |_, found| {
                cells.extend(found.map(String::from));
                Ok(())
            })?,
        }
        rows.push((number, name, cells));
    }
    let Some((number, _, first)) = rows.first() else { return Ok(None) };
    let is_across = MIN_NUMBERS.get(rows.len() - 1).is_some_and(|&least| first.len() >= least.max(widest_title + 1));
    if !is_across || rows.iter().any(|(.., cells)| cells.len() != first.len()) {
        return Ok(None);
    }
    let says_something = |name: &str| names::is_known(name, options) || names::meaning(name).1.is_some();
    let names = rows.iter().map(|(_, name, _)| if says_something(name) { name.to_string() } else { String::new() });
    let mut cells = Cells::new(names.collect(), source);
    for packet in 0..first.len().min(options.most_packets()) {
        cells.add_row(*number, &mut rows.iter().map(|(.., cells)| cells[packet].as_str()))?;
    }
    Ok(Some(cells.into_table()))
}
