//! Links on which every node hears every other.
//!
//! Only frames that start together collide there, and no reply is lost. So an exchange takes two steps, its start and
//! its end, however many nodes listen.

mod steps;

use super::backoff::{Backoff, ContentionWindow, Spacing};
use super::channel_access::ChannelAccess;
use super::events::Event;
use super::transmission::Transmission;
use super::upper_layer::{Mac, UpperLayer};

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

/// With a `MAX_LINKS` of 1, all that several links need is compiled away.
pub(crate) struct SharedMedium<'a, Upper: UpperLayer, const MAX_LINKS: usize> {
    pub mac: Mac<'a, Upper::Tag>,
    pub upper: Upper,
    spacing: Spacing,
    management: Management,
    /// The first so many are in use.
    links: [Link<'a>; MAX_LINKS],
    link_count: usize,
    /// For each queue, whether its next arrival is an event.
    awaits_arrival: Vec<bool>,
    senders: Vec<usize>,
}

impl<'a, Upper: UpperLayer, const MAX_LINKS: usize> SharedMedium<'a, Upper, MAX_LINKS> {
    pub fn new(
        mac: Mac<'a, Upper::Tag>,
        upper: Upper,
        spacing: Spacing,
        link_count: usize,
        management: Management,
    ) -> Self {
        let links = std::array::from_fn(|place| {
            let queues = if place < link_count { &mac.queues[..] } else { &[] };
            Link {
                access: ChannelAccess::new(spacing, queues.iter().map(|queue| queue.access)),
                retries: vec![Retries::default(); queues.len()],
                is_busy: false,
                next_step: f64::INFINITY,
                on_air: Vec::new(),
                exchange_start: 0.0,
                txop_end: 0.0,
                busy_from: 0.0,
                idle_from: 0.0,
                busy_s: 0.0,
                beacons_due: 0,
            }
        });
        let (awaits_arrival, senders) = (vec![false; mac.queues.len()], Vec::new());
        let mut medium = Self { mac, upper, spacing, management, links, link_count, awaits_arrival, senders };
        for id in 0..medium.mac.queues.len() {
            (0..medium.mac.queues[id].links).for_each(|place| medium.back_off(place, id, None));
        }
        (0..link_count).for_each(|place| medium.plan(place, 0.0));
        medium
    }

    #[inline(always)]
    fn is_multi_link(&self) -> bool {
        MAX_LINKS > 1 && self.link_count > 1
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
    pub fn run_until(&mut self, end: f64) {
        loop {
            let sooner = |a: usize, b: usize| if self.links[b].next_step < self.links[a].next_step { b } else { a };
            let place = if self.is_multi_link() { (1..MAX_LINKS).fold(0, sooner) } else { 0 };
            let now = self.links[place].next_step;
            if self.take_event_before(if now < end { now } else { end }) {
                continue;
            } else if now >= end {
                return (0..self.mac.queues.len()).for_each(|id| self.mac.admit(&mut self.upper, id, end));
            } else if self.links[place].is_busy {
                self.end_exchange(place, now);
            } else {
                self.start_exchange(place, now, end);
            }
        }
    }

    /// Says whether there was one.
    #[inline(always)]
    fn take_event_before(&mut self, time: f64) -> bool {
        let Some((now, event, subject)) = self.mac.events.pop_before(time) else { return false };
        if event == Event::Arrival {
            self.awaits_arrival[subject] = false;
            self.mac.admit(&mut self.upper, subject, now);
            self.request_access(subject, now);
        } else {
            self.take_rare_event(event, subject, now);
        }
        true
    }

    #[inline(never)]
    fn take_rare_event(&mut self, event: Event, subject: usize, now: f64) {
        if event == Event::Timer {
            self.upper.on_timer(subject, &mut self.mac, now);
            return self.react(now);
        }
        self.mac.events.schedule(now + self.management.beacon_interval_s, Event::Beacon, subject);
        self.links[subject].beacons_due += 1;
        if !self.links[subject].is_busy {
            self.plan(subject, now);
        }
    }

    #[inline(always)]
    fn react(&mut self, now: f64) {
        self.upper.react(&mut self.mac, now);
        while let Some(id) = self.mac.filled.pop() {
            self.request_access(id, now);
        }
    }

    /// Has a queue contend on each link on which it is idle, if it has something for it.
    #[inline(always)]
    fn request_access(&mut self, id: usize, now: f64) {
        for place in 0..if self.is_multi_link() { self.mac.queues[id].links } else { 1 } {
            let (link, queue, random) = (&mut self.links[place], &self.mac.queues[id], &mut self.mac.random);
            if !link.access.is_idle(id) {
                continue;
            } else if !queue.is_ready(place) {
                self.await_arrival(id);
            } else if link.is_busy || now < link.idle_from {
                link.access.request_on_busy_channel(id, || link.retries[id].window.draw(queue.access, random));
                if !link.is_busy {
                    link.next_step = link.next_step.min(link.access.next_start());
                }
            } else {
                link.next_step = link.next_step.min(link.access.request_on_idle_channel(id, now, queue.access));
            }
        }
    }

    #[inline(always)]
    fn await_arrival(&mut self, id: usize) {
        if !std::mem::replace(&mut self.awaits_arrival[id], true) {
            self.mac.events.schedule(self.upper.next_arrival(id), Event::Arrival, id);
        }
    }

    /// Draws a queue's next count. It runs with the others', or `from` a time of its own.
    #[inline(always)]
    fn back_off(&mut self, place: usize, id: usize, from: Option<f64>) {
        let (link, queue) = (&mut self.links[place], &self.mac.queues[id]);
        let (slots, is_ready) =
            (link.retries[id].window.draw(queue.access, &mut self.mac.random), queue.is_ready(place));
        match from {
            Some(from) => link.access.start_own_backoff(id, Backoff { from, slots }, is_ready),
            None => link.access.start_backoff(id, slots, is_ready),
        }
        if !is_ready {
            self.await_arrival(id);
        }
    }

    /// Finds when an idle link next turns busy. A beacon waits for SIFS and a slot of silence.
    #[inline(always)]
    fn plan(&mut self, place: usize, now: f64) {
        let link = &mut self.links[place];
        link.next_step = link.access.next_start();
        if link.beacons_due > 0 {
            link.next_step = link.next_step.min(now.max(link.idle_from + self.spacing.sifs + self.spacing.slot));
        }
    }
}
