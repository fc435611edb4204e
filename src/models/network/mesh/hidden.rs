//! The nodes that a link's receiver hears and its sender does not, sorted by how their frames bear on the link's.
//!
//! A rival loses its own frame when it spoils the link's. An echo is one of the sender's own frames, sent on two hops
//! later. The rest is background. An exposure is −ln of the chance that an attempt is spared.

use bytemuck::Zeroable;

use super::channel::{SensedMedium, Surroundings};
use super::hearing::Other;
use super::influence::{EchoInfluence, share};
use super::rival::{Habits, MAX_REPEATS, PHASES, Rival};
use super::topology::Link;

/// Keeps the odds of a hidden node's being on the air finite.
const MAX_AIR_SHARE: f64 = 0.999;
/// However crowded a link is, an attempt is spared this often, so that its service time is finite.
pub(super) const MIN_SPARED: f64 = 1e-9;

/// One node's frames: they start at `rate`, never closer than `spacing`, and each spoils the attempts in a `window`.
#[derive(Clone, Copy)]
struct Starts {
    node: usize,
    rate: f64,
    window: f64,
    spacing: f64,
}

impl Starts {
    /// The share of the time that they fill.
    fn filled(&self) -> f64 {
        (self.rate * self.window.min(self.spacing)).min(MAX_AIR_SHARE)
    }

    /// The part of the window in which it must stay silent, if it is silent at the start.
    fn beyond(&self) -> f64 {
        (self.window - self.spacing).max(0.0)
    }

    /// The exposure to a frame that is under way, and to one that is yet to start. Hidden nodes that take turns with
    /// this one fill the share `others` of its gaps. Frames that exclude each other leave 1 − Σ of the time free, and
    /// all their starts fall in that.
    fn exposures(&self, others: f64) -> [f64; 2] {
        let all = (self.filled() + (1.0 - self.filled()) * others).min(MAX_AIR_SHARE);
        [self.filled() * share(-(-all).ln_1p(), all), self.beyond() * self.rate / (1.0 - all)]
    }

    fn exposure(&self, others: f64) -> f64 {
        self.exposures(others).iter().sum()
    }
}

/// A hidden sender, at the times when the link's sender can start.
struct Threat {
    /// All but its echoes.
    starts: Starts,
    /// The share of its attempts that the link's sender spoils in return.
    mutual: f64,
    /// The share of `starts` that the link's sender does not disturb, and their window.
    one_way: f64,
    window: f64,
    slot: f64,
    echo: EchoInfluence,
}

/// Frames of one kind: how much of them there is, and their mean window.
#[derive(Default)]
pub(super) struct Nuisance {
    pub amount: f64,
    windows: f64,
}

impl Nuisance {
    fn add(&mut self, amount: f64, window: f64) {
        self.amount += amount;
        self.windows += amount * window;
    }

    pub fn window(&self) -> f64 {
        share(self.windows, self.amount)
    }
}

/// What one link is up against. Its room serves one link after another.
#[derive(Default)]
pub(super) struct Hidden {
    /// By exposure, and how much less that is for an attempt that follows a success at once.
    pub background: Nuisance,
    pub relief: f64,
    /// By their chance after a success.
    pub echoes: Nuisance,
    pub rivals: Vec<Rival>,
    threats: Vec<Threat>,
    replies: Vec<Starts>,
}

