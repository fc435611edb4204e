//! Links on which every node hears every other.
//!
//! Only frames that start together collide there, and no reply is lost. So an exchange takes two steps, its start and
//! its end, however many nodes listen.

use super::backoff::{AccessParameters, Backoff, ContentionWindow, Handshake, Spacing};
use super::block_ack::Outcome;
use super::channel_access::ChannelAccess;
use super::events::Event;
use super::exchange::{Opportunity, Transmission};
use super::{Mac, UpperLayer};

/// The frames that belong to no queue.
#[derive(Clone, Copy, Default)]
pub(crate) struct Management {
    pub cf_end_s: f64,
    pub beacon_s: f64,
    /// Each [`Event::Beacon`] of a link comes again after this time.
    pub beacon_interval_s: f64,
}

#[derive(Clone, Copy, Default)]
struct Retries {
    window: ContentionWindow,
    receiver: Option<u32>,
}

struct Link<'a> {
    access: ChannelAccess,
    /// For each queue.
    retries: Vec<Retries>,
    is_busy: bool,
    /// When it next turns busy, or when what is on the air ends.
    next_step: f64,
    /// None during a beacon or a CF-End.
    on_air: Vec<Transmission<'a>>,
    exchange_start: f64,
    txop_end: f64,
    /// When it last turned busy and idle, and how long it was busy before it last turned idle.
    busy_from: f64,
    idle_from: f64,
    busy_s: f64,
    beacons_due: u32,
}

pub(crate) struct SharedMedium<'a> {
    spacing: Spacing,
    management: Management,
    links: Vec<Link<'a>>,
    /// For each queue, whether its next arrival is an event.
    awaits_arrival: Vec<bool>,
    senders: Vec<usize>,
}

/// From the start of an exchange to that of its data.
#[inline]
fn handshake_s(access: &AccessParameters, sifs: f64) -> f64 {
    access.handshake.map_or(0.0, |Handshake { rts, cts }| rts + cts + 2.0 * (sifs + access.propagation))
}

#[inline]
fn exchange_s(sent: &Transmission, access: &AccessParameters, sifs: f64) -> f64 {
    handshake_s(access, sifs) + sent.ppdu_s + sifs + sent.reply_s + 2.0 * access.propagation
}

/// The frame that can collide, and its reply.
#[inline]
fn opening_s(sent: &Transmission, access: &AccessParameters) -> [f64; 2] {
    access.handshake.map_or([sent.ppdu_s, sent.reply_s], |Handshake { rts, cts }| [rts, cts])
}

impl<'a> SharedMedium<'a> {
    pub fn new<Upper: UpperLayer>(
        spacing: Spacing,
        links: usize,
        management: Management,
        mac: &mut Mac<'a, Upper::Tag>,
        upper: &Upper,
    ) -> Self {
        let queues = mac.queues.len();
        let link = |_| Link {
            access: ChannelAccess::new(spacing, mac.queues.iter().map(|queue| queue.access)),
            retries: vec![Retries::default(); queues],
            is_busy: false,
            next_step: f64::INFINITY,
            on_air: Vec::new(),
            exchange_start: 0.0,
            txop_end: 0.0,
            busy_from: 0.0,
            idle_from: 0.0,
            busy_s: 0.0,
            beacons_due: 0,
        };
        let links = (0..links).map(link).collect();
        let mut medium = Self { spacing, management, links, awaits_arrival: vec![false; queues], senders: Vec::new() };
        for link in 0..medium.links.len() {
            for id in 0..queues {
                if link < mac.queues[id].links {
                    medium.back_off(mac, upper, link, id, None);
                }
            }
            medium.plan(link, 0.0);
        }
        medium
    }

    /// How long the links have been busy by `now`, in all.
    pub fn busy_s(&self, now: f64) -> f64 {
        self.links.iter().map(|link| link.busy_s + if link.is_busy { now - link.busy_from } else { 0.0 }).sum()
    }

