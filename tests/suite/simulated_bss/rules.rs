//! Each rule, in a cell that is simple enough to work out. Times are in µs.

use airsweep::Status;

use crate::support::{Rows, assert_close, assert_mentions, eval, solve};

/// What beacons leave of the time: each takes 292 µs, and SIFS and a slot before it, in 102.4 ms.
const AFTER_BEACONS: f64 = 1.0 - 317.0 / 102_400.0;
const ONE: &str = "{ name = 'c', mcs = 7 }";
const FAST_AND_SLOW: &str = "{ name = 'fast', mcs = 11 }, { name = 'slow', mcs = 2 }";

/// 802.11ax at MCS 7 and 20 MHz: 1,170 bits in a symbol, for packets of 1,500 bytes in subframes of 1,544.
fn ppdu(packets: f64) -> f64 {
    43.2 + 13.6 * ((22.0 + 8.0 * 1544.0 * packets) / 1170.0).ceil()
}

fn sweep(parameters: &str, clients: &str, flows: &str) -> String {
    format!("model = 'bss-sim'\nparameters = {{ {parameters} }}\nclient = [{clients}]\nflow = [{flows}]\n")
}

fn simulate(parameters: &str, clients: &str, flows: &str) -> Rows {
    let rows = solve(&sweep(parameters, clients, flows));
    assert_eq!(rows.summary.count(Status::Ok), rows.len() as u64, "{}", rows.summary);
    rows
}

#[test]
fn a_lone_packet_waits_half_a_slot_and_is_delivered_with_its_subframe() {
    let flow = "{ name = 'f', traffic = 'periodic', rate_mbps = 1.2, burst_packets = [1, 5] }";
    let rows = simulate("seconds = 20", ONE, flow);
    for (row, (burst, reply)) in [(1, 28.0), (5, 32.0)].into_iter().enumerate() {
        let mean_end = (1..=burst).map(|place| ppdu(place.into())).sum::<f64>() / f64::from(burst);
        let share = 100.0 / f64::from(burst) * (ppdu(burst.into()) + 16.0 + reply) * 1e-6;
        assert_close(rows.get("f_delay_s", row), (4.5 + mean_end) * 1e-6, 0.006);
        assert_close(rows.get("f_throughput_mbps", row), 1.2, 0.003);
        assert_close(rows.get("c_airtime_share", row), share, 0.003);
        assert_close(rows.get("channel_utilisation", row), share + 292.0 / 102_400.0, 0.003);
        assert_eq!([rows.get("f_aggregate_mean", row), rows.get("f_loss_prob", row)], [burst.into(), 0.0]);
    }
}

#[test]
fn an_overloaded_queue_sends_what_its_category_allows_and_loses_the_rest() {
    let flow = "{ name = 'f', rate_mbps = 120, access_category = ['best-effort', 'video'] }";
    let rows = simulate("seconds = 5, ap_buffer = 300", ONE, flow);
    // Best effort is cut to 5,484 µs. Video is cut to its TXOP, and has time left for a CF-End.
    let cycles = [(37.0, 48.0 + 43.0 + 7.5 * 9.0), (27.0, 48.0 + 68.0 + 25.0 + 3.5 * 9.0)];
    for (row, (packets, overhead)) in cycles.into_iter().enumerate() {
        let throughput = AFTER_BEACONS * packets * 12_000.0 / (ppdu(packets) + overhead);
        assert_eq!(rows.get("f_aggregate_mean", row), packets);
        assert_close(rows.get("f_throughput_mbps", row), throughput, 0.002);
        assert_close(rows.get("f_loss_prob", row), 1.0 - throughput / 120.0, 0.02);
    }
}

#[test]
fn saturated_clients_get_equal_airtime_or_equal_packets() {
    let rows =
        simulate("seconds = 10, scheduler = ['airtime', 'fifo']", FAST_AND_SLOW, "{ name = 'f', rate_mbps = 200 }");
    assert_close(rows.get("fast_airtime_share", 0), rows.get("slow_airtime_share", 0), 0.005);
    assert!(rows.get("slow_airtime_share", 1) > 4.0 * rows.get("fast_airtime_share", 1));

    let flows = ["fast", "slow"].map(|name| format!("{{ name = 'to_{name}', client = '{name}', rate_mbps = 200 }}"));
    let rows = simulate("seconds = 10, scheduler = ['airtime', 'fifo']", FAST_AND_SLOW, &flows.join(", "));
    // The data rates are as 25/3 to 3/2.
    assert_close(rows.get("to_fast_throughput_mbps", 0) / rows.get("to_slow_throughput_mbps", 0), 50.0 / 9.0, 0.02);
    assert_close(rows.get("to_fast_throughput_mbps", 1), rows.get("to_slow_throughput_mbps", 1), 0.02);
}

