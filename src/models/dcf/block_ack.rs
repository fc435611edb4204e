//! How errors shorten the aggregates of a sender that always has frames. `docs/models/modern.md` derives it.
//!
//! Frame n + w cannot be sent until every frame up to n has got through. So the attempts R that the window takes to
//! move on by its own width are the most that any of the last w frames still needs, and an attempt carries w/R new ones.

use crate::models::numerics::root::find_root;

/// Beyond this the mean hardly changes, and its sum would be long.
const MAX_ERROR_PROB: f64 = 0.99;
/// A window is so seldom held for longer that the sum ends.
const CUT: f64 = 1e-13;

/// The mean frames in an attempt, retries included, of a sender that may send `limit` at once, but none that is
/// `window` or more past the oldest that is unacknowledged. Each frame is lost with the chance `error_prob`.
pub(crate) fn mean_aggregate(limit: u32, window: u32, error_prob: f64) -> f64 {
    let (limit, window, lost) = (f64::from(limit), f64::from(window), error_prob.min(MAX_ERROR_PROB));
    if limit == 1.0 || lost == 0.0 {
        return limit;
    }
    // R, were the window never in the way, and were it always.
    let (fewest, most) = (window / (limit * (1.0 - lost)), window / (1.0 - lost));
    let longest = ((CUT / window).ln() / lost.ln()).ceil();
    let gap = |attempts: f64| {
        // The last w frames were first sent in about this many batches, and each is the first of its own as often.
        let batches = 2.0 + (attempts - 1.0) * (1.0 - lost);
        let starts_batch = (batches / (window + 1.0)).min(1.0);
        // From the most attempts down: the chance that so many are enough for a frame and all before it, and the
        // same for the batch before, which has had one attempt more, or several.
        let (mut for_earlier, mut needed, mut all_lost) = (1.0, fewest, lost.powf(longest));
        for tries in (fewest as u32..=longest as u32).rev() {
            let gets_through = 1.0 - all_lost;
            let enough = gets_through * starts_batch * for_earlier / (all_lost + gets_through * starts_batch);
            needed += (1.0 - enough) * (f64::from(tries) + 1.0 - fewest).min(1.0);
            for_earlier += (1.0 - lost) * (enough - for_earlier);
            all_lost /= lost;
        }
        attempts - needed
    };
    // More batches make the window's frames older, so `needed` only falls.
    let at_fewest = gap(fewest);
    let highest = (fewest - at_fewest).min(most);
    let attempts = find_root(gap, (fewest, at_fewest), (highest, gap(highest).max(0.0)), 1e-12);
    if attempts == fewest { limit } else { (most / attempts).clamp(1.0, limit) }
}

/// The mean of the larger of two such aggregates, which is how long their collision lasts. Sizes are taken as the
/// first of several pieces that `limit` is cut into at random.
pub(crate) fn larger_of_two(limit: u32, mean: f64) -> f64 {
    let cuts = f64::from(limit) / mean - 1.0;
    (mean * (1.0 + cuts / (2.0 * cuts + 1.0))).min(f64::from(limit))
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;

    /// The mean aggregate, and the mean of the larger of two, frame by frame.
    fn simulated(limit: usize, window: usize, error_prob: f64) -> [f64; 2] {
        let mut random = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
        let (mut unacknowledged, mut next, mut sizes) = (Vec::new(), 0, Vec::new());
        for _ in 0..6000 {
            let end = (unacknowledged.first().unwrap_or(&next) + window).min(next + limit - unacknowledged.len());
            unacknowledged.extend(std::mem::replace(&mut next, end)..end);
            sizes.push(unacknowledged.len() as f64);
            unacknowledged.retain(|_| random.random_bool(error_prob));
        }
        let larger = (0..3000).map(|first| sizes[first].max(sizes[first + 3000]));
        [sizes.iter().sum::<f64>() / 6000.0, larger.sum::<f64>() / 3000.0]
    }

    #[test]
    fn the_mean_aggregate_is_within_8_percent_of_a_simulated_window() {
        for (limit, window) in [(4, 4), (8, 16), (16, 64), (32, 64), (48, 64), (64, 64), (64, 256), (256, 256)] {
            for error_prob in [0.003, 0.02, 0.1, 0.3, 0.6, 0.9] {
                let [mean, larger] = simulated(limit as usize, window as usize, error_prob);
                let errors = [mean_aggregate(limit, window, error_prob) / mean, larger_of_two(limit, mean) / larger];
                assert!(
                    errors.iter().all(|ratio| (ratio - 1.0).abs() < 0.08),
                    "{limit} {window} {error_prob} {errors:?}"
                );
            }
        }
    }

    /// One loss in a full window leaves half of the next attempt unused, on average.
    #[test]
    fn rare_errors_cost_half_a_window_each_and_a_wide_window_costs_nothing() {
        let shortfall = 1.0 - mean_aggregate(1024, 1024, 1e-8) / 1024.0;
        assert!((shortfall / (1e-8 * 1024.0 / 2.0) - 1.0).abs() < 0.01, "{shortfall}");
        assert_eq!([1e-300, 0.4].map(|error_prob| mean_aggregate(2, 256, error_prob)), [2.0; 2]);
        assert_eq!(mean_aggregate(64, 64, 1e-300), 64.0);
    }
}
