//! Both models against ns-3 and `dcf-sim`. With `--nocapture` these tests print the figures of `docs/accuracy.md`.

use std::collections::BTreeMap;

use rand::RngExt;
use rand::seq::IndexedRandom;

use crate::support::figures::{Spread, assert_documented, quantile, text_of};
use crate::support::*;

fn assert_near_modern_ns3(model: &str, has_aggregates: bool) {
    let cells = text_of("tests/golden/ns3-modern.csv");
    let (header, lines) = cells.split_once('\n').unwrap();
    let is_kept = |line: &&str| line.starts_with("poisson") && (line.split(',').nth(4) != Some("1")) == has_aggregates;
    let csv: Vec<&str> = [header].into_iter().chain(lines.lines().filter(is_kept)).collect();
    let is_label = |name: &&str| {
        ["group", "receivers", "traffic", "expect_", "spread_"].iter().any(|label| name.starts_with(label))
    };
    let labels: Vec<&str> = header.split(',').filter(is_label).collect();
    let rows = solve_points(
        &format!("model = '{model}'\nlabels = {labels:?}\nparameters = {{ retry_limit = 'none' }}"),
        &csv.join("\n"),
        &cpu(),
    );
    let [throughput, delay] = ["throughput_mbps", "delay_s"].map(|name| {
        let ns3 = |row| rows.text(&format!("expect_{name}"), row).parse::<f64>().unwrap();
        Spread::of(&(0..rows.len()).map(|row| rows.get(name, row) / ns3(row) - 1.0).collect::<Vec<_>>())
    });
    throughput.assert_within(2.0, 5.0);
    delay.assert_within(8.0, 25.0);
    let what = if has_aggregates { "with aggregates" } else { "one frame at a time" };
    assert_documented(&[format!("| `{model}` | Poisson, {what} | {} | {throughput} | {delay} |", rows.len())]);
}

#[test]
fn aggregates_agree_with_ns3() {
    assert_near_modern_ns3("dcf-aggregate", true);
}

#[test]
fn single_frames_agree_with_ns3() {
    assert_near_modern_ns3("dcf-coupled", false);
}

/// A random cell's settings, and its payload.
fn random_cell(random: &mut Random, has_aggregates: bool) -> (String, f64) {
    let windows =
        [(16, 6), (16, 6), (16, 6), (16, 6), (32, 5), (32, 5), (64, 4), (128, 3), (256, 2), (16, 2), (8, 1), (4, 1)];
    let (window, doublings) = windows.choose(random).unwrap();
    let (mcs, width) = ([1, 4, 7, 11].choose(random).unwrap(), [20, 80].choose(random).unwrap());
    let max_aggregate = if has_aggregates { 1 << random.random_range(1..7) } else { 1 };
    let radio = match has_aggregates || random.random() {
        true => format!("phy=80211ax mcs={mcs} width_mhz={width}"),
        false => format!("phy={}", ["80211a", "80211b"].choose(random).unwrap()),
    };
    let (stations, payload_bits) =
        (log_uniform(random, 1.3, 100.0).round(), log_uniform(random, 1000.0, 12_000.0).round());
    let settings = format!(
        "{radio} stations={stations} window={window} doublings={doublings} payload_bits={payload_bits} retry_limit={} \
         frame_error_prob={} access={} max_aggregate={max_aggregate}",
        ["none", "6"].choose(random).unwrap(),
        [0.0, 0.0, 0.1, 0.3].choose(random).unwrap(),
        if random.random_bool(0.2) { "rts-cts" } else { "basic" },
    );
    (settings, payload_bits * stations)
}

