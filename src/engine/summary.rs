//! What a run did.

use std::fmt::{self, Display};
use std::ops::Range;

use super::Engine;
use super::search::Confirmations;
use crate::contract::{Caution, Points, Results, Status};
use crate::error::Error;
use crate::gpu::Gpu;
use crate::plan::{Plan, Source};

const REFUSAL: &str = "the GPU's driver refused a kernel";

/// How many rows a run gave of each status, and why the first of each kind failed. Its text is for people.
#[derive(Clone, Debug, Default)]
pub struct Summary {
    counts: [u64; Status::ALL.len()],
    first_failures: [Option<String>; Status::ALL.len()],
    cautions: Vec<(Caution, u64)>,
    offered_to_gpu: u64,
    solved_again: u64,
    gpu_failure: Option<String>,
    /// Why the batch in hand cannot be finished.
    pub(super) stop: Option<Error>,
    pub(super) confirmations: Confirmations,
    /// The back end and its device.
    pub(crate) device: (&'static str, String),
    notes: Vec<String>,
}

impl Summary {
    /// How many rows there are.
    pub fn rows(&self) -> u64 {
        self.counts.iter().sum()
    }

    /// How many rows have this status.
    pub fn count(&self, status: Status) -> u64 {
        self.counts[status as usize]
    }

    /// The first point with this status, and the reason for it.
    pub fn first_failure(&self, status: Status) -> Option<&str> {
        self.first_failures[status as usize].as_deref()
    }

    /// Each caution that solved rows have, as the `caution` column spells it, and how many have it.
    pub fn cautions(&self) -> impl Iterator<Item = (&str, u64)> {
        self.cautions.iter().filter(|(_, rows)| *rows > 0).map(|(caution, rows)| (caution.name, *rows))
    }

    /// What a caution means, and what to use instead.
    pub fn advice(&self, caution: &str) -> Option<&str> {
        self.cautions.iter().find(|(known, _)| known.name == caution).map(|(known, _)| known.advice)
    }

    /// The back end, `cpu` or `gpu`, and its instruction set or device.
    pub fn solved_on(&self) -> (&str, &str) {
        (self.device.0, &self.device.1)
    }

    /// How many points the GPU could not vouch for, and the CPU solved.
    pub fn solved_again_on_cpu(&self) -> u64 {
        self.solved_again
    }

    pub(crate) fn share_solved_again(&self) -> f64 {
        self.solved_again as f64 / self.offered_to_gpu as f64
    }

    pub(super) fn count_rows(&mut self, plan: &Plan, points: &Points, results: &Results, rows: Range<usize>) {
        if let Some(cautions) = results.cautions.get(rows.clone()) {
            self.cautions = plan.declaration.cautions.iter().map(|caution| (*caution, 0)).collect();
            for stretch in cautions.chunk_by(PartialEq::eq) {
                if let Some(id) = stretch[0] {
                    self.cautions[usize::from(id.0)].1 += stretch.len() as u64;
                }
            }
        }
        if results.all_ok() {
            self.counts[Status::Ok as usize] += rows.len() as u64;
            return;
        }
        let statuses = &results.statuses[rows.clone()];
        for status in Status::ALL {
            let count = statuses.iter().filter(|&&other| other == status).count();
            self.counts[status as usize] += count as u64;
            if count > 0 && status != Status::Ok {
                let row = rows.clone().find(|&row| results.statuses[row] == status);
                self.first_failures[status as usize] = row.map(|row| {
                    format!(
                        "{}: {}",
                        describe(plan, points, row),
                        plan.placed(points.indices[row], results.reason(row))
                    )
                });
            }
        }
    }

    pub(super) fn count_gpu_rows(&mut self, offered: usize, solved_again: usize, failure: Option<&str>) {
        self.offered_to_gpu += offered as u64;
        self.solved_again += solved_again as u64;
        self.gpu_failure = failure.map(String::from);
    }

    /// Why the GPU was given up, if it was: it was lost, it hung, or one of its rows was too far from the CPU's.
    pub fn gpu_failure(&self) -> Option<&str> {
        self.gpu_failure.as_deref()
    }