#[test]
fn airtime_fairness_keeps_a_call_out_of_a_full_buffer() {
    let call = "{ name = 'call', traffic = 'periodic', rate_mbps = 0.08, packet_bytes = 200 }";
    let flows = format!("{call}, {{ name = 'bulk', rate_mbps = 160 }}");
    let rows = simulate("seconds = 10, scheduler = ['airtime', 'fifo']", ONE, &flows);
    // It waits out half a cycle, and is among the first three packets of the next aggregate.
    assert_close(rows.get("call_delay_s", 0), (0.5 * (ppdu(37.0) + 158.5) + ppdu(2.2)) * 1e-6, 0.04);
    assert_eq!(rows.get("call_loss_prob", 0), 0.0);
    assert_close(rows.get("call_delay_s", 1), rows.get("bulk_delay_s", 1), 0.02);
    assert_close(rows.get("call_loss_prob", 1), rows.get("bulk_loss_prob", 1), 0.1);
}

#[test]
fn ofdma_serves_a_client_on_each_unit() {
    let clients = "{ name = 'c', mcs = 7, count = [3, 4] }";
    let rows = simulate("seconds = 3, ofdma_users = 4, max_aggregate = 4", clients, "{ name = 'f', rate_mbps = 40 }");
    for (row, (units, subcarriers)) in [(2.0, 102.0), (4.0, 48.0)].into_iter().enumerate() {
        let symbols = |bits: f64| (bits / (5.0 * subcarriers)).ceil();
        let exchange = 47.2 + 13.6 * symbols(22.0 + 8.0 * (4.0 * 1544.0 + 41.0)) + 16.0 + 48.0 + 14.4 * symbols(310.0);
        assert_close(rows.get("f_throughput_mbps", row), AFTER_BEACONS * units * 48_000.0 / (exchange + 110.5), 0.003);
    }
}

#[test]
fn each_link_carries_as_much_again_but_not_for_an_older_client() {
    let client = "{ name = 'c', mcs = 7, phy = ['80211be', '80211ax'] }";
    let flow = "{ name = 'f', rate_mbps = 300, direction = ['down', 'up'] }";
    let throughputs = |links: u32| {
        simulate(&format!("seconds = 2, phy = '80211be', links = {links}"), client, flow).column("f_throughput_mbps")
    };
    for ((one, three), gain) in throughputs(1).into_iter().zip(throughputs(3)).zip([3.0, 3.0, 1.0, 1.0]) {
        assert_close(three, gain * one, 0.005);
    }
}

#[test]
fn overloaded_access_points_contend_as_the_stations_of_a_cell() {
    let shared = "seconds = 10, max_aggregate = 16, block_ack_window = 32, access_points = 5, ap_role = 'station'";
    let rows = simulate(shared, "{ name = 'c', mcs = 7, frame_error_prob = 0.2 }", "{ name = 'f', rate_mbps = 30 }");
    // With its LLC header, a packet of 1,500 bytes is a payload of 1,508.
    let radio = "phy=80211ax mcs=7 payload_bits=12064 max_aggregate=16 block_ack_window=32 frame_error_prob=0.2";
    let cell = eval("dcf-sim", &format!("stations=5 traffic=saturated seconds=10 {radio}"));
    assert_close(
        rows.get("throughput_mbps", 0),
        AFTER_BEACONS * cell.get("throughput_mbps", 0) * 1500.0 / 1508.0,
        0.015,
    );
    assert_close(rows.get("f_aggregate_mean", 0), cell.get("aggregate_mean", 0), 0.01);
}

