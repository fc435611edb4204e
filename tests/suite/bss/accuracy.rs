//! With `--nocapture` these print the figures of `docs/models/bss.md`, which are those of `AIRSWEEP_TEST_SCALE=20`.

use std::collections::HashMap;

use super::cell;
use super::random::RandomCell;
use crate::support::figures::{Spread, text_of};
use crate::support::*;

const FIGURES: [&str; 3] = ["throughput_mbps", "delay_s", "delay_p99_s"];

#[test]
fn access_points_agree_with_ns3() {
    let (expected, mut cells) = (text_of("tests/golden/ns3-bss/expected.csv"), HashMap::new());
    let mut errors = [const { Vec::new() }; 3];
    for line in expected.lines().skip(1).map(|line| line.split(',').collect::<Vec<_>>()) {
        let toml = || text_of(&format!("tests/golden/ns3-bss/{}.toml", line[0])).replace("bss-sim", "bss");
        let rows = cells.entry(line[0]).or_insert_with(|| solve(&toml()));
        for ((name, column), errors) in FIGURES.iter().zip([2, 4, 6]).zip(&mut errors) {
            errors.extend(line[column].parse().map(|ns3: f64| rows.get(&format!("{}_{name}", line[1]), 0) / ns3 - 1.0));
        }
    }
    assert_eq!(errors.each_ref().map(Vec::len), [90, 80, 80]);
    for ((name, (median, high)), errors) in FIGURES.iter().zip([(2.0, 10.0), (12.0, 35.0), (18.0, 50.0)]).zip(errors) {
        assert!(errors.iter().all(|error| error.is_finite()));
        println!("{name}: {}", Spread::of(&errors));
        Spread::of(&errors).assert_within(median, high);
    }
}

#[test]
fn random_cells_agree_with_the_simulator() {
    // A window of TCP takes many round trips to forget its start.
    const PACKETS: [f64; 2] = [6e5, 2e6];
    // Each flow's three errors, and whether its row has a caution.
    let (random, mut flows, mut unsettled) = (&mut seeded(24), Vec::new(), 0);
    for _ in 0..cases(100) {
        let cell = RandomCell::draw(random);
        let solved = solve(&cell.sweep(1.0, ""));
        if solved.text("status", 0) != "ok" {
            unsettled += 1;
            continue;
        }
        let of_tcp = cell
            .flow_names()
            .last()
            .filter(|_| cell.has_tcp())
            .map(|flow| solved.get(&format!("{flow}_throughput_mbps"), 0));
        let seconds = PACKETS[usize::from(cell.has_tcp())] / (cell.packets + 130.0 * of_tcp.unwrap_or(0.0));
        let seconds = seconds.clamp(8.0, 400.0).round();
        let simulated =
            solve(&cell.sweep(1.0, &format!("seconds = {seconds}\nreplications = 1")).replace("'bss'", "'bss-sim'"));
        for flow in cell.flow_names() {
            let errors = FIGURES
                .map(|name| format!("{flow}_{name}"))
                .map(|name| solved.get(&name, 0) / simulated.get(&name, 0) - 1.0);
            // A flow that is starved outright has no simulated delay.
            flows.push((
                errors.map(|error| if error.is_finite() { error } else { 9.0 }),
                !solved.text("caution", 0).is_empty(),
            ));
        }
    }
    assert!(100 * unsettled <= cases(100), "{unsettled} cells did not settle");
    let spreads = |all: bool| {
        let kept = flows.iter().filter(|(_, has_caution)| all || !has_caution);
        [0, 1, 2].map(|figure| Spread::of(&kept.clone().map(|(errors, _)| errors[figure]).collect::<Vec<_>>()))
    };
    let with_caution = |holds: fn(f64) -> bool| {
        let kept = flows.iter().filter(|(errors, _)| holds(1.0 + errors[1]));
        (kept.clone().filter(|(_, has_caution)| *has_caution).count(), kept.count())
    };
    let [every, far, near] =
        [|_| true, |ratio| !(0.5..2.0).contains(&ratio), |ratio: f64| (ratio - 1.0).abs() < 0.1].map(with_caution);
    println!(
        "with a caution: {every:?} of all, {far:?} of those off by a factor of two, {near:?} of those within 10 %"
    );
    let [plain, all] = [false, true].map(spreads);
    for (name, spreads) in [("no caution", &plain), ("all", &all)] {
        println!("{name}: {}", spreads.each_ref().map(Spread::to_string).join(" | "));
    }
    // These guard what the manual reports, with room for the chance of the draw.
    let limits = [(2.0, 10.0), (12.0, 35.0), (18.0, 50.0), (2.0, 10.0), (12.0, 40.0), (18.0, 50.0)];
    plain.iter().chain(&all).zip(limits).for_each(|(spread, (median, high))| spread.assert_within(median, high));
    assert!(10 * far.0 >= 9 * far.1 && 2 * near.0 < near.1);
}