    /// The idle slots and transmissions on the first link in which a queue could have sent by `now`.
    pub fn slots_seen(&self, id: usize, now: f64) -> f64 {
        self.links[0].access.slots_seen(id, if self.links[0].is_busy { 0.0 } else { now })
    }

    /// Takes every step before `end`, and then the arrivals up to it.
    pub fn run_until<Upper: UpperLayer>(&mut self, end: f64, mac: &mut Mac<'a, Upper::Tag>, upper: &mut Upper) {
        loop {
            let (mut link, mut now) = (0, end);
            for (place, other) in self.links.iter().enumerate() {
                if other.next_step < now {
                    (link, now) = (place, other.next_step);
                }
            }
            if let Some((time, event, subject)) = mac.events.pop_before(now) {
                self.handle(event, subject, time, mac, upper);
            } else if now == end {
                return (0..mac.queues.len()).for_each(|id| mac.admit(upper, id, end));
            } else if self.links[link].is_busy {
                self.end_exchange(link, now, mac, upper);
            } else {
                self.start_exchange(link, now, mac, upper);
            }
        }
    }

    #[inline]
    fn handle<Upper: UpperLayer>(
        &mut self,
        event: Event,
        subject: usize,
        now: f64,
        mac: &mut Mac<'a, Upper::Tag>,
        upper: &mut Upper,
    ) {
        match event {
            Event::Arrival => {
                self.awaits_arrival[subject] = false;
                mac.admit(upper, subject, now);
                self.request_access(mac, upper, subject, now);
            }
            Event::Beacon => {
                mac.events.schedule(now + self.management.beacon_interval_s, Event::Beacon, subject);
                self.links[subject].beacons_due += 1;
                if !self.links[subject].is_busy {
                    self.plan(subject, now);
                }
            }
            _ => {
                upper.on_timer(subject, mac, now);
                self.react(mac, upper, now);
            }
        }
    }

    #[inline]
    fn react<Upper: UpperLayer>(&mut self, mac: &mut Mac<'a, Upper::Tag>, upper: &mut Upper, now: f64) {
        upper.react(mac, now);
        while let Some(id) = mac.filled.pop() {
            self.request_access(mac, upper, id, now);
        }
    }

    /// Has a queue contend on each link on which it is idle, if it has something for it.
    #[inline]
    fn request_access<Upper: UpperLayer>(&mut self, mac: &mut Mac<'a, Upper::Tag>, upper: &Upper, id: usize, now: f64) {
        for place in 0..mac.queues[id].links {
            let (link, queue) = (&mut self.links[place], &mac.queues[id]);
            if !link.access.is_idle(id) {
                continue;
            } else if !queue.is_ready(place) {
                self.await_arrival(mac, upper, id);
            } else if link.is_busy || now < link.idle_from {
                link.access.request_on_busy_channel(id, || link.retries[id].window.draw(queue.access, &mut mac.random));
                if !link.is_busy {
                    link.next_step = link.next_step.min(link.access.next_start());
                }
            } else {
                link.next_step = link.next_step.min(link.access.request_on_idle_channel(id, now, queue.access));
            }
        }
    }

    #[inline]
    fn await_arrival<Upper: UpperLayer>(&mut self, mac: &mut Mac<'a, Upper::Tag>, upper: &Upper, id: usize) {
        if !std::mem::replace(&mut self.awaits_arrival[id], true) {
            mac.events.schedule(upper.next_arrival(id), Event::Arrival, id);
        }
    }

    /// Draws a queue's next count. It runs with the others', or `from` a time of its own.
    #[inline]
    fn back_off<Upper: UpperLayer>(
        &mut self,
        mac: &mut Mac<'a, Upper::Tag>,
        upper: &Upper,
        place: usize,
        id: usize,
        from: Option<f64>,
    ) {
        let (link, queue) = (&mut self.links[place], &mac.queues[id]);
        let (slots, is_ready) = (link.retries[id].window.draw(queue.access, &mut mac.random), queue.is_ready(place));
        match from {
            Some(from) => link.access.start_own_backoff(id, Backoff { from, slots }, is_ready),
            None => link.access.start_backoff(id, slots, is_ready),
        }
        if !is_ready {
            self.await_arrival(mac, upper, id);
        }
    }

