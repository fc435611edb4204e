use serde_json::Value as Json;

use crate::support::*;

fn indices(sweep: &str, output: &str) -> (Vec<Json>, String) {
    let folder = Folder::new();
    folder.write("sweep.toml", sweep);
    folder.run(&["run", "sweep.toml", "-o", "out.parquet", "--backend", "cpu"]).exits(0);
    let outcome =
        folder.run(&["sensitivity", "out.parquet", "--output", output, "--json", "--chart", "chart.svg"]).exits(0);
    assert_mentions(&std::fs::read_to_string(folder.path("chart.svg")).unwrap(), &[output, "first order"]);
    (serde_json::from_str(&outcome.out).unwrap(), outcome.err)
}

/// Checks the indices of a product of independent factors, given each factor's equally likely values.
fn check_product(found: &[Json], factors: &[(&str, Vec<f64>)], tolerance: f64) {
    let moment =
        |values: &[f64], power| values.iter().map(|value| value.powi(power)).sum::<f64>() / values.len() as f64;
    let ratios: Vec<f64> = factors.iter().map(|(_, values)| moment(values, 2) / moment(values, 1).powi(2)).collect();
    let all: f64 = ratios.iter().product();
    assert!(found.len() == factors.len() && found.is_sorted_by(|a, b| a["total"].as_f64() >= b["total"].as_f64()));
    for ((name, _), ratio) in factors.iter().zip(ratios) {
        let effect = found.iter().find(|effect| effect["parameter"] == *name).unwrap();
        for (index, expected) in
            [("first_order", (ratio - 1.0) / (all - 1.0)), ("total", (ratio - 1.0) * all / ratio / (all - 1.0))]
        {
            let get = |ending: &str| effect[format!("{index}{ending}")].as_f64().unwrap();
            assert!((get("") - expected).abs() < tolerance, "{index} of {name} is {}, not {expected}", get(""));
            assert!((get("_low") - 1e-9..=get("_high") + 1e-9).contains(&expected) && get("_high") - get("_low") < 0.1);
        }
    }
}

/// The M/G/1 wait is ρ/(1 − ρ) · S · (1 + C²)/2. `place` gives the points of each range, from 0 to 1.
fn wait_factors(places: &[f64]) -> [(&'static str, Vec<f64>); 3] {
    let over = |from: f64, to: f64, factor: fn(f64) -> f64| {
        places.iter().map(|place| factor(from + place * (to - from))).collect()
    };
    [
        ("utilisation", over(0.1, 0.9, |rho| rho / (1.0 - rho))),
        ("service_time_s", over(0.001, 0.01, |time| time)),
        ("service_scv", over(0.0, 2.0, |scv| 1.0 + scv)),
    ]
}

fn wait_sweep(range: &str) -> String {
    format!(
        "model = 'bmap-queue'\noutputs = ['wait_s']\n[parameters]\ntraffic = 'poisson'\nservice_scv = {{ from = 0, to = 2{range} }}
        utilisation = {{ from = 0.1, to = 0.9{range} }}\nservice_time_s = {{ from = 0.001, to = 0.01{range} }}\n"
    )
}

#[test]
fn a_saltelli_sample_gives_the_closed_form_for_the_mg1_wait() {
    let (found, warnings) = indices(&(wait_sweep("") + "[sample]\nmethod = 'saltelli'\ncount = 16384"), "wait_s");
    check_product(
        &found,
        &wait_factors(&(0..10_000).map(|step| (f64::from(step) + 0.5) / 1e4).collect::<Vec<_>>()),
        0.01,
    );
    assert_eq!(warnings, "");
}

#[test]
fn a_full_grid_gives_it_exactly() {
    let (found, _) = indices(&wait_sweep(", count = 9"), "wait_s");
    check_product(&found, &wait_factors(&(0..9).map(|step| f64::from(step) / 8.0).collect::<Vec<_>>()), 1e-9);
}

#[test]
fn a_grid_too_large_for_one_pass_gives_it_too() {
    let sweep = "model = 'dcf-saturated'\noutputs = []\nwhere = 'true'\nderived.sifs_us = 'window * payload_bits'
        parameters = { stations = 1, doublings = 0, window = [2, 7], payload_bits = { from = 1, to = 1100000 } }";
    check_product(
        &indices(sweep, "sifs_us").0,
        &[("window", vec![2.0, 7.0]), ("payload_bits", (1..=1_100_000).map(f64::from).collect())],
        1e-9,
    );
}

#[test]
fn failed_rows_are_counted_and_explained() {
    let sweep = "model = 'dcf-saturated'\n[parameters]\nstations = { from = 2, to = 50 }\nwindow = { from = 1, to = 8 }\nfreezing = true\n";
    let (found, warnings) = indices(sweep, "throughput_mbps");
    assert_mentions(&warnings, &["49 of 392 rows failed", "49 invalid"]);
    assert!(found[0]["rows_left_out"] == 49 && found[0]["total_low"].is_null());
    assert_mentions(
        &indices(&format!("{sweep}[sample]\nmethod = 'saltelli'\ncount = 256"), "throughput_mbps").1,
        &["128 invalid", "left out whole"],
    );
}

#[test]
fn a_plain_sample_is_refused_with_advice() {
    let folder = Folder::new();
    folder
        .write("sweep.toml", "model = 'dcf-saturated'\nparameters.stations = { from = 2, to = 50 }\nsample.count = 64");
    folder.run(&["run", "sweep.toml", "-o", "out"]).exits(0);
    assert_mentions(&folder.run(&["sensitivity", "out", "--output", "throughput_mbps"]).exits(2).err, &["saltelli"]);
    assert_mentions(
        &folder.run(&["sensitivity", "out", "--output", "throughput"]).exits(2).err,
        &["did you mean `throughput_mbps`"],
    );
}
