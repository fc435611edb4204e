//! One cycle of the watched station: from the moment that frames leave it, through its stages, until frames leave again.

use super::channel::Channel;
use super::counts::{Counts, MIN_TERM};
use super::station::Station;

/// The attempts of a cycle. Every figure is a sum over the law of the queue that it starts with.
pub(super) struct Cycle<'a> {
    station: &'a Station,
    channel: &'a Channel,
    /// The attempts made with each length of queue,
    pub attempts: Counts,
    /// and those of them made at the retry limit.
    last_attempts: Counts,
    /// The slots counted or slept through, and one for each attempt.
    pub slots: f64,
    /// The frames refused before the cycle's last attempt.
    refused: f64,
}

/// One way for a cycle to end.
pub(super) struct Ending<'a> {
    /// k
    pub frames: usize,
    /// The queue just before frames leave, by the weight of this ending.
    pub queue: Counts,
    /// Each number of frames that may leave, with its chance.
    pub leaving: &'a [(usize, f64)],
    pub is_drop: bool,
}

/// The frames of a cycle.
#[derive(Default)]
pub(super) struct Frames {
    pub delivered: f64,
    pub dropped: f64,
    pub refused: f64,
    /// Over the frames that leave, the sum of those that each leaves behind.
    pub left_behind: f64,
}

impl<'a> Cycle<'a> {
    pub fn new(station: &'a Station, channel: &'a Channel, start: &Counts) -> Self {
        let none = Counts::empty(station.room);
        let mut cycle =
            Self { station, channel, attempts: none.clone(), last_attempts: none, slots: 0.0, refused: 0.0 };
        let mut queue = start.plus(&channel.in_waits[0]);
        let asleep = queue.terms.first_mut().map_or(0.0, std::mem::take);
        queue.mix(asleep, &channel.on_waking);
        cycle.slots = asleep * channel.slots_asleep;

        let stages = station.stages;
        for stage in 0..=stages.last() {
            let doublings = stage.min(stages.doublings);
            let in_wait = &channel.in_waits[doublings as usize];
            if stage > 0 {
                queue = cycle.after_failure(&queue).plus(in_wait);
            }
            cycle.refused += std::mem::take(&mut queue.excess);
            if stage == stages.last() && stages.retry_limit.is_none() {
                queue = cycle.repeat_without_end(queue, in_wait);
                cycle.refused += std::mem::take(&mut queue.excess);
            } else if stage == stages.last() {
                cycle.last_attempts = queue.clone();
            }
            let weight = queue.weight();
            cycle.attempts.mix(1.0, &queue);
            cycle.slots += weight * 0.5 * (f64::from(station.window) * f64::from(1u32 << doublings) + 1.0);
            if weight < MIN_TERM {
                break;
            }
        }
        cycle
    }

    /// The queue after the attempts of `queue` that fail. Those with a full aggregate are alike, and make one product.
    fn after_failure(&self, queue: &Counts) -> Counts {
        let (limit, in_failures) = (self.station.limit(), &self.channel.in_failures);
        let mut after = queue.without_below(limit).plus(&in_failures[limit - 1]);
        for (frames, &weight) in queue.terms.iter().enumerate().take(limit).skip(1) {
            after.mix_raised(weight, &in_failures[frames - 1], frames);
        }
        after
    }

    /// All the attempts of a stage that leads to itself. A queue only grows there, so each length follows from the
    /// shorter ones.
    fn repeat_without_end(&self, mut attempts: Counts, in_wait: &Counts) -> Counts {
        let (station, channel) = (self.station, self.channel);
        let mut failed = Counts::empty(station.room);
        for queue in 1..=station.room.buffer {
            if queue >= attempts.terms.len().max(failed.terms.len()) {
                break;
            }
            let in_failure = &channel.in_failures[queue.min(station.limit()) - 1];
            let success_prob = channel.clear_prob * (1.0 - station.size_for(queue).lost_prob);
            let (moves_on, unchanged_by_wait) = match queue == station.room.buffer {
                true => (success_prob, 1.0),
                false => ((1.0 - in_failure.get(0) * in_wait.get(0)).max(success_prob), in_wait.get(0)),
            };
            let weight = (attempts.get(queue) + failed.get(queue) * unchanged_by_wait) / moves_on;
            // What is added at this length itself completes the weight just found.
            if weight + failed.get(queue) >= MIN_TERM {
                failed.mix_raised(weight, in_failure, queue);
                attempts.mix_raised(failed.get(queue), in_wait, queue);
            }
        }
        attempts.excess += failed.excess;
        attempts
    }

    pub fn endings(&self, mut visit: impl FnMut(Ending)) {
        let (station, limit) = (self.station, self.station.limit());
        let after = |attempts: &Counts, frames: usize, arrivals: &Counts| {
            if frames == limit {
                return attempts.without_below(limit).plus(arrivals);
            }
            let mut queue = Counts::empty(station.room);
            queue.mix_raised(attempts.get(frames), arrivals, frames);
            queue
        };
        let clear_attempts = self.attempts.clone().scaled(self.channel.clear_prob);
        let first = self.attempts.terms.iter().position(|weight| *weight > 0.0).unwrap_or(limit).clamp(1, limit);
        for frames in first..self.attempts.terms.len().min(limit + 1) {
            let size = station.size_for(frames);
            let queue = after(&clear_attempts, frames, &size.in_exchange);
            visit(Ending { frames, queue, leaving: &size.deliveries, is_drop: false });
            if frames < self.last_attempts.terms.len() {
                let queue = after(&self.last_attempts, frames, &self.channel.in_failures[frames - 1]);
                visit(Ending { frames, queue, leaving: &[(frames, 1.0)], is_drop: true });
            }
        }
    }

    /// The law of the queue that the next cycle starts with.
    pub fn next_start(&self) -> Counts {
        let mut start = Counts::empty(self.station.room);
        self.endings(|Ending { frames, queue, leaving, .. }| {
            let terms = queue.terms.get(frames..).unwrap_or_default();
            for &(count, chance) in leaving {
                start.add_terms(chance, terms, frames - count);
            }
        });
        start
    }

    pub fn frames(&self) -> Frames {
        let mut sums = Frames { refused: self.refused, ..Frames::default() };
        self.endings(|Ending { frames, queue, leaving, is_drop }| {
            let weight = queue.weight();
            let unsent: f64 =
                queue.terms.iter().skip(frames).zip(0..).map(|(term, count)| term * f64::from(count)).sum();
            for &(count, chance) in leaving {
                let (lost, count) = ((frames - count) as f64, count as f64);
                *(if is_drop { &mut sums.dropped } else { &mut sums.delivered }) += chance * weight * count;
                sums.refused += chance * queue.excess;
                sums.left_behind += chance * count * (unsent + weight * (lost + 0.5 * (count - 1.0)));
            }
        });
        sums
    }
}
