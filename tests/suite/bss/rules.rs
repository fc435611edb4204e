//! What must hold whatever the model's errors.

use airsweep::{Status, Sweep};

use super::random::RandomCell;
use super::{cell, halls, settle_alike};
use crate::support::*;

#[test]
fn a_lone_packet_takes_its_transmission() {
    // 1,544 bytes at 1,170 bits a symbol are 11 symbols of 13.6 µs, after 43.2 µs of preamble and half a slot. One
    // packet in 323 meets a beacon of 317 µs, and then waits half of it, AIFS and 7.5 slots.
    let rows =
        solve(&cell("", &["name = 'a', mcs = 7"], &["name = 'f', rate_mbps = [0, 1e-6], direction = ['down', 'up']"]));
    for row in 0..rows.len() {
        assert_close(
            rows.get("f_delay_s", row),
            (11.0 * 13.6 + 43.2 + 4.5 + (158.5 + 43.0 + 67.5) / 323.0) * 1e-6,
            1e-3,
        );
        assert_close(rows.get("f_throughput_mbps", row), rows.get("f_rate_mbps", row), 1e-6);
        assert_close(rows.get("f_aggregate_mean", row), 1.0, 1e-6);
    }
}

#[test]
fn single_packets_queue_as_pollaczek_and_khinchine_say() {
    // At MCS 0 a packet's exchange, AIFS and mean backoff take 1,655 µs and hardly vary, so the queue is M/D/1.
    let (ppdu_us, service_us) = (43.2 + 106.0 * 13.6, 43.2 + 106.0 * 13.6 + 16.0 + 44.0 + 43.0 + 67.5);
    let flow = "name = 'f', direction = 'up', rate_mbps = [2, 4, 6, 6.5]";
    let rows = solve(&cell("max_aggregate = 1\nclient_buffer = 5000", &["name = 'a', mcs = 0"], &[flow]));
    for row in 0..rows.len() {
        let load = rows.get("f_rate_mbps", row) / 12_000.0 * service_us;
        assert_close(rows.get("f_delay_s", row), (ppdu_us + 0.5 * load * service_us / (1.0 - load)) * 1e-6, 0.1);
    }
}

#[test]
fn overloaded_clients_get_equal_airtime_or_equal_packets() {
    let clients = ["name = 'near', mcs = 11, count = 2", "name = 'far', mcs = 1, count = 2"];
    let flows = ["name = 'n', client = 'near', rate_mbps = 200", "name = 'f', client = 'far', rate_mbps = 200"];
    let rows = solve(&cell("scheduler = ['airtime', 'fifo']", &clients, &flows));
    assert_close(rows.get("near_airtime_share", 0), rows.get("far_airtime_share", 0), 0.01);
    assert_close(rows.get("n_throughput_mbps", 1), rows.get("f_throughput_mbps", 1), 0.01);
    // Half of the time at 143.4 and at 17.2 Mbit/s, less the headers and the gaps between aggregates.
    assert_close(rows.get("throughput_mbps", 0), 0.93 * 0.5 * (143.4 + 17.2), 0.03);
    // Little's law: a packet waits for a full buffer of 1,000, less the places that its own aggregate frees.
    assert_close(rows.get("n_delay_s", 1), 1000.0 * 12_000e-6 / rows.get("throughput_mbps", 1), 0.1);
    for row in 0..2 {
        assert_close(rows.get("f_throughput_mbps", row), 400.0 * (1.0 - rows.get("f_loss_prob", row)), 1e-9);
        assert!((0.95..=1.0).contains(&rows.get("channel_utilisation", row)));
    }
}

#[test]
fn a_full_buffer_bounds_the_delay_and_under_fifo_refuses_everybody() {
    let flows = ["name = 'heavy', client = 'a', rate_mbps = 20", "name = 'light', client = 'b', rate_mbps = 0.01"];
    let clients = ["name = 'a', mcs = 7, count = 12", "name = 'b', mcs = 7"];
    let rows = solve(&cell("scheduler = ['airtime', 'fifo']\nofdma_users = [1, 4]", &clients, &flows));
    for row in 0..rows.len() {
        // Little's law, for 1,000 packets of 12,000 bits.
        assert_close(rows.get("heavy_delay_s", row), 12.0 / rows.get("throughput_mbps", row), 0.1);
        let expected = if rows.text("scheduler", row) == "fifo" { rows.get("heavy_loss_prob", row) } else { 0.0 };
        assert!((rows.get("light_loss_prob", row) - expected).abs() < 1e-3, "row {row}");
    }
}

#[test]
fn a_group_of_no_clients_changes_nothing() {
    let call = "name = 'f', client = 'a', direction = 'both', burst_packets = 4, rate_mbps = [0.5, 2]";
    let alone = solve(&cell("", &["name = 'a', mcs = 7, count = 12"], &[call]));
    let clients = ["name = 'a', mcs = 7, count = 12", "name = 'b', mcs = 7, count = 0"];
    let others = "name = 't', client = 'b', traffic = 'tcp', access_category = 'voice'";
    let for_all = call.replace("'a'", "'*'");
    for flows in [vec![call, others], vec![&for_all]] {
        let rows = solve(&cell("", &clients, &flows));
        for name in ["f_delay_s", "f_delay_p99_s", "channel_utilisation"] {
            (0..2).for_each(|row| assert_close(rows.get(name, row), alone.get(name, row), 1e-4));
        }
    }
}

