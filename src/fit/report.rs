//! A fit as data, and as the text of the files that hold it.

use std::path::{Path, PathBuf};

use serde::Serialize;

use super::FitTarget;
use crate::error::Result;
use crate::files::{PendingFile, refuse_replacing};
use crate::trace::rounded;

/// Traffic that was fitted to a trace, with what is needed to judge it.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Fit {
    /// D₀, D₁, …, each row by row, in rates a second.
    pub d: Vec<Vec<Vec<f64>>>,
    /// What was matched.
    pub target: FitTarget,
    /// Of the trace from a stationary start at an arrival, with times in seconds.
    pub log_likelihood: f64,
    /// Whether the last climb ended before its limit of steps.
    pub converged: bool,
    /// How many packets were read.
    pub packets: usize,
    /// The trace's length.
    pub seconds: f64,
    /// How many gaps between batches were fitted.
    pub gaps: usize,
    /// As [`Trace::reading`](crate::Trace::reading).
    pub reading: String,
    /// The size of a frame that keeps the trace's bit rate, if sizes became frames.
    pub payload_bits: Option<f64>,
    /// The trace's descriptors beside the fit's.
    pub descriptors: Vec<Descriptor>,
    /// The trace beside the fit in the same queues.
    pub queues: Vec<QueueTrial>,
    /// The trace's notes, and then the fit's.
    pub notes: Vec<String>,
    /// The trace's warnings, and then the fit's.
    pub warnings: Vec<String>,
    /// Every climb, step by step.
    pub history: Vec<FitHistory>,
    /// The trace's file.
    #[serde(skip)]
    pub(super) source: Option<PathBuf>,
}

/// One figure of a trace and of its fit. It is `None` where it does not exist, or the trace is too short to tell.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Descriptor {
    /// A column of the model `traffic`, or `arrival_rate` or `hurst`.
    pub name: &'static str,
    /// As measured.
    pub trace: Option<f64>,
    /// As computed from the matrices.
    pub fit: Option<f64>,
}

/// The trace and its fit in one queue with a fixed service time. The trace is played once, from an empty queue.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct QueueTrial {
    /// The trace's frames in a service time.
    pub utilisation: f64,
    /// Room in the queue, the frame in service included.
    pub buffer: usize,
    /// The service time that gives that utilisation.
    pub service_time_s: f64,
    /// The mean time from arrival to the end of service.
    pub trace_delay_s: f64,
    /// The same for the fit, unless it changes phase too fast to be solved or simulated.
    pub fit_delay_s: Option<f64>,
    /// The share of frames refused.
    pub trace_blocking_prob: f64,
    /// The same for the fit.
    pub fit_blocking_prob: Option<f64>,
}

/// The climb of one first guess in one round of a fit.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct FitHistory {
    /// From 1. Only the best guesses of a round go on to the next.
    pub round: usize,
    /// Which guess it is, from 1.
    pub start: usize,
    /// How many gaps it is judged on.
    pub gaps: usize,
    /// At the start and after each step: the log-likelihood, or the root mean square miss of the queueing curves.
    pub values: Vec<f64>,
}

fn shown(value: Option<f64>) -> String {
    value.map_or("-".into(), |value| rounded(value, 5))
}

/// Rows of cells, lined up in columns.
fn table<const N: usize>(header: [&str; N], rows: impl Iterator<Item = [String; N]>) -> String {
    let rows: Vec<[String; N]> = std::iter::once(header.map(String::from)).chain(rows).collect();
    let widths: [usize; N] = std::array::from_fn(|column| rows.iter().map(|row| row[column].len()).max().unwrap_or(0));
    let line =
        |row: &[String; N]| row.iter().zip(widths).map(|(cell, width)| format!("{cell:width$}  ")).collect::<String>();
    rows.iter().map(|row| format!("{}\n", line(row).trim_end())).collect()
}

impl Fit {
    /// The trace beside the fit, as lines of text.
    pub fn comparison(&self) -> String {
        let rows = self.descriptors.iter().map(|row| [row.name.into(), shown(row.trace), shown(row.fit)]);
        let mut text = table(["descriptor", "trace", "fit"], rows);
        text.extend(self.payload_bits.map(|bits| format!("payload_bits = {bits} keeps the trace's bit rate\n")));
        // A smaller loss is no frame of any trace.
        let loss =
            |share: Option<f64>| share.map_or("-".into(), |share| rounded(if share < 1e-9 { 0.0 } else { share }, 3));
        let delay = |delay: Option<f64>| delay.map_or("-".into(), |delay| rounded(delay, 4));
        let rows = self.queues.iter().map(|queue| {
            [
                queue.utilisation.to_string(),
                queue.buffer.to_string(),
                delay(Some(queue.trace_delay_s)),
                delay(queue.fit_delay_s),
                loss(Some(queue.trace_blocking_prob)),
                loss(queue.fit_blocking_prob),
            ]
        });
        let header = ["utilisation", "buffer", "trace_delay_s", "fit_delay_s", "trace_blocking", "fit_blocking"];
        text + "\nin a queue with a fixed service time:\n" + &table(header, rows)
    }

    /// The file for a sweep to name as `file` under `[traffic.NAME]`. Its rates have all their digits.
    pub fn to_toml(&self) -> String {
        let gaps = self.gaps;
        let mut text = format!("# Traffic fitted to {gaps} gaps. Name this file as `file` under [traffic.NAME].\n#\n");
        text.extend(self.comparison().lines().map(|line| format!("{}\n", format!("# {line}").trim_end())));
        text += &format!("\nkind = \"bmap\"\nlog_likelihood = {:?}\nd = [\n", self.log_likelihood);
        for (frames, matrix) in self.d.iter().enumerate() {
            text += &format!("  [ # D{frames}\n");
            text.extend(matrix.iter().map(|row| format!("    {row:?},\n")));
            text += "  ],\n";
        }
        text + "]\n"
    }

    /// Writes [`Fit::to_toml`] to a file, which appears only when it is whole, and never in place of the trace.
    pub fn save(&self, path: impl AsRef<Path>, overwrite: bool) -> Result<()> {
        refuse_replacing(path.as_ref(), &self.source)?;
        PendingFile::save(path.as_ref(), overwrite, self.to_toml().as_bytes())
    }

    /// CSV with a row for each step of each climb.
    pub fn history_csv(&self) -> String {
        let measure = if self.target == FitTarget::Queueing { "misfit" } else { "log_likelihood" };
        let mut text = format!("round,start,gaps,step,{measure}\n");
        for FitHistory { round, start, gaps, values } in &self.history {
            let steps = values.iter().enumerate();
            text.extend(steps.map(|(step, value)| format!("{round},{start},{gaps},{step},{value}\n")));
        }
        text
    }
}
