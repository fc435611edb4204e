//! Anderson's acceleration, for an iteration that is already near its fixed point.

use std::collections::VecDeque;

use nalgebra::{DMatrix, DVector};

/// The steps that are remembered.
const DEPTH: usize = 10;
/// Keeps steps that are nearly alike from making the least squares singular.
const RIDGE: f64 = 1e-12;

/// How the image and the gap differed between two rounds.
struct Step {
    image: Vec<f64>,
    gap: Vec<f64>,
    /// The gap's products with those of the earlier steps, newest first, after that with itself.
    products: Vec<f64>,
}

pub(super) struct Anderson {
    /// What each unknown's gap is multiplied by.
    weights: Vec<f64>,
    /// Newest first.
    steps: VecDeque<Step>,
    /// The image and the gap of the last round.
    last: Option<[Vec<f64>; 2]>,
}

fn dot(one: &[f64], other: &[f64]) -> f64 {
    // Sums in four lanes, which the compiler may not do unasked.
    let ((one, one_rest), (other, other_rest)) = (one.as_chunks::<4>(), other.as_chunks::<4>());
    let add =
        |sums: [f64; 4], (a, b): (&[f64; 4], &[f64; 4])| std::array::from_fn(|lane| sums[lane] + a[lane] * b[lane]);
    let rest = one_rest.iter().zip(other_rest).map(|(a, b)| a * b);
    one.iter().zip(other).fold([0.0; 4], add).into_iter().chain(rest).sum()
}

impl Anderson {
    pub fn new(weights: Vec<f64>) -> Self {
        Self { weights, steps: VecDeque::new(), last: None }
    }

    /// Moves `values` to where the remembered steps predict the smallest gap.
    pub fn step(&mut self, values: &mut [f64], image: &[f64]) {
        let gap: Vec<f64> =
            image.iter().zip(&*values).zip(&self.weights).map(|((to, from), weight)| (to - from) * weight).collect();
        if let Some([mut last_image, mut last_gap]) = self.last.take() {
            last_image.iter_mut().zip(image).for_each(|(last, new)| *last = new - *last);
            last_gap.iter_mut().zip(&gap).for_each(|(last, new)| *last = new - *last);
            self.steps.truncate(DEPTH - 1);
            let gaps = [&last_gap].into_iter().chain(self.steps.iter().map(|step| &step.gap));
            let products = gaps.map(|other| dot(&last_gap, other)).collect();
            self.steps.push_front(Step { image: last_image, gap: last_gap, products });
        }
        values.copy_from_slice(image);
        for (step, share) in self.steps.iter().zip(self.shares(&gap)) {
            values.iter_mut().zip(&step.image).for_each(|(value, change)| *value -= share * change);
        }
        // No unknown is negative, and a chance stays one.
        for (value, &plain) in values.iter_mut().zip(image) {
            *value = value.max(0.0).min(if plain <= 1.0 { 1.0 } else { f64::INFINITY });
        }
        self.last = Some([image.to_vec(), gap]);
    }

    /// The least-squares mixture of the steps. Empty if there is none.
    fn shares(&self, gap: &[f64]) -> Vec<f64> {
        let count = self.steps.len();
        let product = |row: usize, column: usize| {
            self.steps[row.min(column)].products[row.abs_diff(column)] * if row == column { 1.0 + RIDGE } else { 1.0 }
        };
        let targets = DVector::from_iterator(count, self.steps.iter().map(|step| dot(&step.gap, gap)));
        DMatrix::from_fn(count, count, product)
            .cholesky()
            .map_or(Vec::new(), |factors| factors.solve(&targets).data.into())
    }
}
