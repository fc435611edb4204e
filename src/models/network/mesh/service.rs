//! The time and the attempts that a link takes for one frame, when each stage has its own chance of failure.

use super::channel::{Moments, SensedMedium};
use super::influence::share;
use super::radio::Radio;
use super::threats::{Outcome, STAGES};

/// For one frame.
#[derive(Clone, Copy, Default)]
pub(super) struct Service {
    pub mean: f64,
    pub variance: f64,
    /// A
    pub attempts: f64,
    /// The part of `mean` that is spent before attempts, in slots.
    pub countdown: f64,
    /// Of the attempts: those that collide, that fail for any cause, and that hidden nodes leave unanswered.
    pub collisions: f64,
    pub failures: f64,
    pub unanswered: f64,
    pub drop_prob: f64,
    pub delivery_prob: f64,
}

/// A mean and a variance over outcomes that come one at a time (West's update).
#[derive(Clone, Copy, Default)]
struct Outcomes {
    weight: f64,
    mean: f64,
    spread: f64,
}

impl Outcomes {
    fn add(&mut self, weight: f64, time: Moments) {
        if weight > 0.0 {
            let (part, offset) = (weight / (self.weight + weight), time.mean - self.mean);
            self.spread += weight * time.variance + self.weight * part * offset * offset;
            self.mean += part * offset;
            self.weight += weight;
        }
    }

    fn moments(&self) -> Moments {
        Moments { mean: self.mean, variance: share(self.spread, self.weight) }
    }
}

impl std::ops::Add for Moments {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self { mean: self.mean + other.mean, variance: self.variance + other.variance }
    }
}

fn fixed(mean: f64) -> Moments {
    Moments { mean, variance: 0.0 }
}

impl Service {
    /// Also gives what a frame that gets through takes beyond [`Radio::least_service`].
    pub fn new(
        radio: &Radio,
        channel: &SensedMedium,
        first_wait: Moments,
        outcomes: &[Outcome; STAGES],
    ) -> (Self, Moments) {
        let (timing, limit) = (&radio.timing, radio.stages.retry_limit.map(|limit| limit as usize));
        let last = limit.unwrap_or((radio.stages.doublings as usize).max(STAGES - 1));
        let (mut service, mut through) = (Self::default(), Outcomes::default());
        // The time so far of a frame that gets this far, less an attempt that succeeds.
        let (mut reached, mut elapsed) = (1.0, Moments::default());
        for stage in 0..=last {
            let Outcome { attempt, unanswered } = outcomes[stage.min(STAGES - 1)];
            let [collides, errs, fails, succeeds] =
                [attempt.collision_prob, attempt.lost_prob, attempt.failure_prob, attempt.success_prob]
                    .map(|chance| chance.lanes()[0]);
            let mut setback = Outcomes::default();
            setback.add(collides - unanswered, fixed(timing.collision));
            setback.add(unanswered, fixed(radio.unanswered));
            setback.add(errs, fixed(timing.success));
            let wait = if stage == 0 { first_wait } else { channel.countdown(radio, stage) };
            elapsed = elapsed + wait;
            let (mut attempts, mut ends) = (reached, reached * succeeds);
            if stage == last && limit.is_none() && reached > 0.0 {
                // This stage leads to itself, a geometric number of times.
                let (round, rounds) = (wait + setback.moments(), fails / succeeds);
                let variance = rounds * (round.variance + round.mean * round.mean / succeeds);
                (elapsed, attempts, ends) =
                    (elapsed + Moments { mean: rounds * round.mean, variance }, reached / succeeds, reached);
            }
            through.add(ends, elapsed);
            service.attempts += attempts;
            service.countdown += attempts * wait.mean.max(0.0) / channel.slot;
            service.collisions += attempts * collides;
            service.failures += attempts * fails;
            service.unanswered += attempts * unanswered;
            (reached, elapsed) = (reached * fails, elapsed + setback.moments());
            if reached == 0.0 {
                break;
            }
        }
        service.drop_prob = if limit.is_some() { reached } else { 0.0 };
        service.delivery_prob = if service.drop_prob < 0.5 { 1.0 - service.drop_prob } else { through.weight };
        let mut all = Outcomes { mean: through.mean + timing.success, ..through };
        all.add(service.drop_prob, elapsed);
        // A queue moves while it is backlogged, and then every frame counts down. The diffusion needs that variance.
        (service.mean, service.variance) = (all.mean, all.moments().variance.max(radio.countdown_variance()));
        let excess = through.moments() + fixed(radio.head_start);
        (service, Moments { mean: excess.mean.max(0.0), ..excess })
    }

    pub fn scv(&self) -> f64 {
        self.variance / (self.mean * self.mean)
    }

    /// The service of frames that take each of `parts` in proportion to its share.
    pub fn mixture<'a>(parts: impl Iterator<Item = (f64, &'a Self)>) -> Self {
        let (mut mixed, mut times) = (Self::default(), Outcomes::default());
        for (share, part) in parts {
            times.add(share, Moments { mean: part.mean, variance: part.variance });
            mixed.attempts += share * part.attempts;
            mixed.countdown += share * part.countdown;
            mixed.collisions += share * part.collisions;
            mixed.failures += share * part.failures;
            mixed.unanswered += share * part.unanswered;
            mixed.drop_prob += share * part.drop_prob;
            mixed.delivery_prob += share * part.delivery_prob;
        }
        Self { mean: times.mean, variance: times.moments().variance, ..mixed }
    }
}
