//! A channel on which each node hears only its neighbours, frame by frame. Each node has one queue.

use super::backoff::{ContentionWindow, Handshake, Spacing};
use super::block_ack::Outcome;
use super::carrier_sense::{CarrierSense, Eifs};
use super::events::Event;
use super::packet::Packet;
use super::transmission::{Opportunity, Transmission};
use super::upper_layer::{Mac, UpperLayer};

#[derive(Clone, Copy, PartialEq)]
enum FrameKind {
    Rts,
    Cts,
    Data,
    Ack,
}

#[derive(Clone, Copy)]
struct Frame {
    kind: FrameKind,
    to: usize,
}

/// An exchange, at the node that opened it.
struct Attempt<'a> {
    sent: Transmission<'a>,
    /// Its packets have been withdrawn, so it only runs its course.
    is_void: bool,
    met_error: bool,
}

/// What each frame of a node's last exchange lasts, with its propagation.
#[derive(Clone, Copy, Default)]
struct Airtimes([f64; 4]);

struct Node<'a> {
    carrier: CarrierSense,
    has_packet: bool,
    /// Its earliest [`Event::BackoffEnd`].
    alarm: f64,
    window: ContentionWindow,
    attempt: Option<Attempt<'a>>,
    airtimes: Airtimes,
    /// What it is sending, or will send after SIFS.
    frame: Option<Frame>,
    /// Those who heard its frame start, if the graph has changed since.
    listeners: Option<Vec<usize>>,
}

pub(crate) struct GraphMedium<'a> {
    spacing: Spacing,
    nodes: Vec<Node<'a>>,
    /// When the last run ended.
    now: f64,
}

impl<'a> GraphMedium<'a> {
    pub fn new<Tag: Copy>(spacing: Spacing, eifs_of: impl Fn(usize) -> Eifs, mac: &mut Mac<'a, Tag>) -> Self {
        let nodes = mac.queues.iter().map(|queue| Node {
            carrier: CarrierSense::new(queue.access, eifs_of(queue.node)),
            has_packet: !queue.is_empty(),
            alarm: f64::INFINITY,
            window: ContentionWindow::default(),
            attempt: None,
            airtimes: Airtimes::default(),
            frame: None,
            listeners: None,
        });
        let mut medium = Self { spacing, nodes: nodes.collect(), now: 0.0 };
        for id in 0..medium.nodes.len() {
            medium.back_off(mac, id);
            medium.set_alarm(mac, id);
        }
        medium
    }

    /// The idle slots and busy periods that a node has seen by `now`.
    pub fn slots_seen(&self, id: usize, now: f64) -> f64 {
        self.nodes[id].carrier.slots_seen(now, &self.spacing)
    }

    /// Takes every event before `end`.
    pub fn run_until<Upper: UpperLayer>(
        &mut self,
        end: f64,
        neighbours: &[Vec<usize>],
        mac: &mut Mac<'a, Upper::Tag>,
        upper: &mut Upper,
    ) {
        self.react(mac, upper, self.now);
        while let Some((now, event, id)) = mac.events.pop_before(end) {
            match event {
                Event::FrameEnd => self.end_frame(mac, upper, id, &neighbours[id], now),
                Event::ReplyTimeout => self.conclude(mac, upper, id, false, now),
                Event::FrameStart => self.start_frame(mac, id, &neighbours[id], now),
                Event::BackoffEnd => self.open_exchange(mac, id, &neighbours[id], now),
                _ => {
                    upper.on_timer(id, mac, now);
                    self.react(mac, upper, now);
                }
            }
        }
        self.now = end;
    }

    /// To be told the neighbours before they change. Whoever has heard a frame start hears it to its end.
    pub fn keep_listeners(&mut self, neighbours: &[Vec<usize>]) {
        for (node, neighbours) in self.nodes.iter_mut().zip(neighbours).filter(|(node, _)| node.frame.is_some()) {
            node.listeners.get_or_insert_with(|| neighbours.clone());
        }
    }

    /// Takes out of a node's queue the packets that do not `stay`, which is told each one's receiving node.
    pub fn withdraw<Tag: Copy>(
        &mut self,
        mac: &mut Mac<'a, Tag>,
        id: usize,
        mut stay: impl FnMut(&mut Tag, usize) -> bool,
    ) -> Vec<Packet<Tag>> {
        let (node, queue, mut withdrawn) = (&mut self.nodes[id], &mut mac.queues[id], Vec::new());
        for place in 0..queue.receivers.len() {
            let receiver = &mut queue.receivers[place];
            if receiver.window.withdraw(|tag| stay(tag, receiver.node), &mut withdrawn) {
                node.window.reset();
                node.attempt.iter_mut().for_each(|attempt| attempt.is_void |= attempt.sent.first.receiver == place);
            }
            queue.reschedule(place);
        }
        queue.held -= withdrawn.len();
        if queue.is_empty() {
            node.has_packet = false;
            node.carrier.withdraw();
        }
        withdrawn
    }