/// For each caution, and for none, the errors in delay of random cells against `dcf-sim`.
fn map_cautions(model: &str, has_aggregates: bool) {
    const FRAMES: f64 = 50_000.0;
    let (random, mut errors) = (&mut seeded(18), BTreeMap::<String, Vec<f64>>::new());
    for _ in 0..cases(200) {
        let (cell, bits_of_all) = random_cell(random, has_aggregates);
        let saturated = eval("dcf-saturated", &cell);
        let rate = random.random_range(0.05..1.5) * saturated.get("throughput_mbps", 0) * 1e6 / bits_of_all;
        // Rounded, so that a solver's last digits cannot choose the simulation's random numbers.
        let rate: f64 = format!("{rate:.3e}").parse().unwrap();
        let buffer = if has_aggregates { log_uniform(random, 8.0, 200.0) } else { log_uniform(random, 2.0, 100.0) };
        // Such a cell carries nothing to take a share of.
        if saturated.get("collision_prob", 0) > 0.97 {
            continue;
        }
        let stations: f64 =
            cell.split(' ').find_map(|setting| setting.strip_prefix("stations=")).unwrap().parse().unwrap();
        let cell = format!("{cell} buffer={} arrival_rate={rate}", buffer.round());
        let simulated = eval("dcf-sim", &format!("{cell} replications=2 seconds={}", FRAMES / (rate * stations)));
        let solved = eval(model, &cell);
        assert_eq!(solved.text("status", 0), "ok", "{cell}");
        let error = 100.0 * (solved.get("delay_s", 0) / simulated.get("delay_s", 0) - 1.0);
        errors.entry(solved.text("caution", 0).into()).or_default().push(error);
    }
    let line = |(caution, errors): (&String, &Vec<f64>)| {
        let [low, median, high] = [0.05, 0.5, 0.95].map(|share| quantile(errors, share));
        let caution = if caution.is_empty() { "none".into() } else { format!("`{caution}`") };
        format!("| `{model}` | {caution} | {} | {median:+.1} % ({low:+.0} to {high:+.0}) |", errors.len())
    };
    if cases(1) == 1 {
        assert_documented(&errors.iter().map(line).collect::<Vec<_>>());
    }
    let (all, plain) = (errors.values().map(Vec::len).sum::<usize>(), &errors[""]);
    let sizes: Vec<f64> = plain.iter().map(|error| error.abs()).collect();
    assert!(2 * plain.len() > all && quantile(&sizes, 0.5) < 6.0 && quantile(&sizes, 0.95) < 30.0, "{errors:?}");
}

#[test]
fn single_frames_without_a_caution_are_near_the_simulation() {
    map_cautions("dcf-coupled", false);
}

#[test]
fn aggregates_without_a_caution_are_near_the_simulation() {
    map_cautions("dcf-aggregate", true);
}

#[test]
fn each_caution_has_a_cell() {
    let cases = [
        ("dcf-coupled", "phy=80211a window=4 doublings=1 stations=10 buffer=10 load=0.4", "small-window"),
        ("dcf-coupled", "stations=100 buffer=50 load=0.42", "overload"),
        ("dcf-coupled", "stations=300 buffer=20 load=0.37", "overload"),
        ("dcf-coupled", "stations=30 buffer=200 load=0.4", "overload"),
        ("dcf-coupled", "stations=5 buffer=20 frame_error_prob=0.3 load=0.28", "frame-errors"),
        ("dcf-coupled", "phy=80211a window=256 stations=10 buffer=10 load=0.1", "large-window"),
        ("dcf-coupled", "stations=20 buffer=10 load=0.42", "knee"),
        ("dcf-coupled", "stations=20 buffer=20 load=0.3", ""),
        ("dcf-aggregate", "phy=80211ax mcs=7 payload_bits=12000 stations=10 buffer=50 load=0.4", "knee"),
        ("dcf-aggregate", "phy=80211ax mcs=7 access_category=voice stations=10 buffer=50 load=0.9", "small-window"),
        ("dcf-aggregate", "phy=80211ax mcs=7 access_category=voice stations=30 buffer=20 load=0.15", "collapse"),
        ("dcf-aggregate", "phy=80211ax mcs=7 access_category=voice stations=30 buffer=20 load=0.04", ""),
        ("dcf-aggregate", "phy=80211ax mcs=7 payload_bits=12000 stations=10 buffer=50 load=0.7", ""),
    ];
    for (model, settings, caution) in cases {
        assert_eq!(eval(model, settings).text("caution", 0), caution, "{settings}");
    }
}
