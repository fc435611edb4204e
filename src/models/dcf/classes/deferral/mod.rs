//! Saturated classes that differ in their AIFS. `docs/models/classes.md` describes the model.
//!
//! A class that defers lives on the longer idle times, and most of those follow a collision, whose senders wait for
//! a reply while the others count. So each round of contention is followed slot by slot from the way the last one ended.

mod counters;
mod round;
mod senders;

use self::counters::Counters;
use self::round::{Contender, Rounds, Sums};
use super::OperatingPoint;
use crate::models::dcf::backoff::Backoff;
use crate::models::dcf::cell::Cell;
use crate::models::dcf::contention::{Attempt, Contention};
use crate::models::dcf::saturation::effort_under;
use crate::models::numerics::anderson::Anderson;
use crate::simd::{Scalar, scalar};

/// A longer wait for a reply is cut to so many slots.
const MAX_LAG: f64 = 64.0;
/// The slots that are followed one by one after every station has begun to count.
const COUNTED_SLOTS: usize = 12;
/// The factor on a waiting station's odds of sending stays between this and its inverse.
const MAX_HASTE: f64 = 16.0;
/// The widest relative gap in a solution.
const TOLERANCE: f64 = 1e-10;
/// Acceleration is tried from this relative gap on, and again whenever damped steps have cut the gap by as much.
const NEAR: f64 = 0.2;
/// The most of its gap that a damped step closes.
const MAX_DAMPING: f64 = 0.6;
const MAX_ITERATIONS: usize = 3000;
/// A class with fewer attempts than this in a round has none.
const NEVER: f64 = 1e-100;

/// Each class's AIFS less the least, in slots. `None` unless all are whole numbers that an AIFSN could give.
pub(super) fn deferrals(cells: &[Cell]) -> Option<Vec<usize>> {
    const MAX_SLOTS: f64 = 15.0;
    let least = cells.iter().map(|cell| cell.timing.aifs).fold(f64::INFINITY, f64::min);
    let deferral = |cell: &Cell| {
        let slots = (cell.timing.aifs - least) / cell.timing.slot;
        ((slots - slots.round()).abs() < 1e-6 && slots.round() <= MAX_SLOTS).then_some(slots.round() as usize)
    };
    cells.iter().map(deferral).collect()
}

/// The unknowns are the chance of each ending of a round, and then three for each class: p, its
/// [`Contender::bystander_prob`], and h/(1 + h) for its haste h.
struct Chain {
    /// From the shortest T_c to the longest, each with its place among the cell's classes.
    cells: Vec<(usize, Cell)>,
    classes: Vec<Contender>,
    endings: Vec<Vec<usize>>,
    last_slot: usize,
    didd: bool,
}

fn backoff(cell: &Cell) -> Backoff<Scalar> {
    Backoff { window: scalar(cell.window), stages: cell.stages }
}

impl Chain {
    fn new(cells: &[Cell], deferrals: &[usize], didd: bool) -> Self {
        let mut cells: Vec<(usize, Cell)> = cells.iter().copied().enumerate().collect();
        for ((_, Cell { timing, .. }), &slots) in cells.iter_mut().zip(deferrals) {
            for time in [&mut timing.success, &mut timing.collision, &mut timing.aifs] {
                *time -= slots as f64 * timing.slot;
            }
        }
        cells.sort_by(|(_, a), (_, b)| a.timing.collision.total_cmp(&b.timing.collision));
        let contender = |&(place, Cell { stations, timing, .. }): &(usize, Cell)| {
            let lag = |(_, longest): &(usize, Cell)| {
                let busy = longest.timing.collision - longest.timing.aifs;
                ((timing.opening + timing.reply_timeout - busy) / timing.slot).clamp(0.0, MAX_LAG).round() as usize
            };
            let (lags, (fresh, waiting)) = (cells.iter().map(lag).collect(), Default::default());
            Contender { stations, deferral: deferrals[place], timing, lags, fresh, waiting, bystander_prob: 0.0 }
        };
        let classes: Vec<Contender> = cells.iter().map(contender).collect();
        let mut endings: Vec<Vec<usize>> = (0..classes.len()).map(|class| vec![class]).collect();
        for (second, class) in classes.iter().enumerate() {
            endings.extend((0..second + usize::from(class.stations > 1.0)).map(|first| vec![first, second]));
        }
        let latest_start = classes.iter().enumerate().map(|(index, class)| class.deferral + class.lags[index]).max();
        Self { cells, classes, endings, last_slot: latest_start.unwrap_or(0) + COUNTED_SLOTS, didd }
    }

