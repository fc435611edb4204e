//! Anderson's acceleration, for an iteration that is already near its fixed point.

use super::secants::Secants;

/// Remembered steps are of use while no weight has changed by more than this factor.
const MAX_DRIFT: f64 = 2.0;

pub(crate) struct Anderson {
    /// What each unknown's gap is multiplied by.
    weights: Vec<f64>,
    /// From the gaps to the images.
    secants: Secants,
}

impl Anderson {
    /// It remembers `depth` steps.
    pub fn new(depth: usize) -> Self {
        Self { weights: Vec::new(), secants: Secants::new(depth) }
    }

    /// How many rounds it is given to halve the widest gap.
    pub fn patience(&self) -> usize {
        2 * self.secants.depth
    }

    /// Starts an iteration. The steps of the last still serve if the map has moved only a little.
    pub fn begin(&mut self, weights: Vec<f64>) {
        let is_near = |(old, new): (&f64, &f64)| *old < MAX_DRIFT * new && *new < MAX_DRIFT * old;
        if self.weights.len() == weights.len() && self.weights.iter().zip(&weights).all(is_near) {
            self.secants.last = None;
        } else {
            *self = Self { weights, ..Self::new(self.secants.depth) };
        }
    }

    pub fn forget(&mut self) {
        self.weights.clear();
    }

    /// Moves `values` to where the remembered steps predict the smallest gap.
    pub fn step(&mut self, values: &mut [f64], image: &[f64]) {
        let gap: Vec<f64> =
            image.iter().zip(&*values).zip(&self.weights).map(|((to, from), weight)| (to - from) * weight).collect();
        self.secants.record(&gap, image);
        self.secants.predict(&gap, values);
    }
}
