//! Both mesh models against a slot-by-slot simulation of the chain a → b → c → d, in which c is hidden from a.

use std::collections::VecDeque;

use rand::RngExt;

use super::mesh::{line, simulated};
use crate::support::{assert_close, seeded, solve};

const RADIO: &str = "data_rate_mbps = 10, payload_bits = 7776, preamble_us = 200, ack_bits = 100, sifs_us = 20, \
                     difs_us = 60, propagation_us = 0, retry_limit = 6, buffer = 20, collision_wait = 'difs'";
/// That radio's times, in slots.
const DATA: u64 = 50;
const SIFS: u64 = 1;
const ACK: u64 = 15;
const DIFS: u64 = 3;
const TIMEOUT: u64 = 12;
const SLOT_S: f64 = 20e-6;
const NODES: usize = 4;

#[derive(Clone, Copy)]
struct Frame {
    start: u64,
    length: u64,
    /// The slots from its start in which each node has heard nothing else.
    clear: [u64; NODES],
}

#[derive(Default)]
struct Node {
    /// When each frame entered the chain.
    queue: VecDeque<u64>,
    stage: u32,
    count: u32,
    is_passed_on: bool,
    frame: Option<Frame>,
    /// When its attempt ends, and whether that is with an ACK.
    outcome: Option<(u64, bool)>,
    defers_until: u64,
    counts_from: u64,
}

fn neighbours(at: usize) -> impl Iterator<Item = usize> {
    [at.wrapping_sub(1), at + 1].into_iter().filter(|&other| other < NODES)
}

/// Frames delivered a second, their mean delay, and its 95th percentile.
fn simulate(arrival_rate: f64, slots: u64) -> [f64; 3] {
    let (mut random, mut nodes, mut delays) = (seeded(6), <[Node; NODES]>::default(), Vec::new());
    for now in 0..slots {
        for at in 0..NODES {
            let Some(frame) = nodes[at].frame.take_if(|frame| frame.start + frame.length == now) else { continue };
            for other in neighbours(at) {
                let is_whole = frame.clear[other] == frame.length;
                if frame.clear[other] > 0 && (!is_whole || frame.length == DATA) {
                    nodes[other].defers_until = now + SIFS + ACK;
                }
            }
            if frame.length == ACK {
                nodes[at - 1].outcome = Some((now, frame.clear[at - 1] == ACK));
            } else if frame.clear[at + 1] < DATA {
                (nodes[at].outcome, nodes[at].defers_until) = (Some((now + TIMEOUT, false)), now + TIMEOUT);
            } else {
                nodes[at].defers_until = now + SIFS + ACK;
                nodes[at + 1].frame = Some(Frame { start: now + SIFS, length: ACK, clear: [0; NODES] });
                match (std::mem::replace(&mut nodes[at].is_passed_on, true), nodes[at].queue[0]) {
                    (false, entered) if at + 2 == NODES => delays.push((now - entered) as f64 * SLOT_S),
                    (false, entered) if nodes[at + 1].queue.len() < 20 => nodes[at + 1].queue.push_back(entered),
                    _ => {}
                }
            }
        }
        for node in &mut nodes {
            let Some((_, is_acknowledged)) = node.outcome.take_if(|(time, _)| *time == now) else { continue };
            node.stage += 1;
            if is_acknowledged || node.stage > 6 {
                node.queue.pop_front();
                (node.stage, node.is_passed_on) = (0, false);
            }
            node.count = random.random_range(0..32 << node.stage.min(5));
        }
        let source = &mut nodes[0];
        if random.random_bool(arrival_rate * SLOT_S) && source.queue.len() < 20 {
            // A frame at an idle node backs off only if it finds the channel busy.
            if source.queue.is_empty() && source.count == 0 {
                source.count = if source.counts_from == now + DIFS { random.random_range(0..32) } else { 0 };
                source.counts_from = now + DIFS;
            }
            source.queue.push_back(now);
        }
        for node in nodes.iter_mut().filter(|node| node.count == 0 && node.counts_from <= now) {
            if !node.queue.is_empty() {
                node.frame = Some(Frame { start: now, length: DATA, clear: [0; NODES] });
            }
        }
        let on_air = nodes.each_ref().map(|node| node.frame.is_some_and(|frame| frame.start <= now));
        for at in 0..NODES {
            let signals = neighbours(at).chain([at]).filter(|&other| on_air[other]).count();
            if signals > 0 || now < nodes[at].defers_until {
                nodes[at].counts_from = now + 1 + DIFS;
            } else if now >= nodes[at].counts_from {
                nodes[at].count = nodes[at].count.saturating_sub(1);
            }
            if let Some(other) = neighbours(at).find(|&other| signals == 1 && on_air[other]) {
                let frame = nodes[other].frame.as_mut().unwrap();
                frame.clear[at] += u64::from(frame.start + frame.clear[at] == now);
            }
        }
    }
    delays.sort_by(f64::total_cmp);
    let count = delays.len() as f64;
    [count / (slots as f64 * SLOT_S), delays.iter().sum::<f64>() / count, delays[delays.len() * 95 / 100]]
}

#[test]
fn a_three_hop_chain_is_near_its_simulation() {
    for rate in [40, 100, 140, 180, 400] {
        let flow = format!("{{ name = 'f', from = 'a', to = 'd', arrival_rate = {rate} }}");
        let sweep = line(4, &flow, &format!("flow = 'f', {RADIO}"));
        let by_slots = simulate(rate.into(), 15_000_000);
        // In overload the real chain falls into a rhythm, and the tail of `mesh` is too long, as its page says.
        let tail = if rate < 200 { 0.3 } else { 0.5 };
        for (sweep, errors) in [(simulated(&sweep), [0.01, 0.04, 0.06]), (sweep, [0.02, 0.1, tail])] {
            let rows = solve(&sweep);
            let found = ["flow_delivery_rate", "flow_delay_s", "flow_delay_p95_s"].map(|name| rows.get(name, 0));
            println!("{rate}: {found:?}, and slot by slot {by_slots:?}");
            for ((found, expected), error) in found.into_iter().zip(by_slots).zip(errors) {
                assert_close(found, expected, error);
            }
        }
    }
}
