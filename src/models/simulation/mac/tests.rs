//! The two media against exchanges timed by hand, and what the tests of the parts share.

use rand::SeedableRng;

use super::*;
use crate::models::simulation::Random;

pub(super) const US: f64 = 1e-6;

pub(super) fn random() -> Random {
    Random::seed_from_u64(1)
}

pub(super) fn spacing() -> Spacing {
    Spacing::new(9.0 * US, 16.0 * US, 1.0)
}

pub(super) fn best_effort() -> AccessParameters {
    AccessParameters {
        window: 16,
        doublings: 6,
        retry_limit: None,
        aifs: 43.0 * US,
        is_edca: true,
        txop_limit: f64::INFINITY,
        handshake: None,
        propagation: 0.0,
        reply_timeout: 45.0 * US,
        collision_takes_eifs: false,
    }
}

/// A preamble of 40 µs, this many µs for a byte, and a reply of 32 µs.
pub(super) fn slowed(byte_us: f64) -> Rate {
    Rate {
        ppdu: Ppdu::ByBytes(Box::new(move |bytes| (40.0 + byte_us * f64::from(bytes)) * US)),
        replies: vec![32.0 * US; 64],
        max_bytes: u32::MAX,
        block_ack_window: 64,
        frame_error_prob: 0.0,
        links: 1,
        resource_units: Vec::new(),
    }
}

pub(super) fn rate() -> Rate {
    slowed(1.0)
}

/// It never draws a count above 0.
fn eager() -> AccessParameters {
    AccessParameters { window: 1, doublings: 0, ..best_effort() }
}

/// Queues and times in µs.
#[derive(Debug, Default, PartialEq)]
struct Log {
    delivered: Vec<(usize, f64)>,
    acknowledged: Vec<(usize, f64)>,
    dropped: Vec<(usize, f64)>,
    collisions: usize,
}

impl UpperLayer for Log {
    type Tag = usize;

    fn on_attempt(&mut self, _: &Queue<usize>, _: &Transmission, has_collided: bool, _: f64) {
        self.collisions += usize::from(has_collided);
    }

    fn on_delivery(&mut self, packet: &Packet<usize>, time: f64) {
        self.delivered.push((packet.tag, (time / US).round()));
    }

    fn on_departure(&mut self, id: usize, _: &Packet<usize>, is_dropped: bool, time: f64) {
        if is_dropped { &mut self.dropped } else { &mut self.acknowledged }.push((id, (time / US).round()));
    }
}

/// Each queue is its node, and its packets of 100 bytes for the last node.
fn mac<'a>(queues: &[(usize, usize)], access: &'a AccessParameters, rate: &'a Rate) -> Mac<'a, usize> {
    let queue = |(id, &(node, packets)): (usize, &(usize, usize))| {
        let mut queue = Queue::new(node, access, packets);
        queue.add_receiver(queues.len() - 1, rate);
        (0..packets).for_each(|_| _ = queue.push(0, 0, Packet::new(0.0, 100, id)));
        queue
    };
    Mac::new(queues.iter().enumerate().map(queue).collect(), random())
}

/// With the time in µs for which the links were busy.
fn run_shared(mac: Mac<usize>, links: usize) -> (Log, f64) {
    let management = Management { cf_end_s: 52.0 * US, beacon_s: 292.0 * US, beacon_interval_s: 0.1 };
    let mut medium = SharedMedium::<_, 2>::new(mac, Log::default(), spacing(), links, management);
    medium.run_until(0.25);
    let busy = medium.busy_s(0.25);
    (medium.upper, (busy / US).round())
}

fn run_graph(mut mac: Mac<usize>, neighbours: &[Vec<usize>]) -> Log {
    let (eifs, mut log) = (Eifs { after_collision: 0.0, after_interference: 48.0 * US }, Log::default());
    GraphMedium::new(spacing(), |_| eifs, &mut mac).run_until(0.25, neighbours, &mut mac, &mut log);
    log
}

