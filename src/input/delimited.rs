//! The CSV reader: finds the separator and the header, and keeps each row's line.

use std::sync::Arc;

use arrow_array::ArrayRef;
use arrow_array::builder::StringBuilder;
use arrow_array::cast::AsArray;
use csv::StringRecord;

use super::number::DecimalMarks;
use super::spares::unnamed;
use super::table::{Spares, Table};
use super::units::{foreign_unit, snake_case};
use crate::error::{Location, Result};

/// In order of preference. A file of one column is read with the first, which keeps decimal commas whole.
pub(crate) const SEPARATORS: [char; 4] = [';', '\t', ',', '|'];
/// How many rows of titles and notes may stand above the header.
const HEADER_WITHIN: usize = 50;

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

/// A known name, however a spreadsheet's user spelt it.
fn respelled(name: &str, is_known: &dyn Fn(&str) -> bool) -> String {
    let words = snake_case(name);
    if !is_known(name) && is_known(&words) && foreign_unit(name).is_none() { words } else { name.to_owned() }
}

fn filled(record: &StringRecord) -> impl Iterator<Item = &str> {
    record.iter().map(tidy).filter(|cell| !cell.is_empty())
}

/// How many known names a record has, and how many names.
fn count_names(record: &StringRecord, is_known: &dyn Fn(&str) -> bool) -> (usize, usize) {
    let names = || filled(record).filter(|cell| cell.starts_with(char::is_alphabetic));
    (names().filter(|name| is_known(name) || is_known(&snake_case(name))).count(), names().count())
}

/// `#N/A` and its like are a spreadsheet's errors, and a lone `#` may name a column.
fn is_comment(record: &StringRecord) -> bool {
    record.get(0).is_some_and(|cell| cell.starts_with("# ") || (cell == "#" && record.len() == 1))
}