    #[inline(always)]
    fn react<Upper: UpperLayer>(&mut self, mac: &mut Mac<'a, Upper::Tag>, upper: &mut Upper, now: f64) {
        upper.react(mac, now);
        while let Some(id) = mac.filled.pop() {
            let (node, queue) = (&mut self.nodes[id], &mac.queues[id]);
            if !node.has_packet && !queue.is_empty() {
                node.has_packet = true;
                if node.carrier.request_access(now, queue.access, &self.spacing) {
                    self.back_off(mac, id);
                }
                self.set_alarm(mac, id);
            }
        }
    }

    #[inline]
    fn back_off<Tag>(&mut self, mac: &mut Mac<'a, Tag>, id: usize) {
        let node = &mut self.nodes[id];
        node.carrier.start_backoff(node.window.draw(mac.queues[id].access, &mut mac.random));
    }

    /// Has a node with a packet woken when its count ends. A count is seldom brought forward, so an alarm that is too
    /// early is left to ring, and a neighbour's frame costs no work on the event queue.
    #[inline(always)]
    fn set_alarm<Tag>(&mut self, mac: &mut Mac<'a, Tag>, id: usize) {
        let node = &mut self.nodes[id];
        if node.has_packet
            && let Some(end) = node.carrier.backoff_end(&self.spacing).filter(|end| *end < node.alarm)
        {
            node.alarm = end;
            mac.events.schedule(end, Event::BackoffEnd, id);
        }
    }

    fn open_exchange<Tag: Copy>(&mut self, mac: &mut Mac<'a, Tag>, id: usize, neighbours: &[usize], now: f64) {
        let (node, queue) = (&mut self.nodes[id], &mut mac.queues[id]);
        if node.alarm != now {
            return;
        }
        node.alarm = f64::INFINITY;
        if !node.carrier.backoff_end(&self.spacing).is_some_and(|end| end <= now) {
            return self.set_alarm(mac, id);
        }
        let sifs = self.spacing.sifs;
        let chance = Opportunity { link: 0, sifs, time_left: f64::INFINITY, is_first: true, retried: None };
        let Some(sent) = Transmission::assemble(id, queue, &chance) else { return };
        let Handshake { rts, cts } = queue.access.handshake.unwrap_or(Handshake { rts: 0.0, cts: 0.0 });
        node.airtimes = Airtimes([rts, cts, sent.ppdu_s, sent.reply_s].map(|frame| frame + queue.access.propagation));
        let kind = if queue.access.handshake.is_some() { FrameKind::Rts } else { FrameKind::Data };
        node.frame = Some(Frame { kind, to: queue.receivers[sent.first.receiver].node });
        node.attempt = Some(Attempt { sent, is_void: false, met_error: false });
        node.carrier.hold(now, false, &self.spacing);
        node.carrier.start_backoff(0);
        self.start_frame(mac, id, neighbours, now);
    }

    /// Those of the exchange that a node's frame belongs to.
    #[inline]
    fn airtimes(&self, id: usize, Frame { kind, to }: Frame) -> [f64; 4] {
        self.nodes[if matches!(kind, FrameKind::Rts | FrameKind::Data) { id } else { to }].airtimes.0
    }

    #[inline(always)]
    fn start_frame<Tag>(&mut self, mac: &mut Mac<'a, Tag>, id: usize, neighbours: &[usize], now: f64) {
        let Some(frame) = self.nodes[id].frame else { return };
        mac.events.schedule(now + self.airtimes(id, frame)[frame.kind as usize], Event::FrameEnd, id);
        let node = &mut self.nodes[id];
        node.carrier.start_sending();
        node.listeners = None;
        for &listener in neighbours {
            let listener = &mut self.nodes[listener];
            listener.carrier.start_hearing(id, now, listener.has_packet, &self.spacing);
        }
    }

