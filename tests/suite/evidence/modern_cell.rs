//! `dcf-sim` with aggregates, frame errors and EDCA. With `--nocapture`, the last test prints its figures for
//! `docs/accuracy.md`.

use airsweep::Status;

use super::assert_simulates;
use crate::support::figures::{Spread, assert_documented, text_of};
use crate::support::{Rows, assert_close, assert_mentions, cpu, eval, refusal, solve, solve_points};

/// 802.11ax at MCS 7 and 20 MHz carries 1,170 bits in a symbol of 13.6 µs, after a preamble of 43.2 µs.
const AX: &str = "phy = '80211ax', mcs = 7, payload_bits = 12000";
const SLOT: f64 = 9e-6;

/// A PPDU of 1,530-byte frames with their delimiters, SIFS, and the ACK or BlockAck.
fn exchange(frames: f64) -> f64 {
    let symbols = ((22.0 + 8.0 * (1536.0 * frames - 2.0)) / 1170.0).ceil();
    (43.2 + 13.6 * symbols + 16.0 + if frames > 1.0 { 32.0 } else { 28.0 }) * 1e-6
}

fn simulate(parameters: &str, rest: &str) -> Rows {
    let outputs = "outputs = ['*', 'aggregate_mean', 'aggregate_mean_ci95']";
    solve(&format!("model = 'dcf-sim'\n{outputs}\nparameters = {{ {parameters} }}\n{rest}"))
}

#[test]
fn a_lone_saturated_station_sends_whole_aggregates_and_repeats_what_is_lost() {
    let cell = "stations = 1, traffic = 'saturated', max_aggregate = 16, frame_error_prob = [0, 0.25], seconds = 10";
    let rows = simulate(&format!("{AX}, {cell}"), "");
    let cycle = exchange(16.0) + 43e-6 + 7.5 * SLOT;
    for (row, kept) in [1.0, 0.75].into_iter().enumerate() {
        assert_simulates(&rows, "throughput_mbps", row, 16.0 * kept * 0.012 / cycle);
        assert_simulates(&rows, "service_time_s", row, cycle);
        assert_eq!(["aggregate_mean", "collision_prob"].map(|name| rows.get(name, row)), [16.0, 0.0]);
    }
}

/// In 802.11b, half of the first attempts wait out the timeout and try once more from a window of 64.
#[test]
fn an_error_doubles_the_window_and_counts_toward_the_retry_limit() {
    let rows = eval("dcf-sim", "stations=1 traffic=saturated frame_error_prob=0.5 retry_limit=1 access=basic,rts-cts");
    for (row, handshake) in [0.0, 352.0 + 304.0 + 24.0].into_iter().enumerate() {
        let attempt = handshake + 192.0 + 8224.0 / 11.0 + 0.5 * (304.0 + 14.0) + 0.5 * 222.0 + 50.0;
        let service = (1.5 * attempt + 20.0 * (15.5 + 0.5 * 31.5)) * 1e-6;
        assert_simulates(&rows, "service_time_s", row, service);
        assert_simulates(&rows, "drop_prob", row, 0.25);
        assert_simulates(&rows, "throughput_mbps", row, 0.75 * 8e-3 / service);
    }
}

#[test]
fn the_retry_limit_drops_a_whole_aggregate() {
    let cell = "stations = 1, traffic = 'saturated', max_aggregate = 2, frame_error_prob = 0.5, retry_limit = 0";
    // Of two frames, one gets through on average, and both are dropped a quarter of the time.
    assert_simulates(&simulate(&format!("{AX}, {cell}, seconds = 5"), ""), "drop_prob", 0, 0.5 / 1.5);
}

/// Two stations draw 0 or 1. The loser counts the slot in which the winner starts, so only a collision is ever followed
/// by an idle slot: 1/8 of a slot goes before a transmission, where the DCF has 3/8.
#[test]
fn edca_counts_one_more_for_each_busy_period() {
    let rows = eval("dcf-sim", "traffic=saturated stations=2 window=2 doublings=0 slot_us=2000 aifsn=1 seconds=400");
    let (data, aifs) = (192.0 + 8224.0 / 11.0, 2010.0);
    let cycle = 2000.0 / 8.0 + 0.5 * (data + 318.0 + aifs) + 0.5 * (data + 2202.0 + aifs);
    assert_simulates(&rows, "throughput_mbps", 0, 0.5 * 8000.0 / cycle);
}

#[test]
fn under_edca_a_frame_at_an_idle_station_goes_at_the_next_slot_boundary() {
    let rows = simulate(&format!("{AX}, stations = 1, buffer = 1, window = 1, arrival_rate = 10"), "");
    assert_close(rows.get("delay_s", 0), exchange(1.0) + SLOT / 2.0, 1e-3);
    assert_close(rows.get("delay_p99_s", 0), exchange(1.0) + SLOT, 4e-3);
}

/// The first class always starts within 2 + 3 slots. A second that waits 5 can only collide, and one that waits 6 is mute.
#[test]
fn a_longer_aifs_shuts_a_class_out() {
    let classes = "class = [{ name = 'a', aifsn = 2, window = 4 }, { name = 'b', aifsn = [4, 6], window = 1 }]";
    let rows = simulate(
        &format!("{AX}, stations = 1, traffic = 'saturated', doublings = 0, max_aggregate = 1, seconds = 5"),
        classes,
    );
    assert!(rows.get("b_throughput_mbps", 0) > 1.0);
    assert_eq!(rows.get("b_throughput_mbps", 1), 0.0);
    assert_simulates(&rows, "a_throughput_mbps", 1, 0.012 / (exchange(1.0) + 34e-6 + 1.5 * SLOT));
}

