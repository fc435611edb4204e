use super::mesh::{A_TO_B, EXCHANGE, line};
use super::{assert_all_ok, assert_near};
use crate::support::solve;

const CROSSING: &str =
    "{ name = 'f', from = 'a', to = 'd', arrival_rate = 120 }, { name = 'g', from = 'b', to = 'a', arrival_rate = 60 }";
const OF_NODE: [&str; 4] = ["node_empty_prob", "node_blocking_prob", "node_queue_length", "node_utilisation"];

#[test]
fn a_lone_sender_follows_the_diffusion_queues_schedule() {
    let schedule = "schedule = [{ start_s = 0.02, arrival_rate = 100 }, { start_s = 1, arrival_rate = 500 }]";
    let shared = "arrival_rate = 1200, buffer = 8, time_s = [0, 0.004, 0.021, 0.03, 0.9, 1.01]";
    // With so short a slot, it makes no difference whether a frame backs off.
    let mesh = solve(&(line(2, A_TO_B, &format!("node = 'a', slot_us = 1e-6, difs_us = 50, {shared}")) + schedule));
    let queue = solve(&format!(
        "model = 'diffusion-queue'\n{schedule}\nparameters = {{ service_time_s = {EXCHANGE}, service_scv = 0, {shared} }}"
    ));
    for name in ["empty_prob", "blocking_prob", "queue_length"] {
        assert_near(&mesh.column(&format!("node_{name}")), &queue.column(name), 2e-5, 2e-5);
    }
}

#[test]
fn a_schedule_that_never_changes_a_rate_is_the_plain_transient() {
    let plain = line(4, CROSSING, "buffer = 5, node = '*', time_s = [0.005, 0.05]");
    let schedule = "schedule = [{ start_s = 0.003, flow = 'f', arrival_rate = 120 }, { start_s = 0.02, flow = 'g', arrival_rate = 60 }]";
    let (plain, scheduled) = (solve(&plain), solve(&(plain + schedule)));
    assert_all_ok(&scheduled);
    for name in OF_NODE {
        assert_near(&scheduled.column(name), &plain.column(name), 2e-5, 2e-5);
    }
}

#[test]
fn a_long_time_is_the_steady_state_of_the_last_rates() {
    let shared = "buffer = 5, retry_limit = 3, node = '*', flow = '*'";
    let schedule =
        "schedule = [{ start_s = 0, arrival_rate = 400 }, { start_s = 0.05, flow = 'f', arrival_rate = 120 },
        { start_s = 0.05, arrival_rate = 60 }]";
    let steady = solve(&line(4, CROSSING, shared));
    for (time, tolerance) in [(0.36, 1e-4), (1e9, 1e-9)] {
        let late = solve(&(line(4, CROSSING, &format!("{shared}, time_s = {time}")) + schedule));
        for name in OF_NODE.into_iter().chain(["flow_delivery_rate", "flow_delay_s", "flow_delay_p95_s"]) {
            assert_near(&late.column(name), &steady.column(name), tolerance, tolerance * 1e-3);
        }
    }
}

#[test]
fn frames_are_conserved_while_the_queues_fill() {
    // With no drops, what was admitted at the source and not refused or delivered since is in the queues.
    let flow = "{ name = 'f', from = 'a', to = 'd', arrival_rate = 400 }";
    let rows = solve(&line(4, flow, "buffer = 4, time_s = { from = 0.004, to = 0.024, count = 41 }, node = '*'"));
    let over_nodes = |time: usize, value: &dyn Fn(usize) -> f64| (4 * time..4 * time + 4).map(value).sum::<f64>();
    let held = |time| over_nodes(time, &|row| rows.get("node_queue_length", row));
    let gain = |time: usize| {
        let refused = over_nodes(time, &|row| rows.get("node_arrival_rate", row) * rows.get("node_blocking_prob", row));
        400.0 - refused - rows.get("throughput_mbps", 4 * time) / 0.008
    };
    let simpson: f64 = (0..20).map(|pair| gain(2 * pair) + 4.0 * gain(2 * pair + 1) + gain(2 * pair + 2)).sum();
    assert_near(&[held(40) - held(0)], &[simpson * 0.0005 / 3.0], 1e-4, 0.0);
}
