//! What spoils a link's attempts, stage by stage: senders in the same slot, hidden nodes, and lost ACKs.

use super::channel::{Channel, Surroundings};
use super::hearing::Other;
use super::influence::{RivalInfluence, share};
use super::rival::{Habits, PHASES, Phases, Rival, normalised};
use super::topology::Link;
use crate::models::dcf::contention::Attempt;
use crate::simd::{Scalar, scalar};

/// The stages that are told apart. The last stands for all later ones.
pub(super) const STAGES: usize = PHASES;
/// Keeps the odds of a hidden node's being on the air finite.
const MAX_AIR_SHARE: f64 = 0.999;
/// The longest that a queue is taken to stay empty, in seconds.
const MAX_PAUSE_S: f64 = 1e9;
/// The most attempts of one frame by which a rival's phases are weighted.
const MAX_REPEATS: f64 = 1e4;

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

    fn or(self, other: Self) -> Self {
        Self { hit: self.hit + self.spared * other.hit, spared: self.spared * other.spared }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Fate {
    pub attempt: Attempt<Scalar>,
    /// The part of its chance to collide that is due to hidden nodes alone.
    pub unanswered: f64,
}

/// A hidden sender, at the times when the link's sender can start.
struct Threat {
    /// The share of its attempts that the link's sender spoils in return, and the others' share and window.
    mutual: f64,
    one_way: f64,
    window: f64,
    slot: f64,
    attempt_time: f64,
    rate: f64,
    /// The odds that it is on the air.
    odds: f64,
}

/// Hidden frames that the link does not disturb, so that they come whatever its stage.
#[derive(Default)]
struct Background {
    exposure: f64,
    /// Weighted by exposure.
    windows: f64,
}

impl Background {
    /// Starts come at `rate`, never closer than `spacing`, and each spoils the attempts within a `window`.
    fn add(&mut self, rate: f64, window: f64, spacing: f64, crowding: f64) {
        let near = window.min(spacing);
        let exposure = crowding * ((window - near) * rate - (-(rate * near).min(MAX_AIR_SHARE)).ln_1p());
        self.exposure += exposure;
        self.windows += exposure * window;
    }
}

/// Room for one link's working.
#[derive(Default)]
pub(super) struct Scratch {
    threats: Vec<Threat>,
    rivals: Vec<Rival>,
}

impl Surroundings<'_> {
    /// The chances that a sender in the same slot spoils the attempt, and that a neighbour spoils its ACK.
    fn neighbours(&self, &Link { from, to, .. }: &Link) -> [Risk; 2] {
        let (hearing, radio) = (&self.topology.hearing, self.radio);
        let (mut same_slot, mut unaware) = (Risk::of(0.0), 0.0);
        for other in hearing.around[from].iter().filter(|other| hearing.are_near(from, other.node)) {
            let free = self.influences.free(other.theirs);
            let sends = self.senders[other.node].attempt_prob * free;
            match hearing.are_near(to, other.node) {
                true => same_slot = same_slot.or(Risk::of(sends)),
                // It sets no NAV if it was hearing another frame when this one began.
                false => unaware += sends * free * self.influences.blind[other.theirs as usize],
            }
        }
        let slots = (radio.acknowledging - radio.timing.aifs).max(0.0) / radio.timing.slot;
        [same_slot, Risk::of_exposure(unaware * radio.timing.data / radio.timing.success * slots)]
    }

    /// The window of a hidden sender's opening frame, and of the NAV that it sets in vain.
    fn opening_window(&self, node: usize) -> f64 {
        2.0 * self.radio.opening + self.senders[node].unanswered * self.radio.lapse
    }

    fn threat(&self, &Link { from, to, .. }: &Link, other: &Other) -> Threat {
        let (topology, radio, sender) = (self.topology, self.radio, &self.senders[other.node]);
        let (mut mutual, mut silencing, mut one_way, mut prolonged) = (0.0, 0.0, 0.0, 0.0);
        for &link in &topology.outgoing[other.node] {
            let (influence, receiver) = (&self.influences.links[link], topology.links[link].to);
            let (sent, answered) = (influence.attempt_prob, influence.attempt_prob * influence.succeeded);
            if topology.hearing.are_near(from, receiver) {
                (mutual, silencing) = (mutual + sent, silencing + answered);
            } else {
                one_way += sent;
                prolonged += if radio.uses_rts || topology.hearing.are_near(to, receiver) { answered } else { 0.0 };
            }
        }
        let window = self.opening_window(other.node) + share(prolonged, one_way) * radio.replies;
        let [mutual, silencing, one_way] = [mutual, silencing, one_way].map(|part| share(part, mutual + one_way));
        let attempt_time = (sender.holds - silencing * radio.answered).max(radio.opening);
        let slot = radio.timing.slot / self.influences.free(other.theirs);
        let rate = sender.attempt_prob / (slot + sender.attempt_prob * attempt_time);
        let on_air = rate * (one_way * window + mutual * self.opening_window(other.node)).min(attempt_time);
        Threat { mutual, one_way, window, slot, attempt_time, rate, odds: on_air / (1.0 - on_air.min(MAX_AIR_SHARE)) }
    }

    /// Sorts the hidden nodes into the background and the rivals.
    fn hidden(&self, place: usize, channels: &[Channel], Scratch { threats, rivals }: &mut Scratch) -> Background {
        let (topology, radio, influences) = (self.topology, self.radio, self.influences);
        let (link, hearing, mut background) = (&topology.links[place], &topology.hearing, Background::default());
        let hidden = &hearing.hidden[place];
        threats.clear();
        threats.extend(hidden.iter().map(|other| self.threat(link, other)));
        rivals.clear();
        let mut rival_places = link.rivals.clone().peekable();
        for (other, threat) in hidden.iter().zip(&*threats) {
            // The second-order term of −ln(1 − Σ), for frames that exclude each other.
            let in_turn = hidden
                .iter()
                .zip(&*threats)
                .filter(|(next, _)| next.node != other.node && hearing.are_near(next.node, other.node));
            let crowding = 1.0 + 0.5 * in_turn.map(|(_, threat)| threat.odds).sum::<f64>();
            background.add(threat.rate * threat.one_way, threat.window, threat.attempt_time, crowding);
            let Some(rival) = rival_places.next_if(|&rival| topology.rivals[rival] == other.node) else { continue };
            let (node, sender) = (&influences.nodes[other.node], &self.senders[other.node]);
            let blamed = topology.outgoing[other.node].iter().filter_map(|&theirs| {
                Some(
                    influences.links[theirs].attempt_prob * influences.rivals[topology.rival(theirs, link.from)?].blame,
                )
            });
            let habits = Habits {
                arrival_rate: (node.arrival_rate / radio.timing.success * channels[other.node].slot / threat.slot)
                    .min(1e100),
                slot: threat.slot,
                attempt_time: threat.attempt_time,
                window: self.opening_window(other.node),
                mutual: threat.mutual,
                crowding,
                failed: (sender.failed - share(blamed.sum(), sender.attempt_prob)).clamp(0.0, 1.0 - 1.0 / MAX_REPEATS),
                first: node.first,
            };
            let own_slot = radio.timing.slot / influences.free(other.ours);
            rivals.push(Rival::new(&habits, influences.rivals[rival].phases, own_slot, radio));
        }
        // Replies to senders that neither end hears.
        for &theirs in hearing.hidden_receivers[place].iter().flat_map(|&node| &topology.incoming[node]) {
            let (sender, influence) = (topology.links[theirs].from, &influences.links[theirs]);
            if !hearing.are_near(link.from, sender) && !hearing.are_near(link.to, sender) {
                let rate = influence.attempt_rate * influence.succeeded / radio.timing.success;
                background.add(rate, radio.opening + radio.replies, radio.timing.success, 1.0);
            }
        }
        background
    }

    /// The fate of an attempt at each stage. Sets the `image` of the link's rivals.
    pub fn fates(
        &self,
        place: usize,
        channels: &[Channel],
        scratch: &mut Scratch,
        image: &mut [RivalInfluence],
    ) -> [Fate; STAGES] {
        let (link, radio) = (&self.topology.links[place], self.radio);
        let ([same_slot, lost_ack], background) = (self.neighbours(link), self.hidden(place, channels, scratch));
        let fate_of = |hidden: Risk| {
            let all = same_slot.or(hidden).or(lost_ack);
            let attempt = Attempt::new(scalar(all.hit), scalar(all.spared), scalar(radio.frame_error_prob));
            Fate { attempt, unanswered: same_slot.spared * hidden.hit }
        };
        let (unprovoked, rivals) = (Risk::of_exposure(background.exposure), &mut scratch.rivals);
        let mut fates = [fate_of(unprovoked); STAGES];
        if rivals.is_empty() && background.exposure == 0.0 {
            return fates;
        }
        let (own, window) = (&self.influences.nodes[link.from], share(background.windows, background.exposure));
        let pause = (radio.timing.success / own.arrival_rate).min(MAX_PAUSE_S) / channels[link.from].slot;
        rivals.iter_mut().for_each(|rival| rival.await_frame(own.first, pause * rival.own_slot, radio));
        image.fill(RivalInfluence { blame: 0.0, phases: [0.0; PHASES] });

        let last = radio.stages.retry_limit.map_or(STAGES - 1, |limit| (limit as usize).min(STAGES - 1));
        let (mut reached, mut attempts, mut by_background) = (1.0, 0.0, 0.0);
        for (stage, fate) in fates.iter_mut().enumerate().take(last + 1) {
            // A quick retry can meet the very frame that spoilt the last attempt.
            let (left, span) = ((window - radio.unanswered).max(0.0), radio.window_at(stage) * radio.timing.slot);
            let still_on = share(if left < span { left * left / (2.0 * span) } else { left - 0.5 * span }, window);
            let undisturbed = unprovoked.or(Risk::of(by_background * still_on));
            *fate = fate_of(rivals.iter().fold(undisturbed, |risk, rival| risk.or(Risk::of(rival.hit_prob()))));
            let [fails, succeeds] =
                [fate.attempt.failure_prob, fate.attempt.success_prob].map(|chance| chance.lanes()[0]);
            let weight = if stage == STAGES - 1 { reached / succeeds.max(1.0 / MAX_REPEATS) } else { reached };
            (reached, attempts, by_background) =
                (reached * fails, attempts + weight, share(undisturbed.hit, fails).min(1.0));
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
        fates
    }
}

fn add(sum: &mut Phases, phases: Phases, weight: f64) {
    sum.iter_mut().zip(phases).for_each(|(sum, chance)| *sum += weight * chance);
}
