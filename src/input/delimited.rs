//! The CSV reader: finds the separator and the header, and keeps each row's line.

use std::sync::Arc;

use arrow_array::ArrayRef;
use arrow_array::builder::StringBuilder;

use super::number::DecimalMarks;
use super::spares::unnamed;
use super::table::Table;
use crate::error::{Location, Result};

/// In order of preference. A file of one column is read with the first, which keeps decimal commas whole.
pub(crate) const SEPARATORS: [char; 4] = [';', '\t', ',', '|'];
/// How many rows of titles and notes may stand above the header.
const HEADER_WITHIN: usize = 50;

/// How much is asked of the columns that are not known.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Spares {
    /// Each has a name of its own, unless it holds remarks or numbers the rows.
    Checked,
    /// They may share a name or have none, and a last one named `Info` may hold separators, which tshark does not quote.
    Ignored,
}

fn reader(text: &str, separator: char) -> csv::Reader<&[u8]> {
    let mut builder = csv::ReaderBuilder::new();
    builder.has_headers(false).flexible(true).delimiter(separator as u8).from_reader(text.as_bytes())
}

/// Without stray spaces, nor the quotes that the CSV parser keeps when a space precedes them.
fn tidy(cell: &str) -> &str {
    let trimmed = cell.trim();
    let unquoted = trimmed.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
    unquoted.filter(|_| cell.starts_with(' ')).map_or(trimmed, str::trim)
}

/// A known name, however a spreadsheet's user spelt it: `Payload Bits` and `payloadBits` are `payload_bits`.
fn respelled(name: &str, is_known: &dyn Fn(&str) -> bool) -> String {
    let (mut words, mut last) = (String::new(), ' ');
    for letter in name.chars() {
        if letter.is_alphanumeric() {
            let starts_word = !last.is_alphanumeric() || (last.is_lowercase() && letter.is_uppercase());
            words.extend((starts_word && !words.is_empty()).then_some('_').into_iter().chain(letter.to_lowercase()));
        }
        last = letter;
    }
    if !is_known(name) && is_known(&words) { words } else { name.to_owned() }
}

/// The separator and record that give the most known names, or else the most names.
fn find_header(text: &str, is_known: &dyn Fn(&str) -> bool) -> Option<(char, usize)> {
    let mut best = None;
    for separator in SEPARATORS {
        let mut reader = reader(text, separator);
        for (index, record) in reader.records().take(HEADER_WITHIN).map_while(Result::ok).enumerate() {
            let names: Vec<&str> =
                record.iter().map(tidy).filter(|cell| cell.starts_with(char::is_alphabetic)).collect();
            let dangling = names.iter().any(|name| name.ends_with([',', ';']));
            let score =
                (names.iter().filter(|name| is_known(&respelled(name, is_known))).count(), names.len(), !dangling);
            if score.1 > 0 && best.is_none_or(|(best_score, _)| score > best_score) {
                best = Some((score, (separator, index)));
            }
        }
    }
    best.map(|(_, header)| header)
}