    fn end_frame<Upper: UpperLayer>(
        &mut self,
        mac: &mut Mac<'a, Upper::Tag>,
        upper: &mut Upper,
        id: usize,
        neighbours: &[usize],
        now: f64,
    ) {
        let Some(frame @ Frame { kind, to }) = self.nodes[id].frame.take() else { return };
        self.nodes[id].carrier.stop_sending();
        let (access, [_, cts, data, ack]) = (mac.queues[id].access, self.airtimes(id, frame));
        let (sifs, timeout) = (self.spacing.sifs, (access.reply_timeout - access.propagation).max(0.0));
        let [nav, lapse] = match kind {
            // The timeout is SIFS + σ + preamble, so the lapse is 2·SIFS + CTS + preamble + 2σ.
            FrameKind::Rts => [3.0 * sifs + cts + data + ack, sifs + cts + timeout + self.spacing.slot],
            FrameKind::Cts => [2.0 * sifs + data + ack, f64::INFINITY],
            FrameKind::Data => [sifs + ack, f64::INFINITY],
            FrameKind::Ack => [0.0, f64::INFINITY],
        };
        let (mut is_received, kept) = (false, self.nodes[id].listeners.take());
        for &listener in kept.as_deref().unwrap_or(neighbours) {
            let carrier = &mut self.nodes[listener].carrier;
            match carrier.stop_hearing(id, now) {
                true if listener == to => is_received = true,
                true => carrier.set_nav(now + nav, now + lapse),
                false => {}
            }
            carrier.release(now);
            self.set_alarm(mac, listener);
        }

        // A frame shorter than SIFS can end while its receiver owes another node a reply.
        is_received &= self.nodes[to].frame.is_none();
        let is_answered = match kind {
            FrameKind::Rts => is_received && !self.nodes[to].carrier.has_nav(now),
            FrameKind::Data => is_received && self.receive(mac, upper, id, now),
            FrameKind::Cts | FrameKind::Ack => {
                self.nodes[id].carrier.release(now);
                self.set_alarm(mac, id);
                return match kind == FrameKind::Cts && is_received {
                    true => self.send_after_sifs(mac, to, Frame { kind: FrameKind::Data, to: id }, now),
                    false => self.conclude(mac, upper, to, is_received, now),
                };
            }
        };
        if is_answered {
            self.nodes[to].carrier.hold(now, false, &self.spacing);
            let kind = if kind == FrameKind::Rts { FrameKind::Cts } else { FrameKind::Ack };
            self.send_after_sifs(mac, to, Frame { kind, to: id }, now);
        } else {
            mac.events.schedule(now + timeout, Event::ReplyTimeout, id);
        }
    }

    /// Whatever the channel.
    #[inline]
    fn send_after_sifs<Tag>(&mut self, mac: &mut Mac<'a, Tag>, id: usize, frame: Frame, now: f64) {
        self.nodes[id].frame = Some(frame);
        mac.events.schedule(now + self.spacing.sifs, Event::FrameStart, id);
    }

    /// A node's data has met no other frame. Says whether errors have spared any of it.
    fn receive<Upper: UpperLayer>(
        &mut self,
        mac: &mut Mac<'a, Upper::Tag>,
        upper: &mut Upper,
        id: usize,
        now: f64,
    ) -> bool {
        let Some(attempt) = self.nodes[id].attempt.as_mut().filter(|attempt| !attempt.is_void) else { return false };
        let has_any = attempt.sent.receive(&mut mac.queues[id], upper, now - attempt.sent.ppdu_s, &mut mac.random);
        attempt.met_error = !has_any;
        self.react(mac, upper, now);
        has_any
    }

    fn conclude<Upper: UpperLayer>(
        &mut self,
        mac: &mut Mac<'a, Upper::Tag>,
        upper: &mut Upper,
        id: usize,
        is_acknowledged: bool,
        now: f64,
    ) {
        let (node, queue) = (&mut self.nodes[id], &mut mac.queues[id]);
        if let Some(Attempt { sent, is_void: false, met_error }) = node.attempt.take() {
            upper.on_attempt(queue, &sent, !is_acknowledged && !met_error, sent.ppdu_s);
            let outcome = if is_acknowledged {
                node.window.reset();
                Outcome::Acknowledged
            } else if node.window.fail(queue.access) {
                Outcome::Discarded
            } else {
                Outcome::Unanswered
            };
            sent.conclude(queue, upper, outcome, now);
            node.has_packet = !queue.is_empty();
            self.react(mac, upper, now);
        }
        self.back_off(mac, id);
        self.nodes[id].carrier.release(now);
        self.set_alarm(mac, id);
    }
}
