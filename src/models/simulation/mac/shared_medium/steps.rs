//! The two steps of an exchange on a shared link: its start, and its end in a reply, a collision or silence.

use super::super::backoff::{AccessParameters, Handshake};
use super::super::block_ack::Outcome;
use super::super::transmission::{Opportunity, Transmission};
use super::super::upper_layer::UpperLayer;
use super::{Retries, SharedMedium};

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

impl<'a, Upper: UpperLayer, const MAX_LINKS: usize> SharedMedium<'a, Upper, MAX_LINKS> {
    #[inline(always)]
    pub(super) fn start_exchange(&mut self, place: usize, now: f64, run_end: f64) {
        if self.is_multi_link() {
            let is_ready = |id: usize| self.mac.queues[id].is_ready(place);
            if let Some(id) = self.links[place].access.withdraw_one(now, is_ready) {
                self.await_arrival(id);
                return self.plan(place, now);
            }
        }
        let link = &mut self.links[place];
        self.senders.clear();
        link.access.freeze(now, &mut self.senders);
        (link.is_busy, link.exchange_start, link.busy_from) = (true, now, now.max(link.idle_from));
        let [id] = self.senders[..] else { return self.start_together(place, now) };
        let Some(sent) = self.open_txop(place, id, now) else { return self.start_beacon(place, now) };
        let end = now + exchange_s(&sent, self.mac.queues[id].access, self.spacing.sifs);
        self.links[place].next_step = end;
        if self.is_multi_link() || end >= run_end {
            return self.links[place].on_air.push(sent);
        }
        // This is the usual way, on which the transmission need not be put away and fetched again.
        while self.take_event_before(end) {}
        self.end_lone_exchange(place, &sent, end);
        self.fall_idle(place, end);
    }