/// The separator and the record that give the most known names, or else the most names.
fn find_header(text: &str, is_known: &dyn Fn(&str) -> bool) -> Option<(char, usize)> {
    let mut best = None;
    for separator in SEPARATORS {
        let mut reader = reader(text, separator);
        for (index, record) in reader.records().take(HEADER_WITHIN).map_while(Result::ok).enumerate() {
            let (known, names) = count_names(&record, is_known);
            let dangling = filled(&record).any(|name| name.ends_with([',', ';']));
            // Where no name is known, a row of data may have more words than the header, but not more cells.
            let score = (known, if known > 0 || names < 2 { names } else { record.len() }, !dangling);
            if names > 0 && (known > 1 || !is_comment(&record)) && best.is_none_or(|(best, _)| score > best) {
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
    let mut record = StringRecord::new();
    let mut next = |record: &mut StringRecord| -> Result<Option<usize>> {
        let found = reader.read_record(record).map_err(|error| source.error(error))?;
        // The parser places a record at the start of the empty lines above it.
        let line = |at: &csv::Position| {
            at.line() as usize + text.as_bytes()[at.byte() as usize..].iter().take_while(|&&byte| byte == b'\n').count()
        };
        Ok(record.position().filter(|_| found).map(line))
    };
    let second_header = |line: usize, first: usize| {
        source
            .on_line(line)
            .error(format!("this is a second header, below that on line {first}; give each table a file"))
    };

    // The first line above the header that is no title, and whether it is a header itself.
    let (mut header_line, mut stray) = (1, None);
    for index in 0..=header_index {
        header_line = next(&mut record)?.unwrap_or(1);
        let (cells, (known, names)) = (filled(&record).count(), count_names(&record, is_known));
        let is_data = cells > 1 || filled(&record).any(|cell| cell.parse::<f64>().is_ok() && index > 0);
        if index < header_index && is_data && !is_comment(&record) {
            stray.get_or_insert((header_line, names == cells && known > 1));
        }
    }
    if let Some((line, is_header)) = stray {
        let advice = "a title is one cell; delete the line, or start it with `# `";
        let title = || {
            source.on_line(line).error(format!("this line stands above the header on line {header_line}, but {advice}"))
        };
        return Err(if is_header { second_header(header_line, line) } else { title() });
    }
    let header = record.clone();
    let names: Vec<String> = record.iter().map(|name| respelled(tidy(name), is_known)).collect();
    let width = names.iter().rposition(|name| !name.is_empty()).map_or(0, |last| last + 1);

    let is_read = |index: usize| spares == Spares::Checked || index == 0 || !names[index].is_empty();
    let mut columns: Vec<StringBuilder> = names.iter().map(|_| StringBuilder::with_capacity(0, 0)).collect();
    let hint = if separator == ',' { "; a decimal comma needs semicolons between cells" } else { "" };
    let marks = DecimalMarks::expecting_commas(separator == ';' && names.len() > 1);
    let mut lines = Vec::new();
    let ends_in_summary = names[width - 1].to_ascii_lowercase().ends_with("info");
    while let Some(line) = next(&mut record)? {
        let is_comment = record.len() < width.max(2) && is_comment(&record);
        let is_markdown_rule =
            separator == '|' && lines.is_empty() && record.as_slice().chars().all(|c| ['-', ':', ' '].contains(&c));
        if is_comment || is_markdown_rule || record.iter().all(|cell| tidy(cell).is_empty()) {
            continue;
        }
        let error = |message: String| source.on_line(line).error(message);
        let holds_rows =
            |cell: &str| cell.lines().skip(1).any(|line| line.matches(separator).count() + 1 >= width.max(2));
        let repeats_name =
            |(cell, name): (&str, &str)| !tidy(cell).is_empty() && tidy(cell).eq_ignore_ascii_case(tidy(name));
        let is_word = |cell: &str| cell.starts_with(char::is_alphabetic);
        if filled(&record).all(is_word)
            && (record.iter().zip(&header).filter(|&pair| repeats_name(pair)).count() >= width.min(2)
                || (!lines.is_empty() && count_names(&record, is_known).0 > 1))
        {
            return Err(second_header(line, header_line));
        } else if record.iter().any(holds_rows) {
            return Err(error("a quote that opens here runs on over whole rows; close it".into()));
        } else if record.len() < width {
            let advice = if record[0].starts_with("```") { "; delete the Markdown fences" } else { "" };
            return Err(error(format!("this row has {} cells, but the header has {width}{advice}", record.len())));
        }
        // A decimal comma leaves a cell too many as well, but pushes a bare number into the last column.
        let runs_on = spares == Spares::Ignored && ends_in_summary && tidy(&record[width - 1]).parse::<f64>().is_err();
        // Cells past the header's own were pushed there, and then so were those before them.
        let room = if spares == Spares::Checked && record.len() <= names.len() { names.len() } else { width };
        if let Some(cell) = record.iter().skip(room).map(tidy).find(|cell| !cell.is_empty() && !runs_on) {
            return Err(error(unnamed(cell, hint)));
        }
        for (index, column) in columns.iter_mut().enumerate().filter(|(index, _)| is_read(*index)) {
            column.append_option(record.get(index).map(tidy).filter(|cell| !cell.is_empty()));
        }
        lines.push(line);
    }

    let named = columns.iter_mut().enumerate().filter(|(index, _)| is_read(*index));
    let mut columns: Vec<_> =
        named.map(|(index, cells)| (names[index].clone(), Arc::new(cells.finish()) as ArrayRef)).collect();
    // pandas gives its index no name. In a trace it counts only if it holds times of day.
    if spares == Spares::Ignored && names[0].is_empty() {
        let (_, index) = columns.remove(0);
        let holds_times = index.as_string::<i32>().iter().next().flatten().is_some_and(|cell| cell.contains(':'));
        columns.extend(holds_times.then(|| ("index".into(), index)));
    }
    let table = Table::new(columns, source.on_line(header_line), lines, marks);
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
    let (mut reader, mut record) = (reader(&text, separator), StringRecord::new());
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
