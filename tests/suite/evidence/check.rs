//! `airsweep check`

use serde_json::Value as Json;

use crate::support::figures::quantile;
use crate::support::{Folder, assert_close, assert_mentions, solve};

fn results_of(sweep: &str, out: &str) -> Folder {
    let folder = Folder::new();
    folder.write("sweep.toml", sweep);
    folder.run(&["run", "sweep.toml", "-o", out, "--backend=cpu"]).exits(0);
    folder
}

fn check(folder: &Folder, arguments: &[&str]) -> Json {
    serde_json::from_str(&folder.run(&[&["check", "--json", "--seconds=3"], arguments].concat()).exits(0).out).unwrap()
}

/// Checks every row of a sweep of `model`, and compares the report with the errors against the same sweep of
/// `dcf-sim`. `cells` must start within [parameters], where each model gets its `own` lines.
fn assert_reports_the_true_errors(model: &str, own: [&str; 2], cells: &str, outputs: &[&str]) {
    let sweep = format!("model = '{model}'\n[parameters]\n{}\n{cells}", own[0]);
    let (modelled, report) = (solve(&sweep), check(&results_of(&sweep, "out"), &["out"]));
    let simulated = solve(&format!("model = 'dcf-sim'\n[parameters]\nseconds = 3\n{}\n{cells}", own[1]));
    assert_eq!(report["sampled"], modelled.len());
    for &name in outputs {
        let found = report["outputs"].as_array().unwrap().iter().find(|found| found["output"] == name).unwrap();
        let error = |row| match (modelled.get(name, row), simulated.get(name, row)) {
            (model, simulation) if name.ends_with("blocking_prob") => model - simulation,
            (model, simulation) => model / simulation - 1.0,
        };
        let sizes: Vec<f64> = (0..modelled.len()).map(|row| error(row).abs()).collect();
        let worst = (0..sizes.len()).max_by(|&a, &b| sizes[a].total_cmp(&sizes[b])).unwrap();
        assert_close(found["median_error"].as_f64().unwrap(), quantile(&sizes, 0.5), 1e-9);
        assert_close(found["worst_error"].as_f64().unwrap(), error(worst), 1e-9);
        assert_eq!(found["worst"][0]["point"], worst);
    }
}

#[test]
fn presets_limits_and_derived_values_reach_the_simulation() {
    let cells = "phy = ['80211b', 'fhss']\nretry_limit = [1, 'none']\nstations = [3, 8]\nload = 0.5\n\
                 [derived]\nbuffer = 'stations - 1'";
    let outputs = ["throughput_mbps", "delay_s", "blocking_prob"];
    assert_reports_the_true_errors("dcf-poisson", ["branch = 'high'", ""], cells, &outputs);
}

#[test]
fn a_saturated_cell_is_simulated_saturated() {
    for cells in ["stations = [2, 12]", "stations = 7"] {
        assert_reports_the_true_errors("dcf-saturated", ["", "traffic = 'saturated'"], cells, &["throughput_mbps"]);
    }
}

#[test]
fn classes_and_their_traffic_reach_the_simulation() {
    let cells = "load = [0.3, 0.5]\nbuffer = 4\nstations = 3\n\
                 [[class]]\nname = 'a'\nretry_limit = [0, 'none']\n\
                 [[class]]\nname = 'b'\ntraffic = 'pairs'\n\
                 [traffic.pairs]\nkind = 'bmap'\nd = [[[-1]], [[0]], [[1]]]";
    let outputs = ["throughput_mbps", "a_delay_s", "b_blocking_prob"];
    assert_reports_the_true_errors("dcf-bursty", ["", "traffic = 'video'"], cells, &outputs);
}

#[test]
fn the_sample_follows_the_seed_and_finds_the_knee() {
    let sweep = "model = 'dcf-poisson'\n[parameters]\nstations = 20\nbuffer = 20\nload = { from = 0.02, to = 0.48, count = 70000 }";
    let folder = results_of(sweep, "out.parquet");
    let report = |seed| check(&folder, &["out.parquet", "--rows=30", "--seed", seed]);
    let first = report("1");
    assert_eq!(first, report("1"));
    assert_ne!(first["outputs"][1]["worst"][0]["point"], report("2")["outputs"][1]["worst"][0]["point"]);
    assert_eq!((&first["rows"], &first["sampled"]), (&70_000.into(), &30.into()));
    assert!(first["outputs"][1]["worst"][0]["parameters"]["load"].as_f64().unwrap() > 0.4, "{first}");
    let text = folder.run(&["check", "out.parquet", "--rows=4", "--seconds=1"]).exits(0).out;
    assert_mentions(&text, &["4 of 70000 rows", "median error", "worst in delay_s", "load"]);
}

#[test]
fn what_has_no_simulation_is_refused_or_left_out() {
    let saturated = |lines: &str| format!("model = 'dcf-saturated'\n{lines}\nparameters.stations = [2, 3]");
    for (sweep, out, cause) in [
        ("model = 'traffic'\nparameters.arrival_rate = 5".into(), "out.parquet", "results of `traffic`"),
        (saturated(""), "out.csv", "Parquet"),
        (saturated("outputs = ['attempt_prob']"), "out.parquet", "none of the columns"),
        (saturated("parameters.backoff = 'didd'"), "out.parquet", "didd"),
    ] {
        assert_mentions(&results_of(&sweep, out).run(&["check", out]).exits(2).err, &[cause]);
    }
    let report = check(&results_of(&saturated("parameters.backoff = ['didd', 'beb']"), "out"), &["out"]);
    assert_eq!((&report["rows"], &report["sampled"]), (&4.into(), &2.into()));
}