/// A buffer of two is always full here, and its frames share a receiver with chance 1/receivers.
#[test]
fn an_aggregate_holds_frames_for_one_receiver() {
    let cell = "stations = 1, buffer = 2, arrival_rate = 3e5, seconds = 0.5, receivers = [1, 2, 5]";
    let rows = simulate(&format!("{AX}, {cell}"), "");
    for (row, mean) in [2.0, 1.5, 1.2].into_iter().enumerate() {
        assert_close(rows.get("aggregate_mean", row), mean, 0.02);
    }
}

#[test]
fn frames_that_are_lost_or_wait_for_their_receiver_are_all_accounted_for() {
    let cell = "stations = 3, buffer = 30, arrival_rate = 1500, receivers = 4, frame_error_prob = 0.3, seconds = 10";
    let rows = simulate(&format!("{AX}, {cell}, traffic = ['poisson', 'video']"), "");
    let served = |row| rows.get("throughput_mbps", row) / 0.012 / 3.0;
    assert_close(served(0), 1500.0 * (1.0 - rows.get("blocking_prob", 0)), 0.01);
    for row in 0..2 {
        assert_close(rows.get("queue_length", row), served(row) * rows.get("delay_s", row), 0.01);
        assert_close(rows.get("delay_s", row), rows.get("wait_s", row) + rows.get("service_time_s", row), 1e-9);
    }
}

#[test]
fn an_older_cell_refuses_aggregates() {
    let sweep = "model = 'dcf-sim'\nparameters = { stations = 2, traffic = 'saturated', max_aggregate = 8 }";
    assert_mentions(&refusal(sweep), &["has no `max_aggregate`"]);
}

/// With a window of 2, a round sends one frame only after a round in which the first of two was lost and the second
/// was not, or in which that lone frame was lost again. That chain is in the short state e/(1 + e) of the time.
#[test]
fn a_lost_frame_holds_the_block_ack_window_back() {
    let cell = "stations = 1, traffic = 'saturated', block_ack_window = 2, frame_error_prob = 0.25, seconds = 10";
    let rows = simulate(&format!("{AX}, {cell}, retry_limit = 'none'"), "");
    assert_simulates(&rows, "aggregate_mean", 0, 2.0 - 0.25 / 1.25);
}

/// The sizes of the errors against ns-3 in `file`, in throughput and in delay, over its `classes`.
fn errors(file: &str, classes: &[&str]) -> [Vec<f64>; 2] {
    let text = text_of(file);
    let is_label = |name: &&str| *name == "group" || name.starts_with("expect_") || name.starts_with("spread_");
    let labels: Vec<&str> = text.lines().next().unwrap().split(',').filter(is_label).collect();
    let tables: String = classes.iter().map(|name| format!("[[class]]\nname = '{name}'\n")).collect();
    let shared = "seconds = 20\nreplications = 3\nblock_ack_window = 64\nretry_limit = 'none'";
    let sweep = format!("model = 'dcf-sim'\nlabels = {labels:?}\n[parameters]\n{shared}\n{tables}");
    let rows = solve_points(&sweep, &text.replace(",,1,saturated", ",0,1,saturated"), &cpu());
    assert_eq!(rows.summary.count(Status::Ok), rows.len() as u64, "{}", rows.summary);
    let prefixes =
        if classes.is_empty() { vec![String::new()] } else { classes.iter().map(|name| format!("{name}_")).collect() };
    ["throughput_mbps", "delay_s"].map(|name| {
        let error = |(prefix, row): (&String, usize)| {
            let is_given = !rows.batch[&format!("expect_{prefix}{name}")].is_null(row);
            let ns3: f64 = is_given.then(|| rows.text(&format!("expect_{prefix}{name}"), row))?.parse().ok()?;
            Some((rows.get(&format!("{prefix}{name}"), row) / ns3 - 1.0).abs())
        };
        prefixes.iter().flat_map(|prefix| (0..rows.len()).map(move |row| (prefix, row))).filter_map(error).collect()
    })
}

#[test]
fn errors_in_full_windows_and_slow_replies_agree_with_ns3() {
    let [throughputs, _] = errors("tests/golden/ns3-modern.window.csv", &[]);
    assert_eq!(throughputs.len(), 10);
    Spread::of(&throughputs).assert_within(2.0, 5.0);
    assert_documented(&[format!("or slow replies | 10 | {} |", Spread::of(&throughputs))]);
}

#[test]
fn modern_cells_agree_with_ns3() {
    let alone = errors("tests/golden/ns3-modern.csv", &[]);
    let in_classes = errors("tests/golden/ns3-modern.classes.csv", &["a", "b"]);
    let [throughputs, delays] = [0, 1].map(|output| [&alone[output][..], &in_classes[output]].concat());
    assert_eq!((throughputs.len(), delays.len()), (55, 35));
    let (throughput, delay) = (Spread::of(&throughputs), Spread::of(&delays));
    throughput.assert_within(1.5, 5.0);
    delay.assert_within(4.0, 12.0);
    assert_documented(&[format!("| `dcf-sim` | every class of every cell | 55 | {throughput} | {delay} |")]);
}