#[test]
fn cells_that_need_a_rule_of_their_own_agree_with_the_simulator() {
    let cases = [
        // Under OFDMA, `fifo` still keeps a call behind its own client's download.
        (
            "scheduler = 'fifo'\nofdma_users = 4",
            "name = 'a', mcs = 7, count = 4",
            vec!["name = 'f', rate_mbps = 0.2", "name = 't', traffic = 'tcp'"],
        ),
        // Periodic packets gather while their sender waits, though its TXOP then ends after one aggregate.
        (
            "width_mhz = 80",
            "name = 'a', mcs = 11, count = 5",
            vec![
                "name = 'f', direction = 'up', access_category = 'video', traffic = 'periodic', packet_bytes = 200, rate_mbps = 3",
            ],
        ),
        // Other packets share a client's buffer with its upload, and cut the window.
        (
            "",
            "name = 'a', mcs = 2",
            vec![
                "name = 'f', direction = 'up', packet_bytes = 200, rate_mbps = 5",
                "name = 't', direction = 'up', traffic = 'tcp'",
            ],
        ),
        // A burst that needs several aggregates fills them, however short its queue's others are.
        (
            "phy = '80211n'\nscheduler = 'fifo'",
            "name = 'a', mcs = 2, count = 10",
            vec!["name = 'f', rate_mbps = 0.45, burst_packets = 20", "name = 'g', rate_mbps = 0.4"],
        ),
        // Each client ahead is served until none of its packets is lost.
        (
            "scheduler = 'fifo'\nwidth_mhz = 80",
            "name = 'a', mcs = 7, count = 10, frame_error_prob = 0.2",
            vec!["name = 'f', rate_mbps = 15"],
        ),
    ];
    for (parameters, client, flows) in cases {
        let simulated = cell(&format!("{parameters}\nseconds = 30"), &[client], &flows).replace("'bss'", "'bss-sim'");
        let (solved, simulated) = (solve(&cell(parameters, &[client], &flows)), solve(&simulated));
        assert_close(solved.get("f_delay_s", 0), simulated.get("f_delay_s", 0), 0.35);
    }
}

#[test]
fn a_client_with_two_links_gets_round_older_ones_that_crowd_the_first() {
    let clients = [
        "name = 'new', mcs = 6, streams = 2, count = 8",
        "name = 'old', phy = '80211ax', mcs = 4, streams = 2, count = 15",
    ];
    let flows = [
        "name = 'f', client = 'new', rate_mbps = 8, burst_packets = 20",
        "name = 'g', client = 'old', rate_mbps = 20, burst_packets = 20",
    ];
    let sweep = cell("phy = '80211be'\nwidth_mhz = 80\nlinks = 2\nscheduler = 'fifo'", &clients, &flows);
    let [solved, simulated] =
        [solve(&sweep), solve(&sweep.replace("'bss'", "'bss-sim'"))].map(|rows| rows.get("f_delay_s", 0));
    // The older clients wait some ten times as long.
    assert!((0.5..2.0).contains(&(solved / simulated)), "{solved} against {simulated}");
}

#[test]
fn tcp_agrees_with_the_simulator_alone_and_with_frame_errors() {
    // Segments and ACKs take turns, and a lost segment holds up the ACKs of all behind it.
    for client in ["name = 'a', mcs = 3", "name = 'a', mcs = 9, count = 2, frame_error_prob = 0.2"] {
        let sweep = cell("width_mhz = 80\ntcp_window_bytes = 65536", &[client], &["name = 't', traffic = 'tcp'"]);
        let (solved, simulated) = (solve(&sweep), solve(&sweep.replace("'bss'", "'bss-sim'")));
        assert_close(solved.get("t_throughput_mbps", 0), simulated.get("t_throughput_mbps", 0), 0.12);
        assert_close(solved.get("t_delay_s", 0), simulated.get("t_delay_s", 0), 0.25);
    }
}
