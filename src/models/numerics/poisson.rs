//! The chances of a Poisson count, which weigh the steps of every uniformisation.

use crate::simd::{Real, Simd};

/// No series on lanes goes further. Callers refuse those that would.
const MAX_COUNT: usize = 2_000_000;
/// Above this mean e^-x nears underflow, though later Poisson terms need not be small.
const LARGE_MEAN: f64 = 600.0;

/// Each count whose chance is above about `cut`, with that chance up to a common factor. They start from the first
/// that matters, as Fox and Glynn's do, so no mean makes them underflow.
pub(crate) fn weights(mean: f64, cut: f64) -> impl Iterator<Item = (f64, f64)> {
    // Below the mean, the chances fall faster than the normal curve's.
    let first = if mean < 30.0 { 0.0 } else { (mean - (-2.0 * cut.ln() * mean).sqrt()).max(0.0).floor() };
    let (mut count, mut weight, mut total) = (first, 1.0, 0.0);
    std::iter::from_fn(move || {
        let term = (weight > cut * total).then_some((count, weight));
        total += weight;
        count += 1.0;
        weight *= mean / count;
        term
    })
}

/// The mean of a function of the count.
pub(crate) fn mean_of(mean: f64, cut: f64, value: impl Fn(usize) -> f64) -> f64 {
    let add = |(sum, total), (count, weight): (f64, f64)| (sum + weight * value(count as usize), total + weight);
    let (sum, total) = weights(mean, cut).fold((0.0, 0.0), add);
    sum / total
}

/// Sets `terms` to the chances of 0, 1, 2 and so on, given that of `none`. With a `cut`, those in the tail below it are 0.
#[inline(always)]
pub(crate) fn set_first_chances<S: Simd>(terms: &mut [Real<S>], mean: Real<S>, none: Real<S>, cut: Option<f64>) {
    terms[0] = none;
    for k in 1..terms.len() {
        terms[k] = terms[k - 1] * (mean * (1.0 / k as f64));
        if let Some(cut) = cut
            && k % 8 == 0
            && (terms[k].lt(cut) & mean.lt(k as f64)).all()
        {
            terms[k..].fill(mean.constant(0.0));
            break;
        }
    }
    // Short series end long before such a mean's terms rise from nothing.
    if terms.len() > 64 && mean.gt(LARGE_MEAN).any() {
        let log_mean = mean.map(f64::ln);
        for (k, term) in terms.iter_mut().enumerate() {
            let surprise = mean - log_mean * k as f64 + libm::lgamma(k as f64 + 1.0);
            *term = mean.gt(LARGE_MEAN).select(surprise.decay().0, *term);
        }
    }
}

/// Sets `weights` to γ_n: the chance of n events of a Poisson process of rate `clock` in a gamma time, or
/// a fixed one if `scv` is 0. What is left out is below `cut` of the factorial moment of the given order.
#[inline(always)]
pub(crate) fn count_events<S: Simd>(clock: Real<S>, scv: Real<S>, order: usize, cut: f64, weights: &mut Vec<Real<S>>) {
    const RESCALE_AT: f64 = 1e150;
    let spread = clock * scv;
    let per_spread = 1.0 / (spread + 1.0);
    let (first_ratio, last_ratio, enough) = (clock * per_spread, spread * per_spread, cut * per_spread);
    // The weights start from 1 and are normalised last, so e^(−θ) cannot underflow.
    let mut weight = clock.constant(1.0);
    let (mut total, mut moment) = (weight, clock.constant(0.0));
    weights.clear();
    weights.push(weight);
    for count in 1..MAX_COUNT {
        let n = count as f64;
        weight *= last_ratio.mul_add(n - 1.0, first_ratio) * (1.0 / n);
        weights.push(weight);
        total += weight;
        let mut falling = n;
        for step in 1..order {
            falling *= n - step as f64;
        }
        moment = weight.mul_add(falling, moment);
        if count > order && !(weight * falling).gt(enough * moment).any() {
            break;
        }
        if total.gt(RESCALE_AT).any() {
            let scale = 1.0 / total;
            (weight, total, moment) = (weight * scale, total * scale, moment * scale);
            for earlier in weights.iter_mut() {
                *earlier *= scale;
            }
        }
    }
    let scale = 1.0 / total;
    for weight in weights {
        *weight *= scale;
    }
}

/// Replaces each weight by the sum of the later ones, over θ. From γ, this gives the mean time in a service
/// after n events.
#[inline(always)]
pub(crate) fn integrate<S: Simd>(weights: &mut [Real<S>], per_clock: Real<S>) {
    let mut later = per_clock.constant(0.0);
    for weight in weights.iter_mut().rev() {
        (*weight, later) = (later * per_clock, later + *weight);
    }
}

#[cfg(test)]
mod tests {
    use super::mean_of;

    #[test]
    fn the_weights_give_the_moments_and_the_far_tail() {
        for mean in [1e-9, 0.5, 29.0, 31.0, 800.0, 3e6] {
            assert!((mean_of(mean, 1e-30, |count| count as f64) / mean - 1.0).abs() < 1e-12);
            assert!((mean_of(mean, 1e-30, |count| (count as f64 - mean).powi(2)) / mean - 1.0).abs() < 1e-11);
        }
        assert!((mean_of(60.0, 1e-40, |count| f64::from(count == 0)) / f64::exp(-60.0) - 1.0).abs() < 1e-13);
    }
}