    /// A class that does not defer has won. So one that can never send keeps no chance at all.
    fn start(&self) -> Vec<f64> {
        let first = self.classes.iter().position(|class| class.deferral == 0);
        let endings = (0..self.endings.len()).map(|ending| f64::from(Some(ending) == first));
        endings.chain(self.classes.iter().flat_map(|_| [0.2, 0.0, 0.5])).collect()
    }

    /// The unknowns that follow from these, each class's sums, and the mean length of a round.
    fn map(&mut self, unknowns: &[f64]) -> (Vec<f64>, Vec<Sums>, f64) {
        let (chances, own) = unknowns.split_at(self.endings.len());
        let own = own.as_chunks::<3>().0;
        let haste_of = |share: f64| (share / (1.0 - share)).clamp(MAX_HASTE.recip(), MAX_HASTE);
        for ((class, (_, cell)), &[collides, bystander_prob, haste]) in
            self.classes.iter_mut().zip(&self.cells).zip(own)
        {
            let Counters { fresh, any } = Counters::new(&backoff(cell), self.didd, collides, cell.error_prob());
            // A counter that is met at a random slot ends there with the inverse of the mean that is left of a new one.
            let hastened = |slots_left: f64| haste_of(haste) / (haste_of(haste) + (slots_left - 1.0));
            class.waiting = any.table(self.last_slot + 1)[1..].iter().map(|left| hastened(left.slots_left)).collect();
            (class.fresh, class.bystander_prob) = (fresh.map(|counter| counter.table(self.last_slot)), bystander_prob);
        }
        let (sums, next) = (vec![Sums::default(); self.classes.len()], vec![0.0; self.endings.len()]);
        let (classes, endings, last_slot) = (&self.classes[..], &self.endings[..], self.last_slot);
        let (mut rounds, total) =
            (Rounds { classes, endings, last_slot, sums, next, seconds: 0.0 }, chances.iter().sum::<f64>());
        for (senders, chance) in endings.iter().zip(chances).filter(|(_, chance)| **chance > 0.0) {
            rounds.follow(senders, chance / total);
        }

        let Rounds { sums, next, seconds, .. } = rounds;
        let mut image = next.clone();
        for (index, (sums, &[_, _, haste])) in sums.iter().zip(own).enumerate() {
            // Sums near the end of f64's range have too few digits to settle.
            if sums.alone + sums.collided < NEVER * NEVER {
                image.extend([0.0, 0.0, 0.5]);
                continue;
            }
            let (mut in_pairs, mut others) = (0.0, 0.0);
            for (two, chance) in endings.iter().zip(&next).skip(classes.len()) {
                let stations = two.iter().filter(|&&class| class == index).count() as f64;
                in_pairs += chance * stations;
                others += chance * (classes[index].stations - stations);
            }
            let further = sums.collided - in_pairs;
            // The waiting stations must use up just the slots that their counters came with.
            let lateness = (sums.waiting_slots / sums.waiting_attempts) / (sums.slots_entered / sums.entries);
            let haste = if lateness.is_normal() { haste_of(haste) * lateness } else { 1.0 };
            let haste = haste.clamp(MAX_HASTE.recip(), MAX_HASTE);
            image.extend([
                sums.collided / (sums.alone + sums.collided).max(f64::MIN_POSITIVE),
                if others > 0.0 { (further / others).clamp(0.0, 1.0) } else { 0.0 },
                haste / (1.0 + haste),
            ]);
        }
        (image, sums, seconds)
    }

