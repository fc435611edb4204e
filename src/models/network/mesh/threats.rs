//! What spoils a link's attempts, stage by stage: senders in the same slot, hidden nodes, and lost ACKs.

use super::channel::{SensedMedium, Surroundings};
use super::hidden::{Hidden, MIN_SPARED};
use super::influence::{RivalInfluence, share};
use super::rival::{MAX_REPEATS, PHASES, Phases, normalised};
use super::topology::Link;
use crate::models::dcf::contention::Attempt;
use crate::simd::{Scalar, scalar};

/// The stages that are told apart. The last stands for all later ones.
pub(super) const STAGES: usize = PHASES;
/// The longest that a queue is taken to stay empty, in seconds.
const MAX_PAUSE_S: f64 = 1e9;

/// A chance with its complement, so that both keep their digits.
#[derive(Clone, Copy)]
struct Risk {
    hit: f64,
    spared: f64,
}

impl Risk {
    fn of(hit: f64) -> Self {
        Self { hit, spared: 1.0 - hit }
    }

    /// Of at least one event, when this many are expected.
    fn of_exposure(exposure: f64) -> Self {
        let (spared, hit) = scalar(exposure).decay();
        Self { hit: hit.lanes()[0], spared: spared.lanes()[0] }
    }

    /// This one with the chance `weight`, and otherwise the other.
    fn mixed(self, weight: f64, other: Self) -> Self {
        let mean = |own: f64, other: f64| weight * own + (1.0 - weight) * other;
        Self { hit: mean(self.hit, other.hit), spared: mean(self.spared, other.spared) }
    }

    fn or(self, other: Self) -> Self {
        Self { hit: self.hit + self.spared * other.hit, spared: self.spared * other.spared }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Outcome {
    pub attempt: Attempt<Scalar>,
    /// The part of its chance to collide that is due to hidden nodes alone.
    pub unanswered: f64,
}

impl Surroundings<'_> {
    /// The chances that a sender in the same slot spoils the attempt, and that a neighbour spoils a reply to it.
    fn neighbours(&self, &Link { from, to, .. }: &Link) -> [Risk; 2] {
        let (hearing, radio) = (&self.topology.hearing, self.radio);
        let (mut same_slot, mut unaware) = (Risk::of(0.0), 0.0);
        for other in hearing.around[from].iter().filter(|other| hearing.are_near(from, other.node)) {
            let free = self.influences.free(other.theirs);
            match hearing.are_near(to, other.node) {
                true => same_slot = same_slot.or(Risk::of(self.senders[other.node].attempt_prob * free)),
                // It sets no NAV if it was hearing another frame when this one began.
                false => unaware += self.eagerness(other.node) * free * (1.0 - free),
            }
        }
        let replies = if radio.uses_rts { 2.0 } else { 1.0 };
        let slots = replies * (radio.acknowledging - radio.timing.aifs).max(0.0) / radio.timing.slot;
        [same_slot, Risk::of_exposure(unaware * radio.timing.data / radio.timing.success * slots)]
    }

    /// The outcome of an attempt at each stage. Sets the `image` of the link's rivals.
    pub fn outcomes(
        &self,
        place: usize,
        channel: &SensedMedium,
        Hidden { background, relief, echoes, rivals, .. }: &mut Hidden,
        image: &mut [RivalInfluence],
    ) -> [Outcome; STAGES] {
        let (link, radio) = (&self.topology.links[place], self.radio);
        let [same_slot, lost_ack] = self.neighbours(link);
        let outcome_of = |hidden: Risk| {
            let hidden = hidden.mixed(1.0 - MIN_SPARED * hidden.hit, Risk::of(0.0));
            let all = same_slot.or(hidden).or(lost_ack);
            let attempt = Attempt::new(scalar(all.hit), scalar(all.spared), scalar(radio.frame_error_prob));
            Outcome { attempt, unanswered: same_slot.spared * hidden.hit }
        };
        let unprovoked = Risk::of_exposure(background.amount);
        let mut outcomes = [outcome_of(unprovoked); STAGES];
        if rivals.is_empty() && background.amount == 0.0 && echoes.amount == 0.0 {
            return outcomes;
        }
        let (own, window) = (&self.influences.nodes[link.from], background.window());
        let at_first = unprovoked.mixed(own.first, Risk::of_exposure((background.amount - *relief).max(0.0)));
        let pause = (radio.timing.success / own.arrival_rate).min(MAX_PAUSE_S) / channel.slot;
        rivals.iter_mut().for_each(|rival| rival.await_frame(own.first, pause * rival.own_slot, radio));
        image.fill(RivalInfluence { blame: 0.0, phases: [0.0; PHASES] });

        // An echo starts as the relay falls silent. It meets a frame that is there by its end, and no later one.
        let mut echo_left = (echoes.window() - radio.opening).max(0.0);
        let waiting = 1.0 - own.first * (-own.arrival_rate * own.own * (1.0 + echo_left / radio.timing.success)).exp();
        let mut by_echo = echoes.amount.min(1.0) * waiting;

        let last = radio.stages.retry_limit.map_or(STAGES - 1, |limit| (limit as usize).min(STAGES - 1));
        let (mut reached, mut attempts, mut by_background) = (1.0, 0.0, 0.0);
        for (stage, outcome) in outcomes.iter_mut().enumerate().take(last + 1) {
            // A quick retry can meet the very frame that spoilt the last attempt.
            let (left, span) = ((window - radio.unanswered).max(0.0), radio.window_at(stage) * radio.timing.slot);
            let still_on = share(if left < span { left * left / (2.0 * span) } else { left - 0.5 * span }, window);
            let ambient = if stage == 0 { at_first } else { unprovoked.or(Risk::of(by_background * still_on)) };
            let longest_count = radio.window_at(stage) * channel.slot;
            let echo = by_echo * (echo_left / longest_count).clamp(0.0, 1.0);
            echo_left -= 0.5 * longest_count.min(echo_left) + radio.unanswered;
            let undisturbed = ambient.or(Risk::of(echo));
            *outcome = outcome_of(rivals.iter().fold(undisturbed, |risk, rival| risk.or(Risk::of(rival.hit_prob()))));
            let [fails, succeeds] =
                [outcome.attempt.failure_prob, outcome.attempt.success_prob].map(|chance| chance.lanes()[0]);
            let weight = if stage == STAGES - 1 { reached / succeeds.max(1.0 / MAX_REPEATS) } else { reached };
            (reached, attempts) = (reached * fails, attempts + weight);
            [by_background, by_echo] = [ambient.hit, echo].map(|hit| share(hit, fails).min(1.0));
            for (rival, image) in rivals.iter_mut().zip(&mut *image) {
                let hit = rival.hit_prob();
                let otherwise_clear = (succeeds / (1.0 - hit)).min(1.0);
                image.blame += weight * hit * otherwise_clear;
                add(&mut image.phases, rival.sparing(), weight * otherwise_clear);
                rival.learn_of_failure(((fails - hit) / (1.0 - hit)).clamp(0.0, 1.0));
                match stage < last {
                    true => rival.await_retry(stage + 1, radio),
                    false if stage < STAGES - 1 => add(&mut image.phases, rival.phases, reached),
                    false => {}
                }
            }
        }
        for (rival, image) in rivals.iter().zip(image) {
            *image = RivalInfluence {
                blame: image.blame / attempts,
                phases: normalised(image.phases).unwrap_or(rival.phases),
            };
        }
        outcomes
    }
}

fn add(sum: &mut Phases, phases: Phases, weight: f64) {
    sum.iter_mut().zip(phases).for_each(|(sum, chance)| *sum += weight * chance);
}