    #[cfg(feature = "cli")]
    pub(crate) fn gpu_refusal(&self) -> Option<&str> {
        self.notes.iter().map(String::as_str).find(|note| note.starts_with(REFUSAL))
    }

    /// Whether a GPU vouched for any point.
    pub(crate) fn used_gpu(&self) -> bool {
        self.solved_again < self.offered_to_gpu
    }

    /// Adds what is said of a whole run.
    pub(crate) fn concluded(mut self, engine: &Engine) -> Self {
        self.device = (engine.device().0, engine.device().1.into());
        if self.gpu_failure.is_some() && !self.used_gpu() {
            self.device = ("cpu", engine.instruction_set().into());
        }
        self.notes.extend(engine.choice.clone());
        if let Some(refusal) = engine.gpu.as_ref().and_then(Gpu::refusal) {
            self.notes.push(format!("{REFUSAL}, whose rows the CPU solved: {refusal}"));
        }
        if engine.plan.search.is_some() {
            let cautioned = self.cautions().map(|(_, rows)| rows).sum();
            self.notes.extend(self.confirmations.notes(engine.plan, self.rows(), cautioned));
        }
        self
    }

    /// What else is to be said of the run, a sentence each: searches that are not confirmed, parts written, and so on.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    pub(crate) fn add_note(&mut self, note: String) {
        self.notes.push(note);
    }

    /// Adds the summary of later rows.
    pub(crate) fn append(&mut self, later: Self) {
        for (count, more) in self.counts.iter_mut().zip(later.counts) {
            *count += more;
        }
        for (first, next) in self.first_failures.iter_mut().zip(later.first_failures) {
            *first = first.take().or(next);
        }
        if self.cautions.is_empty() {
            self.cautions = later.cautions;
        } else {
            self.cautions.iter_mut().zip(later.cautions).for_each(|((_, rows), (_, more))| *rows += more);
        }
        self.confirmations.append(later.confirmations);
        self.offered_to_gpu += later.offered_to_gpu;
        self.solved_again += later.solved_again;
        self.gpu_failure = self.gpu_failure.take().or(later.gpu_failure);
    }
}

fn describe(plan: &Plan, points: &Points, row: usize) -> String {
    let setting = |column: &crate::plan::ResultColumn| match column.source {
        Source::Parameter(id) if !points.is_constant(id) => {
            Some(format!("{} = {}", column.name, column.kind.show(points.get(id, row))))
        }
        _ => None,
    };
    let settings: Vec<String> = plan.columns.iter().filter_map(setting).collect();
    let index = points.indices[row];
    if settings.is_empty() { format!("point {index}") } else { format!("point {index} ({})", settings.join(", ")) }
}

impl Display for Summary {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{} ok", self.count(Status::Ok))?;
        let failures = Status::ALL.into_iter().filter_map(|status| Some((status, self.first_failure(status)?)));
        for (status, _) in failures.clone() {
            write!(out, ", {} {}", self.count(status), status.name())?;
        }
        for (status, first) in failures {
            write!(out, "\nfirst {}: {first}", status.name())?;
        }
        for (Caution { name, advice }, rows) in self.cautions.iter().filter(|(_, rows)| *rows > 0) {
            write!(out, "\ncaution `{name}` on {rows} row{}: {advice}", if *rows == 1 { "" } else { "s" })?;
        }
        if self.offered_to_gpu > 0 {
            let percent = 100.0 * self.share_solved_again();
            write!(
                out,
                "\n{} of {} points ({percent:.2} %) were solved again on the CPU",
                self.solved_again, self.offered_to_gpu
            )?;
        }
        if let Some(failure) = &self.gpu_failure {
            write!(out, "\nthe GPU failed, and the CPU took over: {failure}")?;
            if self.used_gpu() {
                write!(out, "\nits earlier batches passed their checks and stay; --backend cpu does without it")?;
            }
        }
        self.confirmations.describe_errors().iter().chain(&self.notes).try_for_each(|line| write!(out, "\n{line}"))
    }
}
