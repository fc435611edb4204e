//! Holding a GPU's rows against the CPU's, since no test can have tried its driver.
//!
//! Every batch has some rows of each kernel checked before it is handed on. So nothing is written that has not passed.

use std::collections::BTreeMap;
use std::sync::{Mutex, PoisonError};

use super::Engine;
use super::backend::Purpose;
use crate::contract::{OutputId, Points, Results, Status, Tolerance};
use crate::gpu::{Kernel, Served};

/// Of the rows that a kernel serves in a batch: at least this many, and one in so many. A row on its own can cost the
/// CPU a hundred times what it does among its neighbours.
const MIN_CHECKED: usize = 16;
const ROWS_FOR_A_CHECK: usize = 2048;

/// The worst of some rows.
#[derive(Clone, Default)]
pub(crate) struct Finding {
    /// How many there were, where every row is checked.
    pub rows: usize,
    /// The error, as a share of what is allowed.
    pub share: f64,
    pub description: String,
}

impl Finding {
    pub(super) fn note(&mut self, share: f64, description: impl FnOnce() -> String) {
        if share > self.share {
            (self.share, self.description) = (share, description());
        }
    }

    pub fn is_within_bounds(&self) -> bool {
        self.share <= 1.0
    }
}

/// What is kept where every row is checked.
pub(super) type Findings = Mutex<BTreeMap<Kernel, Finding>>;

impl Engine<'_> {
    /// Solves the plan with every row of the GPU's checked, and with the device kept whatever they show.
    #[cfg(any(test, feature = "cli"))]
    pub fn audit_every_row(mut self) -> crate::error::Result<(BTreeMap<Kernel, Finding>, super::Summary)> {
        self.findings = Some(Findings::default());
        let summary = self.for_each_batch(drop)?;
        Ok((self.findings.unwrap_or_default().into_inner().unwrap_or_else(PoisonError::into_inner), summary))
    }

    /// Gives a spread of each kernel's rows to `examine`, and the device up if one is out of bounds.
    pub(super) fn audit(&self, served: &[Served], points: &Points, examine: impl Fn(&[usize]) -> Finding) {
        let Some(gpu) = &self.gpu else { return };
        for Served { kernel, rows } in served.iter().filter(|served| !served.rows.is_empty()) {
            let Some(findings) = &self.findings else {
                let found = examine(&spread(rows, points.indices[0]));
                if !found.is_within_bounds() {
                    return gpu.give_up(format!("a row is out of bounds: {}", found.description));
                }
                continue;
            };
            let found = examine(rows);
            let mut findings = findings.lock().unwrap_or_else(PoisonError::into_inner);
            let so_far = findings.entry(*kernel).or_default();
            so_far.rows += rows.len();
            so_far.note(found.share, || found.description);
        }
    }

    pub(super) fn tolerance(&self, output: OutputId) -> Tolerance {
        let of_shader =
            self.plan.model.shader().map(|shader| shader.tolerance(&self.plan.declaration.outputs[output.0]));
        of_shader.unwrap_or(Tolerance { relative: 0.0, absolute: 0.0 })
    }

    /// `sample` holds the points of some `rows` of `found`.
    pub(super) fn compare_with_cpu(&self, sample: &Points, found: &Results, rows: &[usize]) -> Finding {
        let expected = self.solve_on_cpu(sample, if found.is_trial { Purpose::Trial } else { Purpose::Final });
        let outputs = &self.plan.declaration.outputs;
        // A search closes in on the very value at which a flag turns, which rounding moves.
        let is_comparable = |id: &&OutputId| self.plan.search.is_none() || !outputs[id.0].kind.is_flag();
        let compared: Vec<_> = found.wanted.iter().filter(is_comparable).map(|&id| (id, self.tolerance(id))).collect();
        let mut worst = Finding::default();
        for (place, &row) in rows.iter().enumerate() {
            let point = sample.indices[place];
            match expected.statuses[place] {
                Status::Ok => {
                    for &(id, tolerance) in &compared {
                        let (own, right, name) = (found.get(id, row), expected.get(id, place), &outputs[id.0].name);
                        let describe = || format!("`{name}` is {own:.5e} at point {point}, and {right:.5e} on the CPU");
                        worst.note(tolerance.share(own, right), describe);
                    }
                }
                // That says nothing against the device.
                Status::NotConverged => {}
                status => worst.note(f64::INFINITY, || format!("it solved point {point}, which is {}", status.name())),
            }
        }
        worst
    }
}

/// The first row, the last, and some between that move with `batch`. Steps of the golden ratio fall in with no axis.
fn spread(rows: &[usize], batch: u64) -> Vec<usize> {
    let count = MIN_CHECKED.max(rows.len() / ROWS_FOR_A_CHECK);
    if rows.len() <= count {
        return rows.to_vec();
    }
    let fraction = |step: u64| (step.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) as usize;
    let between = (2..count as u64).map(|step| (fraction(batch.wrapping_add(step)) * rows.len()) >> 32);
    let mut chosen: Vec<usize> = between.chain([0, rows.len() - 1]).map(|place| rows[place]).collect();
    chosen.sort_unstable();
    chosen.dedup();
    chosen
}