impl Surroundings<'_> {
    /// The window of a hidden sender's opening frame, and of the NAV that it sets in vain.
    fn opening_window(&self, node: usize) -> f64 {
        2.0 * self.radio.opening + self.senders[node].unanswered * self.radio.lapse
    }

    fn threat(&self, &Link { from, to, .. }: &Link, &Other { node, theirs, .. }: &Other) -> Threat {
        let (topology, radio, sender) = (self.topology, self.radio, &self.senders[node]);
        let (mut mutual, mut silencing, mut one_way, mut prolonged) = (0.0, 0.0, 0.0, 0.0);
        for &link in &topology.outgoing[node] {
            let (influence, receiver) = (&self.influences.links[link], topology.links[link].to);
            let (sent, answered) = (influence.attempt_prob, influence.attempt_prob * influence.succeeded);
            if topology.hearing.are_near(from, receiver) {
                (mutual, silencing) = (mutual + sent, silencing + answered);
            } else {
                one_way += sent;
                prolonged += if radio.uses_rts || topology.hearing.are_near(to, receiver) { answered } else { 0.0 };
            }
        }
        let (opening, prolonging) = (self.opening_window(node), share(prolonged, one_way) * radio.replies);
        let [mutual, silencing, one_way] = [mutual, silencing, one_way].map(|part| share(part, mutual + one_way));
        let spacing = (sender.holds - silencing * radio.answered).max(radio.opening);
        let slot = radio.timing.slot / self.influences.free(theirs);
        let mut echo = topology.echo(from, node).map_or_else(Zeroable::zeroed, |place| self.influences.echoes[place]);
        echo.prompt = MAX_AIR_SHARE * echo.prompt.min(one_way);
        let rate = (1.0 - echo.prompt) * sender.attempt_prob / (slot + sender.attempt_prob * spacing);
        let one_way = (one_way - echo.prompt) / (1.0 - echo.prompt);
        let starts = Starts { node, rate, window: opening + one_way * prolonging, spacing };
        Threat { starts, mutual, one_way, window: opening + prolonging, slot, echo }
    }

    /// A hidden node's replies to senders that neither end of the link hears.
    fn replies(&self, link: &Link, node: usize) -> Starts {
        let (topology, radio) = (self.topology, self.radio);
        let is_far = |theirs: &&usize| {
            ![link.from, link.to].iter().any(|&end| topology.hearing.are_near(end, topology.links[**theirs].from))
        };
        let far = topology.incoming[node].iter().filter(is_far).map(|&theirs| &self.influences.links[theirs]);
        let rate = far.map(|far| far.attempt_rate * far.succeeded).sum::<f64>() / radio.timing.success;
        Starts { node, rate, window: radio.opening + radio.replies, spacing: radio.replies }
    }

    /// The exposure to a threat's one-way frames, and its relief. A silent sender spares the attempt if its queue is
    /// empty and stays so, or if its count outlasts the window. A success mostly shows the first, and then only a new
    /// frame can spoil the next.
    fn one_way(&self, link: &Link, threat: &Threat, others: f64, channels: &[SensedMedium]) -> [f64; 2] {
        let (topology, radio) = (self.topology, self.radio);
        let starts = Starts { window: threat.window, ..threat.starts };
        let (node, sender) = (&self.influences.nodes[starts.node], &self.senders[starts.node]);
        // What it relays from other nodes comes right after a frame or a reply that is counted already.
        let is_heard = |theirs: &&usize| topology.hearing.are_near(link.from, topology.links[**theirs].from);
        let heard = topology.incoming[starts.node].iter().filter(is_heard);
        let followed: f64 = heard.map(|&theirs| self.passed_on(theirs, channels)[1]).sum();
        let EchoInfluence { prompt, caused, .. } = threat.echo;
        let relayed = (share(followed, sender.attempt_rate).min(1.0) - prompt).max(0.0) / (1.0 - prompt);
        let fresh = node.arrival_rate * node.own / radio.timing.success + starts.rate * relayed;

        let (mut counted, mut outlasting, mut reached) = (0.0, 0.0, 1.0);
        for stage in 0..=PHASES.min(radio.stages.last() as usize) {
            let span = radio.window_at(stage) * threat.slot * (1.0 - others);
            counted += reached * span;
            outlasting += reached * span * (1.0 - starts.beyond() / span).max(0.0).powi(2);
            reached *= sender.failed;
        }
        let stays_empty = node.resting * (-fresh * starts.beyond()).exp();
        let spared = (stays_empty + (1.0 - node.resting) * share(outlasting, counted)).clamp(MIN_SPARED, 1.0);
        let exposure = starts.exposures(others)[0] - spared.ln();
        let (empty, gap) =
            ((stays_empty / spared).min(1.0), radio.timing.success + radio.countdown(0) * channels[link.from].slot);
        let spared_again = empty * (-fresh * gap).exp() + (1.0 - empty) * (-exposure).exp();
        // A success is no news of the frames that it brings about itself.
        let foreign = ((1.0 - caused) / (1.0 - prompt)).clamp(0.0, 1.0);
        [exposure, foreign * (exposure + spared_again.ln()).max(0.0)]
    }

    /// The exposure of a data frame to a sender that missed the CTS for another exchange, which ends at any time in
    /// the next T_s.
    fn unwarned(&self, other: &Other) -> f64 {
        let timing = &self.radio.timing;
        let slots = timing.data * timing.data / (2.0 * timing.success * timing.slot);
        let hit = (1.0 - self.influences.free(other.theirs)) * -(-self.eagerness(other.node) * slots).exp_m1();
        -(-hit.min(MAX_AIR_SHARE)).ln_1p()
    }

    fn habits(&self, link: &Link, threat: &Threat, others: f64, channels: &[SensedMedium]) -> Habits {
        let (topology, radio, influences, starts) = (self.topology, self.radio, self.influences, threat.starts);
        let (node, sender, exchange) =
            (&influences.nodes[starts.node], &self.senders[starts.node], radio.timing.success);
        let blamed = topology.outgoing[starts.node].iter().filter_map(|&theirs| {
            Some(influences.links[theirs].attempt_prob * influences.rivals[topology.rival(theirs, link.from)?].blame)
        });
        Habits {
            arrival_rate: (node.arrival_rate / exchange * channels[starts.node].slot / threat.slot).min(1e100),
            slot: threat.slot,
            attempt_time: starts.spacing,
            window: self.opening_window(starts.node),
            mutual: threat.mutual,
            crowding: share(starts.exposure(others), starts.exposure(0.0)),
            failed: (sender.failed - share(blamed.sum(), sender.attempt_prob)).clamp(0.0, 1.0 - 1.0 / MAX_REPEATS),
            first: node.first,
            woken: node.woken(radio.answered / exchange),
            silencing: (sender.delivery_rate * threat.mutual * radio.answered / exchange).min(1.0),
        }
    }

    /// Fills `hidden` for one link.
    pub fn sort_hidden(&self, place: usize, channels: &[SensedMedium], hidden: &mut Hidden) {
        let (topology, influences) = (self.topology, self.influences);
        let (link, hearing) = (&topology.links[place], &topology.hearing);
        let Hidden { background, relief, echoes, rivals, threats, replies } = hidden;
        (*background, *relief, *echoes) = Default::default();
        rivals.clear();
        threats.clear();
        threats.extend(hearing.hidden[place].iter().map(|other| self.threat(link, other)));
        replies.clear();
        let answering = hearing.hidden_receivers[place].iter().map(|&node| self.replies(link, node));
        replies.extend(answering.filter(|starts| starts.rate > 0.0));

        // The shares of its gaps that are filled by the frames with which one of these takes turns.
        let all = || threats.iter().map(|threat| &threat.starts).chain(&*replies);
        let in_turn = |own: &Starts| {
            let (itself, node, gaps) = (std::ptr::from_ref(own), own.node, 1.0 - own.filled());
            let is_near = move |next: &&Starts| !std::ptr::eq(*next, itself) && hearing.are_near(next.node, node);
            all().filter(is_near).map(move |next| next.filled() / gaps)
        };
        for starts in &*replies {
            let clear: f64 = in_turn(starts).map(|filled| 1.0 - filled.min(1.0)).product();
            background.add(starts.exposure(1.0 - clear), starts.window);
        }
        let mut rival_places = link.rivals.clone().peekable();
        for (other, threat) in hearing.hidden[place].iter().zip(&*threats) {
            // They may overlap each other, but fill no more than all that silences it.
            let others = in_turn(&threat.starts).sum::<f64>().min(1.0 - influences.free(other.theirs));
            if threat.one_way > 0.0 {
                let [exposure, less] = self.one_way(link, threat, others, channels);
                background.add(threat.one_way * exposure, threat.window);
                *relief += threat.one_way * less;
            }
            if self.radio.uses_rts {
                background.add(self.unwarned(other), 0.0);
            }
            echoes.add(threat.echo.chance, threat.window);
            if let Some(rival) = rival_places.next_if(|&rival| topology.rivals[rival] == other.node) {
                let own_slot = self.radio.timing.slot / influences.free(other.ours);
                let habits = self.habits(link, threat, others, channels);
                rivals.push(Rival::new(&habits, influences.rivals[rival].phases, own_slot, self.radio));
            }
        }
    }
}