#[test]
fn both_media_time_an_exchange_alike() {
    let rate = Rate { block_ack_window: 2, ..rate() };
    for (handshake, lead) in [(None, 0.0), (Some(Handshake { rts: 28.0 * US, cts: 28.0 * US }), 88.0)] {
        let access = AccessParameters { handshake, ..eager() };
        let (queues, second) = ([(0, 3), (1, 0)], 240.0 + 48.0 + 43.0 + 2.0 * lead);
        let expected = Log {
            delivered: vec![(0, lead + 140.0), (0, lead + 240.0), (0, second + 140.0)],
            acknowledged: vec![(0, lead + 288.0), (0, lead + 288.0), (0, second + 188.0)],
            ..Log::default()
        };
        assert_eq!(run_shared(mac(&queues, &access, &rate), 1).0, expected);
        assert_eq!(run_graph(mac(&queues, &access, &rate), &[vec![1], vec![0]]), expected);
    }
}

#[test]
fn senders_that_always_collide_drop_at_the_retry_limit_on_both_media() {
    let (access, rate) = (AccessParameters { retry_limit: Some(2), collision_takes_eifs: true, ..eager() }, rate());
    let (queues, last_timeout) = ([(0, 1), (1, 1), (2, 0)], 3.0 * (140.0 + 45.0) + 2.0 * 43.0);
    let shared = run_shared(mac(&queues, &access, &rate), 1).0;
    for mut log in [shared, run_graph(mac(&queues, &access, &rate), &[vec![1, 2], vec![0, 2], vec![0, 1]])] {
        log.dropped.sort_by_key(|(id, _)| *id);
        assert_eq!(log, Log { dropped: vec![(0, last_timeout), (1, last_timeout)], collisions: 6, ..Log::default() });
    }
}

#[test]
fn hidden_senders_collide_where_those_in_earshot_take_turns() {
    let (access, rate) =
        (AccessParameters { window: 1024, ..best_effort() }, Rate { block_ack_window: 1, ..slowed(9.0) });
    let collisions = |neighbours| run_graph(mac(&[(0, 30), (1, 30), (2, 0)], &access, &rate), neighbours).collisions;
    let (in_earshot, hidden) = ([vec![1, 2], vec![0, 2], vec![0, 1]], [vec![2], vec![2], vec![0, 1]]);
    assert_eq!(collisions(&in_earshot), 0);
    assert!(collisions(&hidden) >= 4);
}

#[test]
fn the_higher_category_wins_within_a_node() {
    let (log, _) = run_shared(mac(&[(0, 1), (0, 1)], &eager(), &rate()), 1);
    assert_eq!((log.delivered, log.collisions), (vec![(0, 140.0), (1, 188.0 + 43.0 + 140.0)], 0));
}

#[test]
fn a_txop_sends_after_sifs_while_aggregates_fit_and_ends_with_a_cf_end() {
    let (access, rate) =
        (AccessParameters { txop_limit: 500.0 * US, ..eager() }, Rate { block_ack_window: 2, ..rate() });
    let (log, busy) = run_shared(mac(&[(0, 4)], &access, &rate), 1);
    // Two packets, then one, leave 8 µs: too little for a CF-End. The second TXOP has room for one.
    assert_eq!(log.acknowledged, [288.0, 288.0, 492.0, 492.0 + 43.0 + 188.0].map(|time| (0, time)));
    assert_eq!(busy, 492.0 + 188.0 + 68.0);
}

#[test]
fn two_links_carry_one_queue_at_once() {
    let rate = Rate { links: 2, replies: vec![32.0 * US; 2], ..rate() };
    let (log, busy) = run_shared(mac(&[(0, 3)], &eager(), &rate), 2);
    assert_eq!((log.delivered, busy), (vec![(0, 140.0), (0, 240.0), (0, 240.0)], 288.0 + 188.0));
}

#[test]
fn a_beacon_goes_ahead_of_the_queues_once_the_channel_is_idle() {
    let (access, rate) = (eager(), Rate { block_ack_window: 1, ..rate() });
    let mut mac = mac(&[(0, 2)], &access, &rate);
    mac.events.schedule(50.0 * US, Event::Beacon, 0);
    let (log, busy) = run_shared(mac, 1);
    assert_eq!(log.delivered, [(0, 140.0), (0, 188.0 + 25.0 + 292.0 + 43.0 + 140.0)]);
    assert_eq!(busy, 2.0 * 188.0 + 3.0 * 292.0);
}
