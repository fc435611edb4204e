//! A hidden sender that loses its own frame when it spoils a link's.
//!
//! Both then back off together and tend to meet again, until one gets through and keeps the channel while the other
//! sits out a long count. So a link's chance of failure differs from stage to stage. It is found by following the
//! rival's own stage, as a Markov chain, through the link's attempts. Time is counted while neither is silenced by a
//! node that both hear.

use super::radio::Radio;

/// Empty, and then each stage. The last stands for all later ones.
pub(super) const PHASES: usize = 9;
pub(super) type Phases = [f64; PHASES];

/// The most attempts of one frame by which a rival's phases are weighted.
pub(super) const MAX_REPEATS: f64 = 1e4;
/// Keeps the odds of a hit finite.
const MAX_HIT_PROB: f64 = 1.0 - 1e-9;

/// What a rival does, whatever its stage.
pub(super) struct Habits {
    /// Its frames a second, while it is empty.
    pub arrival_rate: f64,
    pub slot: f64,
    /// How long one of its attempts lasts, less what silences the link's sender.
    pub attempt_time: f64,
    /// The time around an attempt on the link within which one of its own must not start.
    pub window: f64,
    /// The share of its attempts that the link's sender spoils in return.
    pub mutual: f64,
    /// Above 1 if it takes turns with other hidden senders, so that their frames leave fewer gaps.
    pub crowding: f64,
    /// The chances that an attempt fails for another cause, and that a frame leaves its queue empty.
    pub failed: f64,
    pub first: f64,
    /// The chance that it gets a frame while the link's replies silence it, and the share of the time that its own
    /// silence the link's sender. After either, the two count down together.
    pub woken: f64,
    pub silencing: f64,
}

pub(super) struct Rival {
    /// Where it stands, as far as the link's attempts have shown.
    pub phases: Phases,
    /// In each phase: its attempts a second, and the chance that one overlaps an attempt on the link.
    rates: Phases,
    hits: Phases,
    window: f64,
    failed: f64,
    woken: f64,
    silencing: f64,
    /// Where it stands after a frame.
    restart: [f64; 2],
    /// The last phase, and whether a failure there drops the frame.
    last: usize,
    drops: bool,
    /// The link's own slot on their common clock.
    pub own_slot: f64,
    /// The share of the window that is new at the next attempt.
    reach: f64,
}

/// E[(fixed + U·span − window)⁺], with U uniform on (0, 1).
fn beyond(window: f64, fixed: f64, span: f64) -> f64 {
    match window - fixed {
        covered if covered <= 0.0 => 0.5 * span - covered,
        covered if covered < span => (span - covered).powi(2) / (2.0 * span),
        _ => 0.0,
    }
}

impl Rival {
    pub fn new(habits: &Habits, phases: Phases, own_slot: f64, radio: &Radio) -> Self {
        let &Habits { arrival_rate, slot, attempt_time, window, failed, woken, silencing, .. } = habits;
        let limit = radio.stages.retry_limit.map(|limit| limit as usize + 1).filter(|&last| last < PHASES);
        let last = limit.unwrap_or(PHASES - 1);
        let (mut rates, mut hits) = ([0.0; PHASES], [0.0; PHASES]);
        rates[0] = arrival_rate / (1.0 + arrival_rate * attempt_time);
        let late = -(-arrival_rate * (window - attempt_time).max(0.0)).exp_m1();
        hits[0] = rates[0] * window.min(attempt_time) + late / (1.0 + arrival_rate * attempt_time);
        for phase in 1..=last {
            // A renewal process spares a window with the chance E[(gap − window)⁺]/E[gap].
            let count = radio.countdown(phase - 1) * slot;
            rates[phase] = 1.0 / (attempt_time + count);
            hits[phase] = 1.0 - rates[phase] * beyond(window, attempt_time, 2.0 * count);
        }
        for hit in &mut hits[..=last] {
            *hit = (*hit * habits.mutual).clamp(0.0, MAX_HIT_PROB);
            if habits.crowding > 1.0 {
                *hit = (-(habits.crowding * (-*hit).ln_1p()).exp_m1()).min(MAX_HIT_PROB);
            }
        }
        let (restart, drops) = ([habits.first, 1.0 - habits.first], limit.is_some());
        Self { phases, rates, hits, window, failed, woken, silencing, restart, last, drops, own_slot, reach: 1.0 }
    }

