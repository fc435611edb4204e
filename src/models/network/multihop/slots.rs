//! The distribution of S, the slots that one hop takes (Deepak's Theorems 1 and 2).

use super::access::{Access, ContentionInputs};
use crate::models::network::{Failure, LONGEST_LIST, Solved};
use crate::simd::scalar;

/// The list ends when less than this is left.
const TAIL: f64 = 1e-12;

/// The mean of a stage's last W entries. Nothing is subtracted, so the far tail keeps its digits.
struct Stage {
    /// Below `next`, the entries of this block of W. From `next` on, the last block's sums to its end.
    cells: Vec<f64>,
    next: usize,
    block_sum: f64,
}

impl Stage {
    /// Takes the chance of entering the stage in this slot, and gives that of an attempt in the next.
    fn advance(&mut self, entering: f64) -> f64 {
        // Subnormal numbers are slow, and far below the tail.
        let entering = if entering < 1e-200 { 0.0 } else { entering };
        self.cells[self.next] = entering;
        self.block_sum += entering;
        self.next += 1;
        if self.next == self.cells.len() {
            for place in (1..self.next).rev() {
                self.cells[place - 1] += self.cells[place];
            }
            (self.next, self.block_sum) = (0, 0.0);
        }
        (self.block_sum + self.cells[self.next]) / self.cells.len() as f64
    }
}

/// P(S = k) for k = 0, 1, 2, …
pub(super) fn distribution(contention_inputs: &ContentionInputs, access: &Access) -> Solved<Vec<f64>> {
    let too_long = || Failure::invalid(format!("`slots_distribution` would pass the limit of {LONGEST_LIST} entries"));
    let last = contention_inputs.doublings as usize;
    if (contention_inputs.window as u64) << last > LONGEST_LIST as u64 {
        return Err(too_long());
    }
    let stage = |index: usize| Stage { cells: vec![0.0; contention_inputs.window << index], next: 0, block_sum: 0.0 };
    let mut stages: Vec<Stage> = (0..=last).map(stage).collect();
    let mut entering = first_stages(contention_inputs, access, last);
    let mut attempts = vec![0.0; last + 1];
    let mut chances = vec![0.0];
    loop {
        for ((stage, entering), attempt) in stages.iter_mut().zip(&mut entering).zip(&mut attempts) {
            *attempt = stage.advance(std::mem::take(entering));
        }
        for (index, attempt) in attempts.iter().enumerate() {
            entering[last.min(index + 1)] += access.collision_prob * attempt;
        }
        let attempt_prob: f64 = attempts.iter().sum();
        chances.push(access.clear_prob * attempt_prob);
        // Whatever is still counting down is spread over at most W_m slots.
        if attempt_prob * (contention_inputs.window << last) as f64 <= TAIL {
            return Ok(chances);
        } else if chances.len() == LONGEST_LIST {
            return Err(too_long());
        }
    }
}

/// The chance that a frame starts at each stage.
fn first_stages(contention_inputs: &ContentionInputs, access: &Access, last: usize) -> Vec<f64> {
    let mut weights = vec![0.0; last + 1];
    if !contention_inputs.didd {
        weights[0] = 1.0;
        return weights;
    }
    for success_stage in 0..=last {
        let weight = contention_inputs.backoff().didd_weight(
            success_stage as u32,
            scalar(access.collision_prob),
            scalar(access.clear_prob),
        );
        weights[success_stage.saturating_sub(1)] += weight.lanes()[0];
    }
    let total: f64 = weights.iter().sum();
    weights.iter().map(|weight| weight / total).collect()
}
