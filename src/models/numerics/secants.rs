//! The latest changes of a smooth map's cause and effect, from which the effect of another change is predicted.

use std::collections::VecDeque;

use nalgebra::{DMatrix, DVector};

/// Keeps changes that are nearly alike from making the least squares singular.
const RIDGE: f64 = 1e-12;

/// How the cause and the effect differed between two readings.
struct Change {
    cause: Vec<f64>,
    effect: Vec<f64>,
    /// The cause's products with those of the earlier changes, newest first, after that with itself.
    products: Vec<f64>,
}

pub(crate) struct Secants {
    /// How many changes are remembered.
    pub depth: usize,
    /// Newest first.
    changes: VecDeque<Change>,
    /// The last reading's cause and effect.
    pub last: Option<[Vec<f64>; 2]>,
}

fn dot(one: &[f64], other: &[f64]) -> f64 {
    // Sums in four lanes, which the compiler may not do unasked.
    let ((one, one_rest), (other, other_rest)) = (one.as_chunks::<4>(), other.as_chunks::<4>());
    let add =
        |sums: [f64; 4], (a, b): (&[f64; 4], &[f64; 4])| std::array::from_fn(|lane| sums[lane] + a[lane] * b[lane]);
    let rest = one_rest.iter().zip(other_rest).map(|(a, b)| a * b);
    one.iter().zip(other).fold([0.0; 4], add).into_iter().chain(rest).sum()
}

impl Secants {
    pub fn new(depth: usize) -> Self {
        Self { depth, changes: VecDeque::new(), last: None }
    }

    pub fn record(&mut self, new_cause: &[f64], new_effect: &[f64]) {
        let Some([mut cause, mut effect]) = self.last.replace([new_cause.to_vec(), new_effect.to_vec()]) else {
            return;
        };
        cause.iter_mut().zip(new_cause).for_each(|(last, new)| *last = new - *last);
        effect.iter_mut().zip(new_effect).for_each(|(last, new)| *last = new - *last);
        let size = dot(&cause, &cause);
        if size > 0.0 {
            self.changes.truncate(self.depth - 1);
            let earlier = self.changes.iter().map(|change| dot(&cause, &change.cause));
            let products = [size].into_iter().chain(earlier).collect();
            self.changes.push_front(Change { cause, effect, products });
        }
    }

    /// Sets `values` to the effect that is predicted where the cause is the last one less `surplus`.
    pub fn predict(&self, surplus: &[f64], values: &mut [f64]) {
        let Some([_, last]) = &self.last else { return };
        values.copy_from_slice(last);
        for (change, share) in self.changes.iter().zip(self.shares(surplus)) {
            values.iter_mut().zip(&change.effect).for_each(|(value, effect)| *value -= share * effect);
        }
        // No unknown is negative, and a chance stays one.
        for (value, &last) in values.iter_mut().zip(last) {
            *value = value.max(0.0).min(if last <= 1.0 { 1.0 } else { f64::INFINITY });
        }
    }

    /// The least-squares mixture of the changes. Empty if there is none.
    fn shares(&self, cause: &[f64]) -> Vec<f64> {
        let count = self.changes.len();
        let product = |row: usize, column: usize| {
            self.changes[row.min(column)].products[row.abs_diff(column)] * if row == column { 1.0 + RIDGE } else { 1.0 }
        };
        let targets = DVector::from_iterator(count, self.changes.iter().map(|change| dot(&change.cause, cause)));
        DMatrix::from_fn(count, count, product)
            .cholesky()
            .map_or(Vec::new(), |factors| factors.solve(&targets).data.into())
    }
}
