//! `dcf-saturated` against ns-3. With `--nocapture` this prints its figures in `docs/accuracy.md`.

use crate::support::*;

/// The error in each class's throughput, as a share of ns-3's, over the cells in which every class is saturated.
fn errors(file: &str, classes: &[&str]) -> Vec<Vec<f64>> {
    let text = std::fs::read_to_string(repository(&format!("tests/golden/{file}.csv"))).unwrap();
    let header = text.lines().next().unwrap();
    let is_saturated = |line: &&str| line.matches(",saturated,").count() == classes.len();
    let csv: Vec<&str> = [header].into_iter().chain(text.lines().filter(is_saturated)).collect();
    let lacked = ["group", "expect_", "spread_", "buffer", "arrival_rate", "receivers", "traffic"];
    let labels: Vec<&str> = header.split(',').filter(|name| lacked.iter().any(|part| name.contains(part))).collect();
    let tables: String =
        classes.iter().filter_map(|class| Some(format!("[[class]]\nname = '{}'\n", class.strip_suffix('_')?))).collect();
    let rows = solve_points(&format!("model = 'dcf-saturated'\nlabels = {labels:?}\n{tables}"), &csv.join("\n"), &cpu());
    let error = |class: &str, row| {
        let ns3: f64 = rows.text(&format!("expect_{class}throughput_mbps"), row).parse().unwrap();
        rows.get(&format!("{class}throughput_mbps"), row) / ns3 - 1.0
    };
    classes.iter().map(|class| (0..rows.len()).map(|row| error(class, row)).collect()).collect()
}

/// The median size of the errors, which the docs must give in a line of their table.
fn documented_median(what: &str, errors: &[f64]) -> f64 {
    let mut sizes: Vec<f64> = errors.iter().map(|error| error.abs()).collect();
    sizes.sort_by(f64::total_cmp);
    let median = sizes[(sizes.len() - 1) / 2].midpoint(sizes[sizes.len() / 2]);
    let [low, high] = [f64::min, f64::max].map(|pick| 100.0 * errors.iter().copied().reduce(pick).unwrap());
    let line = format!("| {what} | {} | {:.1} % ({low:+.1} to {high:+.1}) |", errors.len(), 100.0 * median);
    println!("{line}");
    assert_mentions(&std::fs::read_to_string(repository("docs/accuracy.md")).unwrap(), &[&line]);
    median
}

#[test]
fn saturated_throughput_is_near_that_of_ns3() {
    assert!(documented_median("one class", &errors("ns3-modern", &[""])[0]) < 0.02);
    let classes = errors("ns3-modern.classes", &["a_", "b_"]);
    assert!(documented_median("either of two classes", &classes.concat()) < 0.08);
    documented_median("the one with the shorter AIFS", &classes[0]);
    documented_median("the one with the longer AIFS", &classes[1]);
}
