//! Talking to the user: results on standard output, and everything else on standard error.

use std::io::Write;
use std::sync::Arc;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use crate::Observer;
use crate::error::{Error, Result};

/// Unlike `print!`, it does not panic when the reader has gone.
pub(super) fn print(text: &str) -> Result<()> {
    let mut out = std::io::stdout().lock();
    out.write_all(text.as_bytes())
        .and_then(|()| out.flush())
        .map_err(|cause| Error::io("write standard output", &cause))
}

pub(super) fn note(text: &str) {
    let _ = writeln!(std::io::stderr(), "{text}");
}

pub(super) fn warn(text: &str) {
    note(&format!("warning: {text}"));
}

pub(super) fn warn_of(warnings: &[String]) {
    warnings.iter().for_each(|warning| warn(warning));
}

struct Progress(ProgressBar);

/// Shows a run's progress and warnings. The bar is cleared when the last handle is dropped.
pub(super) fn progress(things: &str) -> Arc<dyn Observer> {
    Arc::new(Progress(progress_bar(things)))
}

impl Observer for Progress {
    fn begin(&self, total: u64) {
        self.0.set_length(total);
        self.0.reset();
    }

    fn advance(&self, done: u64) {
        self.0.inc(done);
    }

    fn warn(&self, message: &str) {
        self.0.suspend(|| warn(message));
    }
}

/// A bar with the rate and the time left. It shows only on a terminal.
fn progress_bar(things: &str) -> ProgressBar {
    let template = format!("{{wide_bar}} {{human_pos}}/{{human_len}} {things}, {{per_sec:0}}, {{eta}} left");
    let style = ProgressStyle::with_template(&template).unwrap_or_else(|_| ProgressStyle::default_bar());
    ProgressBar::new(0).with_style(style).with_finish(ProgressFinish::AndClear)
}

/// Rows of cells, lined up in columns.
pub(super) fn table(rows: &[Vec<String>]) -> String {
    let width = |column: usize| rows.iter().filter_map(|row| row.get(column)).map(|cell| cell.chars().count()).max();
    let widths: Vec<usize> = (0..).map_while(width).collect();
    let line = |row: &Vec<String>| {
        let cells: Vec<String> = row.iter().zip(&widths).map(|(cell, &width)| format!("{cell:width$}")).collect();
        format!("{}\n", cells.join("  ").trim_end())
    };
    rows.iter().map(line).collect()
}

/// A number to `digits` significant digits.
pub(super) fn rounded(value: f64, digits: usize) -> String {
    crate::contract::Kind::Real.show(crate::input::to_significant_digits(value, digits))
}

pub(super) fn threads(count: usize) -> String {
    format!("{count} thread{}", if count == 1 { "" } else { "s" })
}

pub(super) fn duration(seconds: f64) -> String {
    let units = [(86_400.0, "days"), (3600.0, "h"), (60.0, "min")];
    let (length, unit) = units.into_iter().find(|(length, _)| seconds >= 2.0 * length).unwrap_or((1.0, "s"));
    format!("{} {unit}", rounded(seconds / length, 2))
}
