//! `dcf-saturated` against ns-3. With `--nocapture` this prints its figures in `docs/accuracy.md`.

use crate::support::figures::{Spread, assert_documented, text_of};
use crate::support::*;

/// The error in each class's throughput, as a share of ns-3's, over the cells in which every class is saturated.
fn errors(file: &str, classes: &[&str]) -> Vec<Vec<f64>> {
    let text = text_of(&format!("tests/golden/{file}.csv"));
    let header = text.lines().next().unwrap();
    let is_saturated = |line: &&str| line.matches(",saturated,").count() == classes.len();
    let csv: Vec<&str> = [header].into_iter().chain(text.lines().filter(is_saturated)).collect();
    let lacked = ["group", "expect_", "spread_", "buffer", "arrival_rate", "receivers", "traffic"];
    let labels: Vec<&str> = header.split(',').filter(|name| lacked.iter().any(|part| name.contains(part))).collect();
    let tables: String = classes
        .iter()
        .filter_map(|class| Some(format!("[[class]]\nname = '{}'\n", class.strip_suffix('_')?)))
        .collect();
    let rows =
        solve_points(&format!("model = 'dcf-saturated'\nlabels = {labels:?}\n{tables}"), &csv.join("\n"), &cpu());
    let error = |class: &str, row| {
        let ns3: f64 = rows.text(&format!("expect_{class}throughput_mbps"), row).parse().unwrap();
        rows.get(&format!("{class}throughput_mbps"), row) / ns3 - 1.0
    };
    classes.iter().map(|class| (0..rows.len()).map(|row| error(class, row)).collect()).collect()
}

#[test]
fn saturated_throughput_is_near_that_of_ns3() {
    let (alone, classes) = (errors("ns3-modern", &[""]), errors("ns3-modern.classes", &["a_", "b_"]));
    let either = classes.concat();
    assert!(Spread::of(&alone[0]).median < 2.0 && Spread::of(&either).median < 8.0, "{alone:?} {classes:?}");
    let with_errors = errors("ns3-modern.window", &[""]).concat();
    Spread::of(&with_errors).assert_within(3.0, 7.0);
    let cases = [
        ("saturated, one class", &alone[0]),
        ("saturated, with errors in full BlockAck windows, or slow replies", &with_errors),
        ("saturated, each of two classes", &either),
        ("of those, the class with the longer AIFS", &classes[1]),
    ];
    let line =
        |what, errors: &[f64]| format!("| `dcf-saturated` | {what} | {} | {} | - |", errors.len(), Spread::of(errors));
    assert_documented(&cases.map(|(what, errors)| line(what, errors)));
}

#[test]
fn a_lost_frame_holds_one_fast_station_to_what_ns3_carries() {
    let station = "phy=80211ac mcs=9 width_mhz=80 streams=2 payload_bits=12000 stations=1 frame_error_prob=0.3";
    for options in [Some(cpu()), gpu()].into_iter().flatten() {
        let rows = eval_with("dcf-saturated", station, &options);
        assert_close(rows.get("throughput_mbps", 0), 341.0, 0.07);
        assert_close(rows.get("aggregate_mean", 0), 25.2, 0.08);
    }
}
