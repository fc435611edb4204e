//! The mean time from an idle cell until it is more than half full, in one pass down from that threshold.
//! The twin is `shaders/dcf/coupled/congestion.wgsl`.

use super::chains::{Chains, Times};
use super::table::BLOCK;
use crate::simd::{Real, Simd};

/// Beyond this mean, the chance of no arrival in an exchange nears underflow.
const MAX_MEAN_ARRIVALS: f64 = 600.0;
/// A count of that mean passes any threshold up to this one for certain, just as a larger count does.
const MAX_THRESHOLD_PASSED: f64 = 400.0;
/// At light load one rare jump beats many small ones. These terms keep ten digits of any time within f64.
const MIN_TERMS: f64 = 48.0;
/// A Poisson count lies within so many deviations of its mean.
const DEVIATIONS: f64 = 8.0;

/// What happens from some level above the present one until the backlog is back at it, or has passed the threshold.
#[derive(Clone, Copy)]
struct Descent<S: Simd> {
    passes: Real<S>,
    returns: Real<S>,
    seconds: Real<S>,
}

/// Infinite or NaN beyond f64. Negative where the exchanges see too many arrivals to follow.
#[inline(always)]
pub(super) fn congestion_time<S: Simd>(chains: &Chains<S>) -> Real<S> {
    let (zero, rate) = (chains.capacity.constant(0.0), chains.offered_rate);
    let threshold = (0.5 * chains.capacity).map(f64::floor).max(1.0);
    let mut block = [chains.top(); BLOCK];
    chains.read(1, &mut block);
    let first = chains.first_times(&block[0]);
    let first_mean = first.accepted_rate * first.exchange;
    // No higher level accepts frames faster, or has longer exchanges.
    let most = first_mean.max(first.accepted_rate * chains.times(&block[0]).exchange);
    let largest = most.lanes().iter().fold(0.0f64, |largest, mean| largest.max(*mean)).min(MAX_MEAN_ARRIVALS);
    let terms = (MIN_TERMS.max(20.0 + largest + DEVIATIONS * largest.sqrt())) as usize;
    let inverses: Vec<f64> = (1..=terms + 1).map(|count| 1.0 / count as f64).collect();

    // Entry k starts k + 1 levels above the present one.
    let mut descents = vec![Descent { passes: zero + 1.0, returns: zero, seconds: zero }; terms];
    // In a cell with room for two, an exchange passes the threshold only if its frame stays.
    let stays = chains.error_prob;
    let leaves_above = chains.capacity.gt(2.0).select(1.0 - stays, 0.0);
    let highest = (chains.longest() / 2).max(1);
    for number in (1..=highest).rev() {
        let place = (number - 1) % BLOCK;
        if number == highest || place == BLOCK - 1 {
            chains.read(number - place, &mut block);
        }
        let Times { accepted_rate, gap, exchange } = chains.times(&block[place]);
        let mean = (accepted_rate * exchange).min(MAX_MEAN_ARRIVALS);
        let none = mean.decay().0;
        // All for one exchange at this level. The gap before it is left upwards so many times.
        let climbs = accepted_rate * gap;
        let (passes, seconds) = after_jump(&descents, &inverses, mean, none * mean, 2, [leaves_above, stays]);
        let passes = climbs.mul_add(descents[0].passes, passes);
        let seconds = climbs.mul_add(descents[0].seconds, seconds) + gap + exchange;
        let falls = none * (1.0 - stays);
        let (per_exit, is_above) = (1.0 / (passes + falls), threshold.lt(number as f64));
        let step = Descent {
            passes: is_above.select(1.0, passes * per_exit),
            returns: is_above.select(0.0, falls * per_exit),
            seconds: is_above.select(0.0, seconds * per_exit),
        };
        let mut below = Descent { passes: zero, returns: zero + 1.0, seconds: zero };
        for descent in &mut descents {
            let longer = Descent {
                passes: below.returns.mul_add(step.passes, below.passes),
                returns: below.returns * step.returns,
                seconds: below.returns.mul_add(step.seconds, below.seconds),
            };
            below = std::mem::replace(descent, longer);
        }
    }

    let mean = first_mean.min(MAX_MEAN_ARRIVALS);
    let (none, some) = mean.decay();
    let (passes, seconds) = after_jump(&descents, &inverses, mean, none, 1, [1.0 - stays, stays]);
    // With room for two, a frame that leaves takes the cell back to level 1 at most.
    let (to_one, to_two) = (some.mul_add(1.0 - stays, none * stays), some * stays);
    let passes = chains.capacity.gt(2.0).select(passes, to_one.mul_add(descents[0].passes, to_two));
    let seconds = chains.capacity.gt(2.0).select(seconds, to_one * descents[0].seconds);
    let one_visit = 1.0 / rate + first.exchange;

    let is_beyond_series = most.gt(MAX_MEAN_ARRIVALS) & threshold.gt(MAX_THRESHOLD_PASSED);
    let passes_at_once = (first_mean - DEVIATIONS * first_mean.sqrt()).gt(threshold);
    is_beyond_series.select(passes_at_once.select(one_visit, -1.0), (one_visit + seconds) / passes)
}

/// The chance of passing and the time, summed over where an exchange lands. It lands one level up with `first_count`
/// arrivals if its frame leaves, and with one fewer if it stays; `fewer_prob` is the chance of that one fewer.
#[inline(always)]
fn after_jump<S: Simd>(
    descents: &[Descent<S>],
    inverses: &[f64],
    mean: Real<S>,
    mut fewer_prob: Real<S>,
    first_count: usize,
    [leaves, stays]: [Real<S>; 2],
) -> (Real<S>, Real<S>) {
    let (mut passes, mut seconds) = (mean.constant(0.0), mean.constant(0.0));
    let inverses = &inverses[first_count - 1..][..descents.len()];
    for (index, descent) in descents.iter().enumerate() {
        let count_prob = fewer_prob * (mean * inverses[index]);
        let lands = count_prob.mul_add(leaves, fewer_prob * stays);
        passes = lands.mul_add(descent.passes, passes);
        seconds = lands.mul_add(descent.seconds, seconds);
        fewer_prob = count_prob;
    }
    (passes, seconds)
}