#[test]
fn delay_and_loss_seldom_fall_with_the_load_until_a_buffer_fills() {
    let (random, mut falls, mut all) = (&mut seeded(3), 0, 0);
    for _ in 0..cases(60) {
        let cell = RandomCell::draw(random);
        if cell.has_tcp() {
            continue;
        }
        let steps = (0..20).map(|step| solve(&cell.sweep(0.2 * 1.12f64.powi(step), "")));
        let has_room =
            |rows: &Rows| cell.flow_names().iter().all(|flow| rows.get(&format!("{flow}_loss_prob"), 0) < 0.01);
        let steps: Vec<Rows> = steps.take_while(has_room).collect();
        for (flow, figure) in
            cell.flow_names().iter().flat_map(|flow| ["delay_s", "delay_p99_s", "loss_prob"].map(|name| (flow, name)))
        {
            let values: Vec<f64> = steps.iter().map(|rows| rows.get(&format!("{flow}_{figure}"), 0)).collect();
            // Larger aggregates are less often lost whole, so what frame errors drop can truly fall.
            let floor = if figure == "loss_prob" { 1e-4 } else { 0.0 };
            falls += values.windows(2).filter(|pair| pair[1] + floor < 0.99 * pair[0]).count();
            all += values.len().saturating_sub(1);
        }
    }
    println!("{falls} of {all} steps fall");
    assert!(100 * falls < all, "{falls} of {all}");
}

#[test]
fn delay_rises_with_the_callers() {
    let text = std::fs::read_to_string(repository("benches/sweeps/hall-searches.toml")).unwrap();
    let mut sweep = Sweep::from_toml(text.split("[search]").next().unwrap()).unwrap();
    let settings = [("far_distance_m", "25,50"), ("call_rate_mbps", "0.5,2"), ("stream_rate_mbps", "0.2,3")];
    for (name, values) in settings.into_iter().chain([("near_count", "{ from = 1, to = 200 }")]) {
        sweep.set(name, values).unwrap();
    }
    let rows = Rows::of(&sweep, &cpu());
    assert!(rows.summary.count(Status::Ok) >= 1598, "{}", rows.summary);
    let key = |row| settings.map(|(name, _)| rows.get(name, row).to_bits());
    let mut order: Vec<usize> = (0..rows.len()).collect();
    order.sort_by_key(|&row| key(row));
    for hall in order.chunks(200) {
        let has_room = |&&row: &&usize| rows.get("call_loss_prob", row).max(rows.get("stream_loss_prob", row)) < 0.01;
        let delays: Vec<f64> = hall.iter().take_while(has_room).map(|&row| rows.get("call_delay_p99_s", row)).collect();
        assert!(delays.is_sorted(), "{delays:?}");
    }
}

#[test]
fn extreme_cells_get_figures_in_range() {
    let clients = ["name = 'a', mcs = [0, 11], count = [1, 900], frame_error_prob = [0, 0.9, 1]"];
    let flows = [
        "name = 'f', direction = ['down', 'both'], rate_mbps = [0, 1, 1e6], packet_bytes = [1, 5000], burst_packets = [1, 10000]",
        "name = 't', traffic = 'tcp', access_category = ['background', 'voice']",
    ];
    let rows = solve(&cell("ap_buffer = [1, 1000000]\nscheduler = ['fifo', 'airtime']", &clients, &flows));
    assert!(10 * rows.summary.count(Status::Ok) > 9 * rows.summary.rows(), "{}", rows.summary);
    for row in (0..rows.len()).filter(|&row| rows.text("status", row) == "ok") {
        let shares =
            ["f_loss_prob", "t_loss_prob", "channel_utilisation", "a_airtime_share"].map(|name| rows.get(name, row));
        assert!(shares.iter().all(|share| (0.0..=1.0 + 1e-9).contains(share)), "{shares:?} in row {row}");
        assert!((0.0..=143.4).contains(&rows.get("throughput_mbps", row)), "row {row}");
        assert!(0.0 < rows.get("f_delay_s", row) && rows.get("f_delay_p95_s", row) <= rows.get("f_delay_p99_s", row));
    }
}

#[test]
fn a_point_owes_nothing_to_threads_or_its_neighbours_and_little_to_instructions() {
    let rows = Rows::of(&halls(300), &cpu().threads(1));
    assert_eq!(rows.batch, Rows::of(&halls(300), &cpu().threads(3)).batch);
    assert_eq!(rows.batch.slice(0, 3), Rows::of(&halls(3), &cpu()).batch);
    for options in instruction_sets() {
        golden::compare(&Rows::of(&halls(300), &options), &rows, &settle_alike);
    }
}

#[test]
fn calls_settle_all_through_their_knee() {
    let client = "name = 'a', streams = 2, count = { from = 30, to = 70 }, distance_m = [5, 12, 20, 30]";
    let flow = "name = 'f', direction = 'both', traffic = 'periodic', packet_bytes = 1200, burst_packets = 6, \
                rate_mbps = { from = 1, to = 2, count = 11 }";
    let rows = solve(&cell("phy = ['80211ax', '80211be']", &[client], &[flow]));
    assert!((0..rows.len()).all(|row| rows.text("status", row) == "ok"), "{}", rows.summary);
}