    /// Finds when an idle link next turns busy. A beacon waits for SIFS and a slot of silence.
    #[inline]
    fn plan(&mut self, link: usize, now: f64) {
        let link = &mut self.links[link];
        link.next_step = link.access.next_start();
        if link.beacons_due > 0 {
            link.next_step = link.next_step.min(now.max(link.idle_from + self.spacing.sifs + self.spacing.slot));
        }
    }

    #[inline]
    fn start_exchange<Upper: UpperLayer>(
        &mut self,
        place: usize,
        now: f64,
        mac: &mut Mac<'a, Upper::Tag>,
        upper: &mut Upper,
    ) {
        if self.links.len() > 1 {
            let is_ready = |id: usize| mac.queues[id].is_ready(place);
            if let Some(id) = self.links[place].access.withdraw_one(now, is_ready) {
                self.await_arrival(mac, upper, id);
                return self.plan(place, now);
            }
        }
        self.senders.clear();
        self.links[place].access.freeze(now, &mut self.senders);
        if self.senders.len() > 1 {
            self.senders.sort_unstable();
        }
        let (sifs, mut last_node) = (self.spacing.sifs, usize::MAX);
        for index in 0..self.senders.len() {
            let id = self.senders[index];
            mac.admit(upper, id, now);
            let (link, queue) = (&mut self.links[place], &mut mac.queues[id]);
            let (time_left, retried) = (queue.access.txop_limit, link.retries[id].receiver);
            let chance = Opportunity { link: place, sifs, time_left, is_first: true, retried };
            if queue.node == last_node && queue.is_ready(place) {
                // An internal collision, which the higher category has won.
                link.retries[id].window.double();
                self.back_off(mac, upper, place, id, None);
            } else if let Some(sent) = Transmission::assemble(id, queue, &chance) {
                (last_node, link.txop_end) = (queue.node, now + time_left);
                link.on_air.push(sent);
            } else {
                link.access.start_backoff(id, 0, false);
                self.await_arrival(mac, upper, id);
            }
        }
        let link = &mut self.links[place];
        (link.is_busy, link.exchange_start, link.busy_from) = (true, now, now.max(link.idle_from));
        let access = |sent: &Transmission| mac.queues[sent.id].access;
        link.next_step = now
            + match &link.on_air[..] {
                [] => {
                    link.beacons_due = link.beacons_due.saturating_sub(1);
                    self.management.beacon_s
                }
                [sent] => exchange_s(sent, access(sent), sifs),
                all => all
                    .iter()
                    .map(|sent| opening_s(sent, access(sent))[0] + access(sent).propagation)
                    .fold(0.0, f64::max),
            };
    }

    #[inline]
    fn end_exchange<Upper: UpperLayer>(
        &mut self,
        place: usize,
        now: f64,
        mac: &mut Mac<'a, Upper::Tag>,
        upper: &mut Upper,
    ) {
        if self.links[place].on_air.len() > 1 {
            self.end_collision(place, now, mac, upper);
        } else {
            self.links[place].access.resume(now);
            if let Some(sent) = self.links[place].on_air.pop() {
                self.end_lone_exchange(place, &sent, now, mac, upper);
            }
        }
        self.react(mac, upper, now);
        let link = &mut self.links[place];
        if link.next_step == now {
            (link.is_busy, link.idle_from, link.busy_s) = (false, now, link.busy_s + (now - link.busy_from));
            self.plan(place, now);
        }
    }

