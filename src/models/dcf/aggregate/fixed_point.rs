//! The point at which the watched station sends as the others do.
//!
//! There are two kinds of unknown. The *shape* is the law of the sizes sent, and that of the queue at the start of the
//! cycles that begin below k_max. At a fixed τ it settles within a few passes. τ itself may have three roots, or crawl
//! where two have just vanished, so it has a search of its own, upwards from an idle cell.

use super::acceleration::Acceleration;
use super::backlog::{Backlog, Drained};
use super::channel::{Channel, MIN_CLEAR_PROB};
use super::counts::Counts;
use super::cycle::{Cycle, Frames};
use super::station::Station;

const MAX_PASSES: usize = 500;
/// The weighted sum of the changes in a pass, at which it has settled.
const TOLERANCE: f64 = 1e-10;
/// How much the law of the queue counts beside that of the sizes.
const QUEUE_WEIGHT: f64 = 0.3;
/// τ moves on once the shape's change is down to this share of its own.
const SHAPE_SHARE: f64 = 0.03;
/// The most that τ grows in a step before a root is bracketed.
const MAX_GROWTH: f64 = 1.6;

pub(super) struct Solution {
    /// τ
    pub attempt_prob: f64,
    /// p
    pub collision_prob: f64,
    pub aggregate_mean: f64,
    /// Up to a common factor.
    pub frames: Frames,
}

pub(super) enum Failure {
    NotSettled,
    /// So few attempts get through that the delay is beyond f64.
    LocksUp,
}

/// The watched station's answer to one guess.
struct Response {
    channel: Channel,
    backlog: Backlog,
    drained: Drained,
    attempt_prob: f64,
    shape: Vec<f64>,
}

impl Response {
    fn to(station: &Station, attempt_prob: f64, shape: &[f64]) -> Self {
        let (limit, room) = (station.limit(), station.room);
        let (size_probs, short_starts) = shape.split_at(limit);
        let channel = Channel::new(station, attempt_prob, size_probs);
        let short = Cycle::new(station, &channel, &Counts::from_terms(room, short_starts.to_vec()));
        let long = Cycle::new(station, &channel, &Counts::certain(room, limit));
        let backlog = Backlog::new(station, &long);
        let drained = backlog.drain(short.next_start());

        // Under a backlog that never drains, the product of its cycles and their slots could overflow.
        let (short_share, long_share) = (1.0 / (1.0 + drained.cycles), drained.cycles / (1.0 + drained.cycles));
        let slots = short_share * short.slots + long_share * long.slots;
        let mut shape: Vec<f64> = (1..limit).map(|frames| short_share * short.attempts.get(frames)).collect();
        shape.push(short_share * short.attempts.at_least(limit) + long_share * long.attempts.weight());
        let attempt_prob = (shape.iter().sum::<f64>() / slots).min(1.0);
        shape.extend(&drained.landings[..limit]);
        shape.chunks_mut(limit).for_each(normalise);
        Self { channel, backlog, drained, attempt_prob, shape }
    }

    fn into_solution(mut self, station: &Station) -> Result<Solution, Failure> {
        if self.channel.clear_prob <= MIN_CLEAR_PROB && station.stages.retry_limit.is_none() {
            return Err(Failure::LocksUp);
        }
        let (size_probs, short_starts) = self.shape.split_at(station.limit());
        let mut starts = [short_starts, &self.backlog.starts(self.drained)].concat();
        normalise(&mut starts);
        Ok(Solution {
            attempt_prob: self.attempt_prob,
            collision_prob: self.channel.collision_prob,
            aggregate_mean: size_probs.iter().zip(1..).map(|(chance, frames)| chance * f64::from(frames)).sum(),
            frames: Cycle::new(station, &self.channel, &Counts::from_terms(station.room, starts)).frames(),
        })
    }
}

