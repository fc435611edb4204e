//! Lines of numbers that have no header, or only spaces between them.

use std::borrow::Cow;

use super::cells::Cells;
use super::clock;
use super::heading::{OPENING_LINES, spaced_names};
use super::names::is_known;
use super::options::TraceOptions;
use super::unnamed::is_address;
use crate::error::{Location, Result, shortened};
use crate::input::{SEPARATORS, Table, names_a_sum, split_lines};

pub(super) fn starts_with_number(line: &str) -> bool {
    // A row whose first cell is empty is no title. The only `#` that is left is that of a spreadsheet's error.
    let cells = if numbers_its_columns(line) { line } else { line.trim_start_matches(SEPARATORS) };
    cells.trim_start_matches(['"', '+', '-', '−', '.']).starts_with(|c: char| c.is_ascii_digit() || c == '#')
        || clock_length(cells.trim_start_matches('"')) > 0
        || starts_with_address(cells)
}

fn starts_with_address(line: &str) -> bool {
    line.split(|c: char| c == ' ' || SEPARATORS.contains(&c))
        .next()
        .is_some_and(|cell| is_address(cell.trim_matches('"')))
}

/// The bytes of the time of day that a line starts with, its date and time zone included. 0 if it has none.
fn clock_length(line: &str) -> usize {
    let end_of_word = |from: usize| line[from..].find([' ', '\t', ';', '|', '"']).map_or(line.len(), |end| from + end);
    let Some(mut end) = line.find(':').map(end_of_word) else { return 0 };
    let is_clock = |text: &str| {
        clock::read(text).is_some_and(|clock| clock.date.is_empty() || clock::days(clock.date) != [None; 2])
    };
    while line[end..].starts_with(' ') {
        let word = line[end + 1..end_of_word(end + 1)].split(',').next().unwrap_or_default();
        let is_zone =
            (3..=4).contains(&word.len()) && word.ends_with('T') && word.bytes().all(|byte| byte.is_ascii_uppercase());
        if !is_zone && !["AM", "PM", "UTC"].contains(&word) {
            break;
        }
        end += 1 + word.len();
    }
    let before_comma = line[..end].rfind(',').filter(|&comma| is_clock(&line[..comma]) && line[..comma].contains('.'));
    before_comma.or(is_clock(&line[..end]).then_some(end)).unwrap_or(0)
}

/// `,0,1`: the header that pandas writes over an index and columns without names.
fn numbers_its_columns(line: &str) -> bool {
    line.strip_prefix(SEPARATORS)
        .is_some_and(|names| names.split(SEPARATORS).enumerate().all(|(column, name)| name.parse() == Ok(column)))
}

/// A spreadsheet's error, such as `#DIV/0!`, stands for a lost value and is no comment.
fn is_comment(line: &str) -> bool {
    let cell = line.split(SEPARATORS).next().unwrap_or_default();
    let is_error =
        cell == "#N/A" || (cell.ends_with(['!', '?']) && !cell.contains(|c: char| c == ' ' || c.is_lowercase()));
    line.starts_with(['#', '%']) && !is_error
}

fn holds_something(line: &str) -> bool {
    !line.chars().all(|c| c.is_whitespace() || c == '"' || SEPARATORS.contains(&c)) && !is_comment(line)
}

/// The lines that hold something, with their numbers.
pub(super) fn content(text: &str) -> impl Iterator<Item = (usize, &str)> + Clone {
    text.lines().enumerate().map(|(index, line)| (index + 1, line.trim())).filter(|(_, line)| holds_something(line))
}

/// A date and its time are one word.
pub(super) fn words(line: &str) -> impl Iterator<Item = &str> {
    let (clock, rest) = line.split_at(clock_length(line));
    let rest = rest.split_ascii_whitespace().map(|word| word.trim().trim_matches('"'));
    Some(clock).filter(|clock| !clock.is_empty()).into_iter().chain(rest)
}

/// What stands between the cells of `rows`, which have no header to show it.
pub(super) fn find_separator<'a>(
    rows: impl Iterator<Item = (usize, &'a str)> + Clone,
    source: &Location,
) -> Result<char> {
    let any = |test: &dyn Fn(&str) -> bool| rows.clone().any(|(_, line)| test(line));
    let (number, first) = rows.clone().next().unwrap_or_default();
    if let Some(separator) = [';', '\t', '|'].into_iter().find(|&separator| first.contains(separator)) {
        return Ok(separator);
    } else if first.contains(':') && !starts_with_address(first) {
        return Ok(if clock_length(first) == 0 || first[clock_length(first)..].contains(',') { ',' } else { ' ' });
    } else if first.contains(", ") || first.contains(" ,") || first.contains("\",") || first.ends_with(',') {
        return Ok(',');
    } else if first.contains(' ') || first.starts_with('"') || !any(&|line| line.contains(',')) {
        return Ok(' ');
    }
    let has_padded_decimals =
        |line: &str| line.split_once(',').is_some_and(|(_, rest)| rest.len() > 1 && rest.starts_with('0'));
    if any(&|line| line.contains('.') || line.matches(',').count() > 1) {
        Ok(',')
    } else if any(&|line| has_padded_decimals(line) || !line.contains(',')) {
        Ok(' ')
    } else {
        Err(source.on_line(number).error(format!(
            "`{}` could be two numbers, or one with a decimal comma; put a header such as `time,size` or `time` above it",
            shortened(first)
        )))
    }
}