    /// `None` for a queue that another link has left with nothing to send.
    #[inline(always)]
    fn open_txop(&mut self, place: usize, id: usize, now: f64) -> Option<Transmission<'a>> {
        let (link, queue) = (&mut self.links[place], &mut self.mac.queues[id]);
        // What has come since cannot change an attempt that has room for no more than the oldest packet.
        if queue.has_choice() {
            self.upper.admit(id, queue, now, &mut self.mac.random);
        }
        let (time_left, retried) = (queue.access.txop_limit, link.retries[id].receiver);
        let chance = Opportunity { link: place, sifs: self.spacing.sifs, time_left, is_first: true, retried };
        let sent = Transmission::assemble(id, queue, &chance);
        if sent.is_some() {
            link.txop_end = now + time_left;
        } else {
            link.access.start_backoff(id, 0, false);
            self.await_arrival(id);
        }
        sent
    }

    fn start_beacon(&mut self, place: usize, now: f64) {
        let link = &mut self.links[place];
        (link.beacons_due, link.next_step) = (link.beacons_due.saturating_sub(1), now + self.management.beacon_s);
    }

    /// For any number of senders. Of those in one node, the highest category wins.
    fn start_together(&mut self, place: usize, now: f64) {
        self.senders.sort_unstable();
        let (mut last_node, mut longest) = (usize::MAX, 0.0_f64);
        for index in 0..self.senders.len() {
            let id = self.senders[index];
            let (node, access) = (self.mac.queues[id].node, self.mac.queues[id].access);
            if node == last_node && self.mac.queues[id].is_ready(place) {
                self.links[place].retries[id].window.double();
                self.back_off(place, id, None);
            } else if let Some(sent) = self.open_txop(place, id, now) {
                (last_node, longest) = (node, longest.max(opening_s(&sent, access)[0] + access.propagation));
                self.links[place].on_air.push(sent);
            }
        }
        let link = &mut self.links[place];
        match &link.on_air[..] {
            [] => self.start_beacon(place, now),
            [sent] => link.next_step = now + exchange_s(sent, self.mac.queues[sent.id].access, self.spacing.sifs),
            _ => link.next_step = now + longest,
        }
    }

    pub(super) fn end_exchange(&mut self, place: usize, now: f64) {
        let link = &mut self.links[place];
        if link.on_air.len() > 1 {
            self.end_collision(place, now);
        } else if let Some(sent) = link.on_air.pop() {
            self.end_lone_exchange(place, &sent, now);
        } else {
            link.access.resume(now);
        }
        self.fall_idle(place, now);
    }

    /// Unless a TXOP goes on.
    #[inline(always)]
    fn fall_idle(&mut self, place: usize, now: f64) {
        self.react(now);
        let link = &mut self.links[place];
        if link.next_step == now {
            (link.is_busy, link.idle_from, link.busy_s) = (false, now, link.busy_s + (now - link.busy_from));
            self.plan(place, now);
        }
    }

    /// The others have heard the data and defer for its reply, even if errors mean that none comes.
    #[inline(always)]
    fn end_lone_exchange(&mut self, place: usize, sent: &Transmission<'a>, now: f64) {
        let (id, link, queue) = (sent.id, &mut self.links[place], &mut self.mac.queues[sent.id]);
        let (access, data_start) = (queue.access, link.exchange_start + handshake_s(queue.access, self.spacing.sifs));
        link.access.resume(now);
        self.upper.on_attempt(queue, sent, false, now - link.exchange_start);
        self.upper.admit(id, queue, now, &mut self.mac.random);
        if !sent.complete(queue, &mut self.upper, [data_start + access.propagation, now], &mut self.mac.random) {
            let ppdu_end = data_start + sent.ppdu_s;
            return self.time_out(place, sent, ppdu_end, ppdu_end + access.propagation);
        }
        link.retries[id] = Retries::default();
        if access.txop_limit == f64::INFINITY || !self.continue_txop(place, id, now) {
            self.back_off(place, id, None);
        }
        if self.is_multi_link() {
            self.mac.filled.push(id);
        }
    }

    /// Sends a further aggregate after SIFS, and says so. Otherwise a CF-End frees the rest of the TXOP, if it fits.
    #[inline(never)]
    fn continue_txop(&mut self, place: usize, id: usize, now: f64) -> bool {
        let (link, queue, sifs) = (&mut self.links[place], &mut self.mac.queues[id], self.spacing.sifs);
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

    fn end_collision(&mut self, place: usize, now: f64) {
        let link = &mut self.links[place];
        let (start, airtime) = (link.exchange_start, (now - link.exchange_start) / link.on_air.len() as f64);
        let eifs_end = |sent: &Transmission| {
            let access = Some(self.mac.queues[sent.id].access).filter(|access| access.collision_takes_eifs)?;
            let [opening, reply] = opening_s(sent, access);
            Some(start + opening + self.spacing.sifs + reply + 2.0 * access.propagation)
        };
        link.access.resume(link.on_air.iter().filter_map(eifs_end).fold(now, f64::max));
        while let Some(sent) = self.links[place].on_air.pop() {
            let queue = &self.mac.queues[sent.id];
            self.upper.on_attempt(queue, &sent, true, airtime);
            self.time_out(place, &sent, start + opening_s(&sent, queue.access)[0], now);
        }
    }

    /// A sender waits in vain for its reply from the end of its frame, and for `silence`. It then backs off.
    #[inline(always)]
    fn time_out(&mut self, place: usize, sent: &Transmission<'a>, frame_end: f64, silence: f64) {
        let (id, access, now) = (sent.id, self.mac.queues[sent.id].access, self.links[place].next_step);
        let mut time = frame_end + access.reply_timeout;
        let mut from = time.max(silence) + access.aifs;
        if self.is_multi_link() {
            // Another link may look at the queue at any moment, so the queue cannot leave the present.
            (time, from) = (now, from.max(now));
            self.mac.filled.push(id);
        }
        let retries = &mut self.links[place].retries[id];
        let is_spent = retries.window.fail(access);
        retries.receiver = (!is_spent).then_some(sent.first.receiver as u32);
        if is_spent {
            self.mac.admit(&mut self.upper, id, time);
        }
        let outcome = if is_spent { Outcome::Discarded } else { Outcome::Unanswered };
        sent.conclude(&mut self.mac.queues[id], &mut self.upper, outcome, time);
        self.back_off(place, id, Some(from));
    }
}