/// Where there are several fixed points, it finds the least congested.
pub(super) fn solve(station: &Station) -> Result<Solution, Failure> {
    let limit = station.limit();
    let lone_frames: Vec<f64> = (0..2 * limit).map(|index| f64::from(index % limit == 0)).collect();
    let Response { mut attempt_prob, mut shape, .. } = Response::to(station, 0.0, &lone_frames);
    let (mut search, mut last_shape) = (Search::from_idle(attempt_prob), shape.clone());
    let mut acceleration = Acceleration::default();
    for _ in 1..MAX_PASSES {
        let response = Response::to(station, attempt_prob, &shape);
        let residual: Vec<f64> = response.shape.iter().zip(&shape).map(|(image, guess)| image - guess).collect();
        // The short cycles matter less as they grow rare.
        let mut weights = vec![QUEUE_WEIGHT / (1.0 + response.drained.cycles).sqrt(); 2 * limit];
        weights[..limit].fill(1.0);
        let change: f64 = residual.iter().zip(&weights).map(|(change, weight)| change.abs() * weight).sum();
        let gap = response.attempt_prob - attempt_prob;
        if change + gap.abs() / attempt_prob <= TOLERANCE {
            return response.into_solution(station);
        } else if !(change + gap).is_finite() {
            break;
        }
        let step = acceleration.step(&shape, &residual, &weights);
        advance(&mut shape, step);
        if change < SHAPE_SHARE * gap.abs() / attempt_prob {
            let last_step = attempt_prob - search.last.0;
            let next = search.next(attempt_prob, gap);
            // The shape follows τ as it did over the last step.
            let share = ((next - attempt_prob) / last_step).clamp(-1.0, 1.0);
            let drift = shape.iter().zip(&last_shape).map(|(shape, last)| share * (shape - last)).collect();
            last_shape.clone_from(&shape);
            advance(&mut shape, drift);
            acceleration.shift();
            attempt_prob = next;
        }
    }
    Err(Failure::NotSettled)
}

/// The search for the least τ at which the gap between the station's own τ and the others' falls through zero.
struct Search {
    /// τ and its gap.
    last: (f64, f64),
    /// The gap was positive at `low`, and negative at `high`.
    low: f64,
    high: Option<f64>,
}

impl Search {
    fn from_idle(gap: f64) -> Self {
        Self { last: (0.0, gap), low: 0.0, high: None }
    }

    fn next(&mut self, here: f64, gap: f64) -> f64 {
        /// The gaps come from shapes that had not quite settled, so a bracket this much narrower than one is false.
        const FALSE_BRACKET: f64 = 0.01;
        let (last, last_gap) = std::mem::replace(&mut self.last, (here, gap));
        let secant = here - gap * (here - last) / (gap - last_gap);
        let is_false = self.high.is_some_and(|high| high - self.low < FALSE_BRACKET * gap.abs());
        (self.low, self.high) = match gap > 0.0 {
            true => (here, self.high.filter(|_| !is_false)),
            false => (if is_false { (here + gap).max(0.0) } else { self.low }, Some(here)),
        };
        match self.high {
            Some(high) if self.low < secant && secant < high => secant,
            Some(high) => 0.5 * (self.low + high),
            // Towards a fold the gap is convex, so a secant from below does not pass the root.
            None if secant > here => secant.min(MAX_GROWTH * here).max(here + gap).min(1.0),
            // A gap that is tiny and does not fall is rounding, not the far side of a fold.
            None => (here + (1e4 * gap).min((MAX_GROWTH - 1.0) * here).max(gap)).min(1.0),
        }
    }
}

/// Both halves of a shape stay laws.
fn advance(shape: &mut [f64], step: Vec<f64>) {
    shape.iter_mut().zip(step).for_each(|(chance, step)| *chance = (*chance + step).max(0.0));
    shape.chunks_mut(shape.len() / 2).for_each(normalise);
}

fn normalise(weights: &mut [f64]) {
    let total: f64 = weights.iter().sum();
    weights.iter_mut().for_each(|weight| *weight /= total);
}