    fn settle(&mut self) -> Option<(Vec<Sums>, f64)> {
        let (mut unknowns, mut anderson) = (self.start(), Anderson::new(10));
        // While it accelerates: where it began, the narrowest gap so far, and the steps since that was halved.
        let (mut leap, mut near): (Option<(Vec<f64>, f64, usize)>, f64) = (None, NEAR);
        let (mut damping, mut last_steps) = (MAX_DAMPING, vec![0.0; unknowns.len()]);
        for _ in 0..MAX_ITERATIONS {
            let (image, sums, seconds) = self.map(&unknowns);
            // The chance of an ending is held to its own size, since a starved class's are all tiny.
            let floor = |index: usize| if index < self.endings.len() { NEVER } else { 1.0 };
            let sizes =
                image.iter().zip(&unknowns).enumerate().map(|(index, (new, old))| new.max(*old).max(floor(index)));
            let weights: Vec<f64> = sizes.map(f64::recip).collect();
            let gaps = image.iter().zip(&unknowns).zip(&weights).map(|((new, old), weight)| (new - old).abs() * weight);
            let gap = gaps.fold(0.0, |widest, gap| if gap <= widest { widest } else { gap.min(f64::MAX) });
            match &mut leap {
                _ if gap <= TOLERANCE => return Some((sums, seconds)),
                Some((_, best, waited)) if gap < 0.5 * *best => (*best, *waited) = (gap, 0),
                Some((_, _, waited)) if *waited < anderson.patience() && gap < 1.0 => *waited += 1,
                Some((start, ..)) => {
                    (unknowns, near) = (std::mem::take(start), NEAR * near);
                    leap = None;
                    continue;
                }
                None if gap < near => {
                    anderson.forget();
                    anderson.begin(weights.clone());
                    leap = Some((unknowns.clone(), gap, 0));
                }
                None => {}
            }
            if leap.is_some() {
                anderson.step(&mut unknowns, &image);
                continue;
            }
            let mut agreement = 0.0;
            for (index, (unknown, last_step)) in unknowns.iter_mut().zip(&mut last_steps).enumerate() {
                let step = (image[index] - *unknown) * weights[index];
                agreement += step * std::mem::replace(last_step, step);
                *unknown += damping * (image[index] - *unknown);
            }
            // Steps that swing to and fro are too long.
            damping = if agreement < 0.0 { 0.7 * damping } else { (1.1 * damping).min(MAX_DAMPING) };
        }
        None
    }
}

/// Each class's operating point, or `None` for one that never gets the channel.
pub(super) fn solve(
    cells: &[Cell],
    deferrals: &[usize],
    didd: bool,
) -> Result<Vec<Option<OperatingPoint<Scalar>>>, &'static str> {
    let mut chain = Chain::new(cells, deferrals, didd);
    let (sums, seconds) = chain.settle().ok_or("the classes' shares of the channel did not settle")?;
    let mut points = vec![None; cells.len()];
    for ((place, cell), sums) in chain.cells.iter().zip(sums).filter(|(_, sums)| sums.alone + sums.collided > NEVER) {
        let attempts = sums.alone + sums.collided;
        let [collides, is_clear] = [sums.collided, sums.alone].map(|part| scalar(part / attempts));
        let attempt = Attempt::new(collides, is_clear, scalar(cell.error_prob()));
        let effort = effort_under(&backoff(cell), didd, &attempt);
        // Whatever time a station does not spend on its own attempts is shared among the slots that it counts down.
        let own_seconds = sums.alone * cell.timing.success + sums.collision_seconds;
        let (waiting, countdown) =
            ((cell.stations * seconds - own_seconds).max(0.0) / attempts, effort.countdown.lanes()[0]);
        let (mean_slot, deferred) = if countdown > 0.0 { (waiting / countdown, 0.0) } else { (0.0, waiting) };
        let contention = Contention {
            attempt,
            mean_slot: scalar(mean_slot),
            busy_slot: scalar((mean_slot - cell.timing.slot).max(0.0)),
            success: scalar(deferred + cell.timing.success),
            collision: scalar(deferred + sums.collision_seconds / sums.collided.max(f64::MIN_POSITIVE)),
        };
        points[*place] = Some(OperatingPoint { attempt_prob: effort.saturated_attempt_prob(), contention });
    }
    Ok(points)
}