pub(super) fn read(text: &str, source: &Location, is_known: &dyn Fn(&str) -> bool, spares: Spares) -> Result<Table> {
    let (separator, header_index) =
        find_header(text, is_known).ok_or_else(|| source.error("no header row with column names was found"))?;
    let mut reader = reader(text, separator);
    let mut record = csv::StringRecord::new();
    let mut next = |record: &mut csv::StringRecord| -> Result<Option<usize>> {
        let found = reader.read_record(record).map_err(|error| source.error(error))?;
        // The parser places a record at the start of the empty lines above it.
        let line = |at: &csv::Position| {
            at.line() as usize + text.as_bytes()[at.byte() as usize..].iter().take_while(|&&byte| byte == b'\n').count()
        };
        Ok(record.position().filter(|_| found).map(line))
    };

    let mut header_line = None;
    for _ in 0..=header_index {
        header_line = next(&mut record)?;
    }
    let names: Vec<String> = record.iter().map(|name| respelled(tidy(name), is_known)).collect();
    let width = names.iter().rposition(|name| !name.is_empty()).map_or(0, |last| last + 1);

    let is_read = |name: &str| spares == Spares::Checked || !name.is_empty();
    let mut columns: Vec<StringBuilder> = names.iter().map(|_| StringBuilder::with_capacity(0, 0)).collect();
    let hint = if separator == ',' { "; a decimal comma needs semicolons between cells" } else { "" };
    let marks = DecimalMarks::expecting_commas(separator == ';' && names.len() > 1);
    let mut lines = Vec::new();
    let ends_in_summary = names[width - 1].to_ascii_lowercase().ends_with("info");
    while let Some(line) = next(&mut record)? {
        // `#N/A` and its like are a spreadsheet's errors, not comments.
        let is_comment =
            record.len() < width.max(2) && record.get(0).is_some_and(|cell| cell == "#" || cell.starts_with("# "));
        let is_markdown_rule =
            separator == '|' && lines.is_empty() && record.as_slice().chars().all(|c| ['-', ':', ' '].contains(&c));
        if is_comment || is_markdown_rule || record.iter().all(|cell| tidy(cell).is_empty()) {
            continue;
        }
        let error = |message: String| source.on_line(line).error(message);
        let holds_rows =
            |cell: &str| cell.lines().skip(1).any(|line| line.matches(separator).count() + 1 >= width.max(2));
        if record.iter().any(holds_rows) {
            return Err(error("a quote that opens here runs on over whole rows; close it".into()));
        } else if record.len() < width {
            return Err(error(format!("this row has {} cells, but the header has {width}", record.len())));
        }
        // A decimal comma leaves a cell too many as well, but pushes a bare number into the last column.
        let runs_on = spares == Spares::Ignored && ends_in_summary && tidy(&record[width - 1]).parse::<f64>().is_err();
        // Cells past the header's own were pushed there, and then so were those before them.
        let room = if spares == Spares::Checked && record.len() <= names.len() { names.len() } else { width };
        if let Some(cell) = record.iter().skip(room).map(tidy).find(|cell| !cell.is_empty() && !runs_on) {
            return Err(error(unnamed(cell, hint)));
        }
        for (index, column) in columns.iter_mut().enumerate().filter(|(index, _)| is_read(&names[*index])) {
            column.append_option(record.get(index).map(tidy).filter(|cell| !cell.is_empty()));
        }
        lines.push(line);
    }

    let named = names.into_iter().zip(columns).filter(|(name, _)| is_read(name));
    let columns = named.map(|(name, mut column)| (name, Arc::new(column.finish()) as ArrayRef)).collect();
    let table = Table::new(columns, source.on_line(header_line.unwrap_or(1)), lines, marks);
    if spares == Spares::Checked { table.with_spares_named(is_known, hint) } else { Ok(table) }
}

/// Reads lines that have no header, each with its number, and gives `visit` their cells without any empty ones at the end.
pub(crate) fn split_lines<'a>(
    lines: impl Iterator<Item = (usize, &'a str)> + Clone,
    separator: char,
    source: &Location,
    mut visit: impl FnMut(usize, &mut dyn Iterator<Item = &str>) -> Result<()>,
) -> Result<()> {
    let text: String = lines.clone().flat_map(|(_, line)| [line, "\n"]).collect();
    let (mut reader, mut record) = (reader(&text, separator), csv::StringRecord::new());
    for (number, _) in lines {
        reader.read_record(&mut record).map_err(|error| source.on_line(number).error(error))?;
        if record.as_slice().contains('\n') {
            return Err(source.on_line(number).error("a quote that opens here is not closed"));
        }
        let width = record.len() - record.iter().rev().take_while(|cell| tidy(cell).is_empty()).count();
        visit(number, &mut record.iter().take(width).map(tidy))?;
    }
    Ok(())
}