#[test]
fn spent_retries_are_losses() {
    let client = "{ name = 'c', mcs = 7, frame_error_prob = 0.5 }";
    let rows =
        simulate("seconds = 100, retry_limit = [0, 2]", client, "{ name = 'f', traffic = 'periodic', rate_mbps = 2 }");
    for (row, loss) in [0.5, 0.125].into_iter().enumerate() {
        assert_close(rows.get("f_loss_prob", row), loss, 0.03);
        assert_close(rows.get("f_throughput_mbps", row), 2.0 * (1.0 - loss), 0.01);
    }
}

#[test]
fn tcp_sends_a_window_for_each_round_trip() {
    let flow = "{ name = 'f', traffic = 'tcp', direction = ['down', 'up'] }";
    let rows = simulate("seconds = 5, tcp_window_bytes = 28960", ONE, flow);
    // Twenty segments, and then ten ACKs in subframes of 96 bytes. Each side counts while the other does, so a round
    // has one or two countdowns.
    let round = ppdu(20.0) + ppdu(960.0 / 1544.0) + 2.0 * (48.0 + 43.0);
    for row in 0..2 {
        let countdowns = (AFTER_BEACONS * 20.0 * 8.0 * 1448.0 / rows.get("f_throughput_mbps", row) - round) / 67.5;
        assert!((1.0..2.0).contains(&countdowns), "{countdowns}");
        assert_eq!([rows.get("f_aggregate_mean", row), rows.get("f_loss_prob", row)], [20.0, 0.0]);
    }
}

/// Another source's burst is under way for a share T/P of the time, and then has T/2 left.
#[test]
fn one_run_of_periodic_sources_stands_for_all_their_phases() {
    let flow = "{ name = 'f', traffic = 'periodic', rate_mbps = 18, burst_packets = 30 }";
    let rows =
        simulate("seconds = 300, replications = 1, seed = [1, 2, 3]", "{ name = 'c', mcs = 7, count = 2 }", flow);
    let (alone, cycle) = ((1..=30).map(|place| ppdu(place.into())).sum::<f64>() / 30.0, ppdu(30.0) + 158.5);
    for delay in rows.column("f_delay_s") {
        assert_close(delay * 1e6 - alone - 4.5, cycle * cycle / (2.0 * 20_000.0), 0.12);
    }
}

#[test]
fn a_batch_of_named_traffic_stays_with_one_client() {
    let cell = sweep("seconds = 50", "{ name = 'c', mcs = 7, count = 10 }", "{ name = 'f', traffic = 'threes' }");
    let rows = solve(&(cell + "traffic.threes = { kind = 'bmap', d = [[[-5]], [[0]], [[0]], [[5]]] }"));
    assert_close(rows.get("f_aggregate_mean", 0), 3.0, 0.002);
    assert_close(rows.get("f_throughput_mbps", 0), 10.0 * 15.0 * 0.012, 0.03);
}

#[test]
fn a_flow_without_clients_has_no_throughput_and_no_delay() {
    let rows = simulate("", "{ name = 'c', mcs = 7, count = 0 }", "{ name = 'f', rate_mbps = 1 }");
    assert_eq!(["throughput_mbps", "f_throughput_mbps", "c_airtime_share"].map(|name| rows.get(name, 0)), [0.0; 3]);
    assert!(
        ["f_loss_prob", "f_delay_s", "f_delay_p99_s", "f_aggregate_mean"].iter().all(|name| rows.get(name, 0).is_nan())
    );
}

#[test]
fn a_run_goes_on_until_it_has_settled_and_one_too_long_is_refused() {
    let flows = "{ name = 'f', rate_mbps = [0, 5, 100] }, { name = 'g', traffic = 'tcp', client = 'fast' }";
    let rows = simulate("", FAST_AND_SLOW, flows);
    for row in 1..3 {
        assert!(rows.get("f_delay_s_ci95", row) < 0.1 * rows.get("f_delay_s", row));
        assert!(rows.get("g_throughput_mbps_ci95", row) < 0.05 * rows.get("g_throughput_mbps", row));
        assert!(rows.get("f_delay_p99_s_ci95", row) > 0.0 && rows.get("simulated_s", row) > 1.0);
    }
    let rows = solve(&sweep("seconds = 1e9", FAST_AND_SLOW, flows));
    assert_eq!(rows.summary.count(Status::Invalid), 3);
    assert_mentions(&rows.summary.to_string(), &["lower `seconds`"]);
}
