//! The frames of an exchange, from the end of a countdown to the ACK or its absence.

use rand::RngExt;

use super::replication::{Happening, Replication};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Rts,
    Cts,
    Data,
    Ack,
}

#[derive(Clone, Copy)]
pub(super) struct Transmission {
    kind: Kind,
    to: usize,
}

/// The attempt that a node is making.
#[derive(Clone, Copy, Default)]
pub(super) struct Attempt {
    /// The schedule has taken its frame away or sent it elsewhere, so it only runs its course.
    pub is_void: bool,
    met_error: bool,
}

impl Replication<'_> {
    /// Has a node that has a frame woken when its count ends. Since a count is seldom brought forward, an alarm that
    /// is too early is left to ring, and a neighbour's frame costs no work on the agenda.
    #[inline]
    pub fn set_alarm(&mut self, id: usize) {
        let node = &mut self.nodes[id];
        if !node.queue.is_empty()
            && let Some(due) = node.view.due(&self.scenario.times).filter(|due| *due < node.alarm)
        {
            node.alarm = due;
            self.agenda.add(due, Happening::Alarm, id);
        }
    }

    pub fn ring_alarm(&mut self, id: usize, now: f64) {
        let (node, times) = (&mut self.nodes[id], &self.scenario.times);
        if node.alarm != now {
            return;
        }
        node.alarm = f64::INFINITY;
        let Some(frame) = node.queue.front().filter(|_| node.view.due(times).is_some_and(|due| due <= now)) else {
            return self.set_alarm(id);
        };
        let to = self.ways.next_node(frame.step);
        node.view.hold(now, false, times);
        node.view.count(0);
        node.attempt = Some(Attempt::default());
        node.next = Some(Transmission { kind: if self.scenario.uses_rts { Kind::Rts } else { Kind::Data }, to });
        self.start_frame(id, now);
    }

    pub fn start_frame(&mut self, id: usize, now: f64) {
        let (node, times) = (&mut self.nodes[id], &self.scenario.times);
        node.view.start_sending();
        let airtime = match node.next.map(|frame| frame.kind) {
            Some(Kind::Rts) => times.rts,
            Some(Kind::Cts) => times.cts,
            Some(Kind::Data) => times.data,
            _ => times.ack,
        };
        self.agenda.add(now + airtime, Happening::End, id);
        // Whoever hears a frame start hears it to its end, whatever the schedule does meanwhile.
        node.audience.clone_from(&self.graph.neighbours[id]);
        for &listener in &self.graph.neighbours[id] {
            let listener = &mut self.nodes[listener];
            listener.view.start_hearing(id, now, !listener.queue.is_empty(), times);
        }
    }

    pub fn end_frame(&mut self, id: usize, now: f64) {
        let times = &self.scenario.times;
        let Some(Transmission { kind, to }) = self.nodes[id].next.take() else { return };
        self.nodes[id].view.stop_sending();
        let [nav, lapse] = times.reservation(kind).map(|length| now + length);
        let (audience, mut is_received) = (std::mem::take(&mut self.nodes[id].audience), false);
        for &listener in &audience {
            let view = &mut self.nodes[listener].view;
            match view.stop_hearing(id, now, times) {
                true if listener == to => is_received = true,
                true => view.defer(nav, lapse),
                false => {}
            }
            view.release(now, times);
            self.set_alarm(listener);
        }
        self.nodes[id].audience = audience;

        // A frame shorter than SIFS can end while its receiver owes another node a reply.
        is_received &= self.nodes[to].next.is_none();
        let is_answered = match kind {
            Kind::Rts => is_received && !self.nodes[to].view.has_nav(now),
            Kind::Data => is_received && self.take_data(id, to, now),
            Kind::Cts | Kind::Ack => {
                self.nodes[id].view.release(now, times);
                self.set_alarm(id);
                return match kind == Kind::Cts && is_received {
                    true => self.follow(to, Kind::Data, id, now),
                    false => self.conclude(to, is_received, now),
                };
            }
        };
        if is_answered {
            self.nodes[to].view.hold(now, false, times);
            self.follow(to, if kind == Kind::Rts { Kind::Cts } else { Kind::Ack }, id, now);
        } else {
            self.agenda.add(now + times.reply_timeout, Happening::Timeout, id);
        }
    }

    /// Has a node send after SIFS, whatever the channel.
    fn follow(&mut self, id: usize, kind: Kind, to: usize, now: f64) {
        self.nodes[id].next = Some(Transmission { kind, to });
        self.agenda.add(now + self.scenario.times.sifs, Happening::Start, id);
    }

    /// Passes on a data frame that nothing overlapped, unless it is a repeat. False if it is lost all the same.
    fn take_data(&mut self, id: usize, to: usize, now: f64) -> bool {
        let node = &mut self.nodes[id];
        let Some((attempt, &frame)) = node.attempt.as_mut().zip(node.queue.front()) else { return false };
        let error_prob = self.scenario.frame_error_prob;
        attempt.met_error = error_prob > 0.0 && self.random.random_bool(error_prob);
        if attempt.is_void || attempt.met_error {
            return false;
        }
        if !std::mem::replace(&mut node.is_passed_on, true) {
            self.pass_on(frame, to, now);
        }
        true
    }

    pub fn conclude(&mut self, id: usize, is_acknowledged: bool, now: f64) {
        let node = &mut self.nodes[id];
        if let Some(attempt) = node.attempt.take().filter(|attempt| !attempt.is_void) {
            node.meter.count_attempt(!is_acknowledged && !attempt.met_error);
            node.stage = node.stage.saturating_add(1);
            if is_acknowledged || self.scenario.stages.retry_limit.is_some_and(|limit| node.stage > limit) {
                self.finish_frame(id, is_acknowledged, now);
            }
        }
        self.draw_count(id);
        self.nodes[id].view.release(now, &self.scenario.times);
        self.set_alarm(id);
    }

    pub fn draw_count(&mut self, id: usize) {
        let node = &mut self.nodes[id];
        let window = self.scenario.window << node.stage.min(self.scenario.stages.doublings);
        node.view.count(self.random.random_range(0..window));
    }
}