    /// The others have heard the data and defer for its reply, even if errors mean that none comes.
    #[inline]
    fn end_lone_exchange<Upper: UpperLayer>(
        &mut self,
        place: usize,
        sent: &Transmission<'a>,
        now: f64,
        mac: &mut Mac<'a, Upper::Tag>,
        upper: &mut Upper,
    ) {
        let (id, link, queue) = (sent.id, &mut self.links[place], &mut mac.queues[sent.id]);
        let (access, data_start) = (queue.access, link.exchange_start + handshake_s(queue.access, self.spacing.sifs));
        upper.on_attempt(queue, sent, false, now - link.exchange_start);
        upper.admit(id, queue, now, &mut mac.random);
        if !sent.complete(queue, upper, [data_start + access.propagation, now], &mut mac.random) {
            let ppdu_end = data_start + sent.ppdu_s;
            return self.time_out(place, sent, [ppdu_end, ppdu_end + access.propagation], mac, upper);
        }
        link.retries[id] = Retries::default();
        if access.txop_limit == f64::INFINITY || !self.continue_txop(place, id, now, mac) {
            self.back_off(mac, upper, place, id, None);
        }
        if self.links.len() > 1 {
            mac.filled.push(id);
        }
    }

    /// Sends a further aggregate after SIFS, and says so. Otherwise a CF-End frees the rest of the TXOP, if it fits.
    fn continue_txop<Tag: Copy>(&mut self, place: usize, id: usize, now: f64, mac: &mut Mac<'a, Tag>) -> bool {
        let (link, queue, sifs) = (&mut self.links[place], &mut mac.queues[id], self.spacing.sifs);
        let time_left = link.txop_end - (now + sifs);
        let chance = Opportunity { link: place, sifs, time_left, is_first: false, retried: None };
        if let Some(sent) = Transmission::assemble(id, queue, &chance) {
            (link.exchange_start, link.next_step) = (now + sifs, now + sifs + exchange_s(&sent, queue.access, sifs));
            link.on_air.push(sent);
        } else if time_left > self.management.cf_end_s {
            link.next_step = now + sifs + self.management.cf_end_s;
        }
        !link.on_air.is_empty()
    }

    fn end_collision<Upper: UpperLayer>(
        &mut self,
        place: usize,
        now: f64,
        mac: &mut Mac<'a, Upper::Tag>,
        upper: &mut Upper,
    ) {
        let link = &mut self.links[place];
        let (start, airtime) = (link.exchange_start, (now - link.exchange_start) / link.on_air.len() as f64);
        let eifs_end = |sent: &Transmission| {
            let access = Some(mac.queues[sent.id].access).filter(|access| access.collision_takes_eifs)?;
            let [opening, reply] = opening_s(sent, access);
            Some(start + opening + self.spacing.sifs + reply + 2.0 * access.propagation)
        };
        link.access.resume(link.on_air.iter().filter_map(eifs_end).fold(now, f64::max));
        while let Some(sent) = self.links[place].on_air.pop() {
            let queue = &mac.queues[sent.id];
            upper.on_attempt(queue, &sent, true, airtime);
            self.time_out(place, &sent, [start + opening_s(&sent, queue.access)[0], now], mac, upper);
        }
    }

    /// A sender waits in vain for its reply from the end of its frame, and for silence. It then backs off.
    #[inline]
    fn time_out<Upper: UpperLayer>(
        &mut self,
        place: usize,
        sent: &Transmission<'a>,
        [frame_end, silence]: [f64; 2],
        mac: &mut Mac<'a, Upper::Tag>,
        upper: &mut Upper,
    ) {
        let (id, access, now) = (sent.id, mac.queues[sent.id].access, self.links[place].next_step);
        let mut time = frame_end + access.reply_timeout;
        let mut from = time.max(silence) + access.aifs;
        if self.links.len() > 1 {
            // Another link may look at the queue at any moment, so the queue cannot leave the present.
            (time, from) = (now, from.max(now));
            mac.filled.push(id);
        }
        let retries = &mut self.links[place].retries[id];
        let is_spent = retries.window.fail(access);
        retries.receiver = (!is_spent).then_some(sent.first.receiver as u32);
        if is_spent {
            mac.admit(upper, id, time);
        }
        sent.conclude(
            &mut mac.queues[id],
            upper,
            if is_spent { Outcome::Discarded } else { Outcome::Unanswered },
            time,
        );
        self.back_off(mac, upper, place, id, Some(from));
    }
}
