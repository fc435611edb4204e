//! The estimators of Saltelli et al., "Variance based sensitivity analysis of model output", Table 2 (b) and (f).

use super::{Estimate, Indices, Values, Z_95};
use crate::error::{Error, Result};

/// Sums for the ratio of two means, x over v.
#[derive(Clone, Copy, Default)]
struct Ratio {
    x: f64,
    v: f64,
    xx: f64,
    xv: f64,
    vv: f64,
}

impl Ratio {
    fn add(&mut self, x: f64, v: f64) {
        self.x += x;
        self.v += v;
        self.xx += x * x;
        self.xv += x * v;
        self.vv += v * v;
    }

    /// The interval is the delta method's. It treats the draws as independent, so it errs on the wide side.
    fn estimate(&self, variance_sum: f64) -> Estimate {
        let ratio = self.x / variance_sum;
        let residual = self.xx - 2.0 * ratio * self.xv + ratio * ratio * self.vv;
        (ratio, Z_95 * residual.max(0.0).sqrt() / variance_sum)
    }
}

pub(super) fn indices(values: &Values, factors: usize) -> Result<Indices> {
    let block = factors + 2;
    let mut sums = vec![[Ratio::default(); 2]; factors];
    let (mut draw, mut draws, mut total) = (Vec::with_capacity(block), 0u64, 0.0);
    let mut expected = 0;
    values.for_each(|point, value| {
        let place = (point % block as u64) as usize;
        if place == 0 || point != expected {
            draw.clear();
        }
        expected = point + 1;
        if place == draw.len() {
            draw.push(value);
        }
        if let ([a, mixed @ .., b], true) = (&draw[..], draw.len() == block) {
            let square = 0.5 * (a * a + b * b);
            for ([first, whole], mixed) in sums.iter_mut().zip(mixed) {
                first.add(b * (mixed - a), square);
                whole.add(0.5 * (mixed - a) * (mixed - a), square);
            }
            draws += 1;
            total += 0.5 * (a + b);
        }
    })?;
    // The values are centred on the mean of all rows, which differs from that of the draws that are whole.
    let variance_sum = sums.first().map_or(0.0, |sum| sum[0].v) - total * total / draws as f64;
    if draws < 2 || variance_sum <= 0.0 {
        return Err(Error::input(format!("only {draws} draws have all their rows, which is too few to estimate from")));
    }
    let factors = sums.iter().map(|pair| pair.map(|ratio| ratio.estimate(variance_sum))).collect();
    Ok(Indices { factors, rows_used: draws * block as u64 })
}