/// `None` if the text is a table with a header and separators.
pub(super) fn read(text: &str, options: &TraceOptions, source: &Location) -> Result<Option<Table>> {
    let rows = content(text).skip_while(|(_, line)| !starts_with_number(line)).take(options.most_packets());
    let Some((first_number, first)) = rows.clone().next() else { return Ok(None) };
    let above = content(text).map(|(_, line)| line).take_while(|line| !starts_with_number(line));
    let cells_in = |line: &str| line.split(SEPARATORS).filter(|cell| !cell.trim().is_empty()).count();
    let is_title = |line: &str| {
        cells_in(line) == 1 && !line.split(|c: char| !c.is_alphanumeric()).any(|word| is_known(word, options))
    };
    let is_spaced =
        |line: &&str| !line.contains(SEPARATORS) && !line[clock_length(line)..].contains([':', '"', '(', '[']);

    let header = above.clone().last().filter(|line| !line.contains(SEPARATORS)).unwrap_or_default();
    // R quotes its names, and starts each row with a name that the header lacks.
    let is_of_r = header.starts_with('"')
        && first.starts_with('"')
        && !first.contains(SEPARATORS)
        && first.split_whitespace().all(|word| word.matches('"').count() % 2 == 0);
    let spaced_width = if is_of_r || is_spaced(&first) { words(first).count() } else { 0 };
    let mut names = spaced_names(header);
    if !is_of_r && !is_spaced(&header) && !names.iter().any(|name| is_known(name, options)) {
        names.clear();
    }
    let row_names = usize::from(is_of_r && names.len() + 1 == spaced_width);
    let has_words = first[clock_length(first)..].split(|c: char| !c.is_alphabetic()).any(|word| word.len() > 1);
    let (names, separator) = match above.clone().next() {
        Some(_) if spaced_width > 1 && names.len() + row_names == spaced_width => (names, ' '),
        Some(_) if spaced_width.max(cells_in(first)) == 1 || !above.clone().all(is_title) => return Ok(None),
        // A title may start with a number too, and then words follow it.
        _ if has_words && has_header(text) => return Ok(None),
        _ => (Vec::new(), find_separator(rows.clone(), source)?),
    };

    let mut cells = Cells::new(names, source);
    let tabs = |line: &str| line.matches('\t').count();
    let untrimmed = text.lines().zip(1..).skip(first_number - 1).filter(|(line, _)| holds_something(line.trim()));
    let untrimmed = untrimmed.take(options.most_packets());
    let first_line = untrimmed.clone().next().map_or("", |(line, _)| line);
    let blanks = |line: &str| (tabs(line.trim_start()), tabs(line.trim_end()));
    let has_blank_ends = separator == '\t' && untrimmed.clone().any(|(line, _)| blanks(line) != blanks(first_line));
    match separator {
        ' ' => {
            rows.into_iter().try_for_each(|(number, line)| cells.add_row(number, &mut words(line).skip(row_names)))?
        }
        // tshark leaves the fields that a packet lacks blank, at either end of a line too.
        '\t' if has_blank_ends && untrimmed.clone().all(|(line, _)| tabs(line) == tabs(first_line)) => {
            for (line, number) in untrimmed {
                cells.add_row(number, &mut line.split('\t').map(|cell| cell.trim().trim_matches('"')))?;
            }
        }
        _ => split_lines(rows, separator, source, |number, found| cells.add_row(number, found))?,
    }
    Ok(Some(cells.into_table()))
}

fn starts_with_total(line: &str) -> bool {
    line.split(SEPARATORS).next().is_some_and(names_a_sum)
}

/// Whether a line near the top starts with a word.
fn has_header(text: &str) -> bool {
    content(text).take(OPENING_LINES).any(|(_, line)| !starts_with_number(line) && !starts_with_total(line))
}

/// Without the comma of each `Dec 21, 2026`, which tshark does not quote even between commas.
pub(super) fn without_commas_in_dates(text: &str) -> Cow<'_, str> {
    let is_in_date = |comma: usize| {
        let before = text[..comma].trim_end_matches(|c: char| c.is_ascii_digit()).trim_end_matches(' ');
        let month = before.trim_end_matches(char::is_alphabetic).len();
        let date = text.get(month..comma + 6).filter(|_| month < before.len() && text[comma + 1..].starts_with(' '));
        date.is_some_and(|date| date.ends_with(|c: char| c.is_ascii_digit()) && clock::days(date)[0].is_some())
    };
    let opening: usize = text.split_inclusive('\n').take(OPENING_LINES).map(str::len).sum();
    if !text[..opening].match_indices(", ").any(|(comma, _)| is_in_date(comma)) {
        return text.into();
    }
    text.char_indices().filter(|&(at, c)| c != ',' || !is_in_date(at)).map(|(_, c)| c).collect()
}
