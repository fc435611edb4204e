//! The mesh against a slot-by-slot simulation of the chain a → b → c → d, in which c is hidden from a.

use std::collections::VecDeque;

use rand::RngExt;

use super::mesh::line;
use crate::support::{assert_close, seeded, solve};

/// Timing in whole slots of 20 µs: the data, then SIFS, and then the ACK and DIFS.
const RADIO: &str = "data_rate_mbps = 10, payload_bits = 7776, preamble_us = 200, ack_bits = 100, sifs_us = 20, \
                     difs_us = 60, propagation_us = 0, retry_limit = 6, buffer = 20";
const DATA: u64 = 50;
const EXCHANGE: u64 = DATA + 1 + 15 + 3;
const SLOT_S: f64 = 20e-6;

#[derive(Default)]
struct Node {
    /// When each frame entered the chain.
    queue: VecDeque<u64>,
    stage: u32,
    counter: Option<u32>,
    /// The start of the attempt under way.
    sending: Option<u64>,
    collided: bool,
    defers_until: u64,
}

/// Frames delivered a second, their mean delay, and its 95th percentile.
fn simulate(arrival_rate: f64, slots: u64) -> [f64; 3] {
    let mut random = seeded(6);
    let mut nodes: [Node; 5] = Default::default();
    let mut delays = Vec::new();
    for now in 0..slots {
        if random.random_bool(arrival_rate * SLOT_S) && nodes[0].queue.len() < 20 {
            nodes[0].queue.push_back(now);
        }
        for at in 0..3 {
            let elapsed = nodes[at].sending.map(|start| now - start);
            if elapsed == Some(DATA) && !nodes[at].collided {
                // The receiver's other neighbour hears the ACK.
                nodes[at + 2].defers_until = nodes[at + 2].defers_until.max(now + EXCHANGE - DATA);
            } else if elapsed == Some(EXCHANGE) {
                let node = &mut nodes[at];
                (node.sending, node.stage) = (None, if node.collided && node.stage < 6 { node.stage + 1 } else { 0 });
                let left = if node.stage == 0 { node.queue.pop_front() } else { None };
                match left.filter(|_| !node.collided) {
                    Some(entered) if at == 2 => delays.push((now - entered) as f64 * SLOT_S),
                    Some(entered) if nodes[at + 1].queue.len() < 20 => nodes[at + 1].queue.push_back(entered),
                    _ => {}
                }
            }
        }
        for node in nodes.iter_mut().filter(|node| !node.queue.is_empty() && node.defers_until <= now) {
            let counter = node.counter.unwrap_or_else(|| random.random_range(0..32 << node.stage.min(5)));
            node.counter = counter.checked_sub(1);
            if counter == 0 {
                (node.sending, node.collided) = (Some(now), false);
            }
        }
        let on_air = nodes.each_ref().map(|node| node.sending.is_some_and(|start| now - start < DATA));
        for at in (0..3).filter(|&at| on_air[at]) {
            nodes[at].collided |= on_air[at + 1] || on_air[at + 2];
            if nodes[at].sending == Some(now) {
                for hearer in &mut nodes[at.saturating_sub(1)..=at + 1] {
                    hearer.defers_until = hearer.defers_until.max(now + EXCHANGE);
                }
            }
        }
    }
    delays.sort_by(f64::total_cmp);
    let count = delays.len() as f64;
    [count / (slots as f64 * SLOT_S), delays.iter().sum::<f64>() / count, delays[delays.len() * 95 / 100]]
}

#[test]
fn a_three_hop_chain_is_near_its_simulation() {
    // The most error in throughput, mean delay and its 95th percentile that docs/models/mesh.md leads a user to expect.
    let (unsaturated, overloaded) = ([0.02, 0.1, 0.15], [0.02, 0.1, 0.6]);
    for (rate, errors) in [20, 100, 140, 180].map(|rate| (rate, unsaturated)).into_iter().chain([(400, overloaded)]) {
        let flow = format!("{{ name = 'f', from = 'a', to = 'd', arrival_rate = {rate} }}");
        let rows = solve(&line(4, &flow, &format!("flow = 'f', {RADIO}")));
        let model = ["flow_delivery_rate", "flow_delay_s", "flow_delay_p95_s"].map(|name| rows.get(name, 0));
        let simulated = simulate(rate.into(), 15_000_000);
        println!("{rate}: model {model:?}, simulated {simulated:?}");
        for ((model, simulated), error) in model.into_iter().zip(simulated).zip(errors) {
            assert_close(model, simulated, error);
        }
    }
}
