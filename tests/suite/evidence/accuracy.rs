//! The cell models against ns-3. With `--nocapture` these tests print the figures of `docs/accuracy.md`.

use airsweep::Status;

use crate::support::figures::{assert_documented, quantile, text_of};
use crate::support::{Rows, cpu, solve_points};

/// `model` on the cells of ns-3 that `keep` picks by their traffic, buffer and load. `lacks` are the columns that
/// are no parameters of it.
fn solve_cells(model: &str, lacks: &[&str], keep: impl Fn(&str, &str, &str) -> bool) -> Rows {
    let (cells, sweep) = (text_of("tests/golden/ns3-cell.csv"), text_of("benches/sweeps/dcf-sim.toml"));
    let (header, rows) = cells.split_once('\n').unwrap();
    let is_kept = |row: &&str| matches!(row.split(',').collect::<Vec<_>>()[..], [traffic, _, buffer, _, load, ..] if keep(traffic, buffer, load));
    let csv: Vec<&str> = [header].into_iter().chain(rows.lines().filter(is_kept)).collect();
    let labels: Vec<&str> = header.split(',').skip(5).chain(lacks.iter().copied()).collect();
    let end = if lacks.contains(&"traffic") { sweep.find("[traffic.").unwrap() } else { sweep.len() };
    let tables = &sweep[sweep.find("[parameters]").unwrap()..end];
    let tables = if model == "dcf-sim" { tables.into() } else { tables.replace("seconds = 100", "") };
    let rows = solve_points(&format!("model = '{model}'\nlabels = {labels:?}\n{tables}"), &csv.join("\n"), &cpu());
    assert_eq!(rows.summary.count(Status::Ok), rows.len() as u64, "{}", rows.summary);
    rows
}

/// A column less ns-3's: as a share of it, or for blocking as it is.
fn errors(rows: &Rows, name: &str) -> Vec<f64> {
    let error = |row| {
        let (found, ns3) = (rows.get(name, row), rows.text(&format!("expect_{name}"), row).parse::<f64>().unwrap());
        if name == "blocking_prob" { found - ns3 } else { found / ns3 - 1.0 }
    };
    (0..rows.len()).map(error).collect()
}

fn median_size(errors: &[f64]) -> f64 {
    quantile(&errors.iter().map(|error| error.abs()).collect::<Vec<_>>(), 0.5)
}

/// A line of the table in the docs.
fn table_line(model: &str, traffic: &str, rows: &Rows) -> String {
    let cell = |name: &str| {
        if !rows.names().contains(&name) {
            return "-".into();
        }
        let errors = errors(rows, name);
        let [low, high] = [f64::min, f64::max].map(|pick| errors.iter().copied().reduce(pick).unwrap());
        match name {
            "blocking_prob" => format!("{:.3} ({low:+.3} to {high:+.3})", median_size(&errors)),
            _ => format!("{:.1} % ({:+.1} to {:+.1})", 100.0 * median_size(&errors), 100.0 * low, 100.0 * high),
        }
    };
    let cells = ["throughput_mbps", "delay_s", "blocking_prob"].map(cell).join(" | ");
    format!("| `{model}` | {traffic} | {} | {cells} |", rows.len())
}

#[test]
fn the_simulation_agrees_with_ns3() {
    let rows = solve_cells("dcf-sim", &[], |_, _, _| true);
    let (delays, throughputs) = (errors(&rows, "delay_s"), errors(&rows, "throughput_mbps"));
    let near = delays.iter().filter(|error| error.abs() < 0.12).count();
    assert_eq!(rows.len(), 48);
    assert!(median_size(&delays) < 0.025 && near * 10 >= rows.len() * 9, "{delays:?}");
    assert!(median_size(&throughputs) < 0.01, "{throughputs:?}");
    assert_documented(&[table_line("dcf-sim", "all", &rows), format!("within 12 % of ns-3's delay in {near} of")]);
}

#[test]
fn the_docs_give_the_errors_of_the_formulas() {
    let is_overloaded = |traffic: &str, buffer: &str, load: &str| traffic != "onoff" && (buffer, load) == ("20", "0.8");
    let saturated = solve_cells("dcf-saturated", &["traffic", "buffer", "load"], is_overloaded);
    let mut lines = vec![table_line("dcf-saturated", "overloaded", &saturated)];
    let coupled = solve_cells("dcf-coupled", &["traffic"], |traffic, _, _| traffic == "poisson");
    lines.push(table_line("dcf-coupled", "Poisson", &coupled));
    assert!(median_size(&errors(&coupled, "delay_s")) < 0.025);
    for (model, lacks) in [("dcf-poisson", &["traffic"][..]), ("dcf-bursty", &[])] {
        for (traffic, name) in [("poisson", "Poisson"), ("batch", "batches"), ("onoff", "on-off")] {
            lines.push(table_line(model, name, &solve_cells(model, lacks, |other, _, _| other == traffic)));
        }
    }
    assert_documented(&lines);
}