    /// Where a failure in a phase leads. `None` if it drops the frame.
    #[inline]
    fn after_failure(&self, phase: usize) -> Option<usize> {
        let next = phase.max(1) + 1;
        if next <= self.last { Some(next) } else { (!self.drops).then_some(self.last) }
    }

    /// Where it stands after an exponential time of mean `time` in which the link does not disturb it.
    fn after(&self, time: f64) -> Phases {
        if time == 0.0 {
            return self.phases;
        }
        // Until it first ends a frame; and from the start of a frame, which it then comes back to again and again.
        let (mut first, mut again) = (self.phases, [0.0; PHASES]);
        again[..2].copy_from_slice(&self.restart);
        let mut ended = 0.0;
        for phase in 0..=self.last {
            let (attempts, next) = (time * self.rates[phase], self.after_failure(phase));
            let (fails, ends) = if next.is_some() { (self.failed, 1.0 - self.failed) } else { (0.0, 1.0) };
            let moves = if next == Some(phase) { 0.0 } else { fails };
            let stays = 1.0 / (1.0 + attempts * (moves + ends));
            first[phase] *= stays;
            again[phase] *= stays;
            ended += first[phase] * attempts * ends;
            first[next.unwrap_or(phase)] += first[phase] * attempts * moves;
            again[next.unwrap_or(phase)] += again[phase] * attempts * moves;
        }
        let weight = ended / again.iter().sum::<f64>();
        std::array::from_fn(|phase| first[phase] + weight * again[phase])
    }

    /// Moves on to a frame's first attempt. With the chance `first` the link's queue was empty for `pause`.
    pub fn await_frame(&mut self, first: f64, pause: f64, radio: &Radio) {
        let (fixed, span) = (radio.opening + radio.timing.aifs, radio.window * self.own_slot);
        let gap = beyond(self.window, fixed, span);
        let (mut rested, mut backlogged) =
            (self.after(pause).map(|chance| chance * (1.0 - self.silencing)), self.after(gap));
        (0..2).for_each(|fresh| rested[fresh] += self.silencing * self.restart[fresh]);
        backlogged[1] += self.woken * backlogged[0];
        backlogged[0] *= 1.0 - self.woken;
        self.phases = std::array::from_fn(|phase| first * rested[phase] + (1.0 - first) * backlogged[phase]);
        // The windows of frames in a row overlap, and the last one has been spared.
        self.reach = first + (1.0 - first) * ((fixed + 0.5 * span - gap) / self.window).min(1.0);
    }

    pub fn await_retry(&mut self, stage: usize, radio: &Radio) {
        self.phases = self.after(beyond(self.window, radio.unanswered, radio.window_at(stage) * self.own_slot));
        self.reach = 1.0;
    }

    /// The chance that it spoils the attempt.
    pub fn hit_prob(&self) -> f64 {
        (self.reach * self.phases.iter().zip(&self.hits).map(|(chance, hit)| chance * hit).sum::<f64>())
            .min(MAX_HIT_PROB)
    }

    /// Its phases where it spares the attempt, which sum to the chance of that.
    pub fn sparing(&self) -> Phases {
        std::array::from_fn(|phase| self.phases[phase] * (1.0 - self.reach * self.hits[phase]))
    }

    /// The attempt has failed. The other causes had the chance `otherwise`.
    pub fn learn_of_failure(&mut self, otherwise: f64) {
        let mut after = self.sparing().map(|chance| chance * otherwise);
        for phase in 0..=self.last {
            let hit = self.phases[phase] * self.reach * self.hits[phase];
            match self.after_failure(phase) {
                Some(next) => after[next] += hit,
                None => (0..2).for_each(|fresh| after[fresh] += hit * self.restart[fresh]),
            }
        }
        self.phases = normalised(after).unwrap_or(self.phases);
    }
}

pub(super) fn normalised(weights: Phases) -> Option<Phases> {
    let total: f64 = weights.iter().sum();
    (total > f64::MIN_POSITIVE).then(|| weights.map(|weight| weight / total))
}
