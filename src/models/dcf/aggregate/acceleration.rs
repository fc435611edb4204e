//! Anderson's acceleration of x ← F(x): the last few passes give a secant model of the residual F(x) − x, and a step
//! goes to that model's root. Where that is far away, or against the residual, the step is held back.

use std::collections::VecDeque;

use nalgebra::{SMatrix, SVector};

/// The passes that the model remembers.
const MEMORY: usize = 5;
/// The longest step, as a weighted sum of changes.
const MAX_STEP: f64 = 0.6;
/// The steps that are tried, each shorter than the last.
const RESTRAINTS: [f64; 4] = [0.0, 0.008, 0.1, 1.0];
/// Keeps the normal equations solvable when the passes repeat one another.
const RIDGE: f64 = 1e-12;

/// A point and its residual, or the changes in both from one pass to the next.
struct Pass {
    point: Vec<f64>,
    residual: Vec<f64>,
}

#[derive(Default)]
pub(super) struct Acceleration {
    last: Option<Pass>,
    changes: VecDeque<Pass>,
}

impl Acceleration {
    /// F is about to move a little. Its slopes still serve, but the next pass cannot be compared with the last.
    pub fn shift(&mut self) {
        self.last = None;
    }

    /// The step from `point`. `weights` make its coordinates comparable.
    pub fn step(&mut self, point: &[f64], residual: &[f64], weights: &[f64]) -> Vec<f64> {
        if let Some(last) = self.last.replace(Pass { point: point.to_vec(), residual: residual.to_vec() }) {
            let change =
                Pass { point: combine(point, -1.0, &last.point), residual: combine(residual, -1.0, &last.residual) };
            self.changes.push_front(change);
            self.changes.truncate(MEMORY);
        }
        let is_sound = |step: &Vec<f64>| {
            let length: f64 = step.iter().zip(weights).map(|(change, weight)| change.abs() * weight).sum();
            length <= MAX_STEP && inner(step, residual, weights) > 0.0
        };
        let restraints = RESTRAINTS.iter().take_while(|_| !self.changes.is_empty());
        let mut steps = restraints.filter_map(|&restraint| self.implicit_step(residual, weights, restraint));
        steps.find(is_sound).unwrap_or_else(|| residual.to_vec())
    }

    /// Solves residual(x + step) = `restraint`·step by least squares over the remembered changes.
    fn implicit_step(&self, residual: &[f64], weights: &[f64], restraint: f64) -> Option<Vec<f64>> {
        let columns: Vec<Vec<f64>> =
            self.changes.iter().map(|change| combine(&change.residual, -restraint, &change.point)).collect();
        let (mut normal, mut target) = (SMatrix::<f64, MEMORY, MEMORY>::identity(), SVector::<f64, MEMORY>::zeros());
        for (row, column) in columns.iter().enumerate() {
            target[row] = -inner(column, residual, weights);
            for (other, other_column) in columns[..=row].iter().enumerate() {
                normal[(row, other)] = inner(column, other_column, weights);
            }
            normal[(row, row)] = normal[(row, row)] * (1.0 + RIDGE) + f64::MIN_POSITIVE;
        }
        let shares = normal.cholesky()?.solve(&target);
        let damping = 1.0 / (1.0 + restraint);
        let mut step: Vec<f64> = residual.iter().map(|change| damping * change).collect();
        for ((change, column), share) in self.changes.iter().zip(&columns).zip(&shares) {
            for ((step, point), column) in step.iter_mut().zip(&change.point).zip(column) {
                *step += share * (point + damping * column);
            }
        }
        Some(step)
    }
}

fn combine(left: &[f64], factor: f64, right: &[f64]) -> Vec<f64> {
    left.iter().zip(right).map(|(left, right)| left + factor * right).collect()
}

fn inner(left: &[f64], right: &[f64], weights: &[f64]) -> f64 {
    left.iter().zip(right).zip(weights).map(|((left, right), weight)| (left * weight) * (right * weight)).sum()
}
