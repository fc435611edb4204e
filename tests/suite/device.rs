//! What a GPU does by itself: expanding grids and samples, and stepping searches. And when `auto` takes one.

use airsweep::Sweep;

use crate::support::golden::{compare, on_gpu};
use crate::support::*;

fn on_both(toml: &str) -> Option<(Rows, Rows)> {
    let (gpu, sweep) = (gpu()?, Sweep::from_toml(toml).unwrap());
    Some((Rows::of(&sweep, &gpu), Rows::of(&sweep, &cpu())))
}

#[test]
fn described_points_are_the_hosts() {
    let drawn = "stations = { from = 2, to = 100 }\nwindow = [16, 40, 128]\nload = { from = 0.01, to = 1.5 }";
    let gridded = "load = { from = 0.05, to = 1, count = 7 }\nwindow = [16, 700]\nstations = { from = 1, to = 60 }";
    let cases = [
        ("", gridded),
        ("where = 'stations % 3 != 0'", gridded),
        ("sample = { count = 700, seed = 5 }", drawn),
        ("sample = { count = 150, method = 'saltelli' }", drawn),
        ("sample = { count = 300, method = 'latin-hypercube' }", drawn),
        ("sample = { count = 700 }\nwhere = 'stations * load < 40'", drawn),
        ("sample = { count = 300 }", "stations = 9\narrival_rate = { from = 0.1, to = 500, scale = 'log' }"),
    ];
    for (top, parameters) in cases {
        let toml = format!(
            "model = 'dcf-poisson'\n{top}\n[parameters]\nservice = 'exponential'\nbuffer = [3, 30]\n{parameters}"
        );
        let Some((found, expected)) = on_both(&toml) else { return };
        compare(&found, &expected, &on_gpu);
        assert_eq!(found.column("buffer"), expected.column("buffer"));
        assert!(10 * found.summary.solved_again_on_cpu() < found.summary.rows(), "{toml}\n{}", found.summary);
    }
}

#[test]
fn a_parts_rows_do_not_depend_on_where_it_is_cut() {
    let (Some(_), folder) = (gpu(), Folder::new()) else { return };
    folder.write(
        "sweep.toml",
        "model = 'dcf-poisson'\nsample = { count = 130, grid = ['window', 'buffer'] }
        [parameters]\nservice = 'exponential'\nwindow = [16, 32, 64]\nbuffer = [2, 20]
        stations = { from = 2, to = 30 }\nload = { from = 0.01, to = 0.3 }",
    );
    folder.run(&["run", "sweep.toml", "--backend", "gpu", "-o", "whole.parquet"]).exits(0);
    folder.run(&["run", "sweep.toml", "--backend", "gpu", "-o", "parts", "--part-points", "100"]).exits(0);
    assert_eq!(read_parquet(&folder.path("parts")).0, read_parquet(&folder.path("whole.parquet")).0);
}

/// A goal, the column that it maximises, and whether a row keeps its limits.
type Goal = (&'static str, &'static str, fn(&dyn Fn(&str) -> f64) -> bool);

const GOALS: [Goal; 4] = [
    ("maximize = 'load'\nsubject_to = ['delay_s <= 0.01']", "load", |get| get("delay_s") <= 0.01),
    ("maximize = 'load'\nsubject_to = ['1 / 100 > blocking_prob', 'delay_s < 0.02']", "load", |get| {
        get("blocking_prob") < 0.01 && get("delay_s") < 0.02
    }),
    ("maximize = 'throughput_mbps'\nsubject_to = ['collision_prob <= 0.2']", "throughput_mbps", |get| {
        get("collision_prob") <= 0.2
    }),
    ("maximize = 'load'\nsubject_to = ['delay_s <= 0.0001']", "load", |_| false),
];

#[test]
fn searches_on_the_device_end_where_the_cpus_do() {
    let cells = "stations = [1, 2, 10, 30, 60, 100]\nbuffer = [1, 4, 30]\nwindow = [16, 128]";
    let flagged: Goal =
        ("maximize = 'load'\nsubject_to = ['not bistable', 'delay_s < 0.05']", "load", |get| get("bistable") == 0.0);
    for (model, own, tolerance) in [("dcf-poisson", "service = 'exponential'", 2e-4), ("dcf-coupled", "", 1e-3)] {
        for (goal, objective, is_kept) in GOALS.into_iter().chain((model == "dcf-poisson").then_some(flagged)) {
            let toml = format!(
                "model = '{model}'\n[parameters]\n{cells}\n{own}\n[search]\nconfirm = false\nover = 'load'\nfrom = 0.01\nto = 1.5\n{goal}"
            );
            let Some((found, expected)) = on_both(&toml) else { return };
            for row in 0..found.len() {
                let place = format!("row {row} of\n{toml}");
                assert_eq!(found.text("status", row), expected.text("status", row), "{place}");
                if found.text("status", row) == "ok" {
                    let (own, right) = (found.get(objective, row), expected.get(objective, row));
                    assert!(agree(own, right, tolerance, 0.0), "{own} for {right} in {place}");
                    assert!(is_kept(&|name| found.get(name, row)), "{place}");
                    let is_alike = found.text("binding_limit", row) == expected.text("binding_limit", row);
                    assert!(is_alike || objective != "load", "{place}");
                }
            }
        }
    }
}

#[test]
fn a_search_that_ends_at_a_tipping_point_gives_the_outputs_of_its_own_load() {
    let Some(gpu) = gpu() else { return };
    let cell = "model = 'dcf-poisson'\n[parameters]\nservice = 'exponential'\nbuffer = 30\nwindow = 16";
    let search = "[search]\nconfirm = false\nover = 'load'\nfrom = 0.01\nto = 1.5\nmaximize = 'load'\nsubject_to = 'delay_s <= 0.05'";
    let found =
        Rows::of(&Sweep::from_toml(&format!("{cell}\nstations = {{ from = 30, to = 200 }}\n{search}")).unwrap(), &gpu);
    let line = |row| format!("{},{}\n", found.get("stations", row), found.get("load", row));
    let exact =
        solve_points(cell, &format!("stations,load\n{}", (0..found.len()).map(line).collect::<String>()), &cpu());
    for name in ["attempt_prob", "delay_s", "bistable"] {
        found.column(name).into_iter().zip(exact.column(name)).for_each(|(own, right)| assert_close(own, right, 1e-8));
    }
}

#[test]
fn a_search_on_the_device_reads_back_only_its_answers() {
    let (Some(_), folder) = (gpu(), Folder::new()) else { return };
    folder.write(
        "own.toml",
        "model = 'dcf-coupled'\noutputs = ['delay_s']\nparameters = { stations = [2, 5, 10, 20], buffer = 5 }
        search = { confirm = false, over = 'load', from = 0.01, to = 1, maximize = 'load', subject_to = ['delay_s <= 0.005'] }",
    );
    let out = folder.run(&["bench", "own.toml", "--software-gpu"]).exits(0).out;
    // A marker, the delay, the three outputs that cautions read, and the three words of an answer.
    assert_eq!(out.lines().last().unwrap().split(" | ").nth(4), Some("32"), "{out}");
}

#[test]
fn auto_goes_by_the_work_in_a_plan() {
    let folder = Folder::new();
    for (model, parameters, reason) in [
        ("dcf-poisson", "stations = 5\nbuffer = 200\nload = [0.1, 0.2]", "too few to keep a GPU busy"),
        ("dcf-poisson", "stations = 5\nbuffer = 5\nload = { from = 0, to = 1, count = 9000 }", "too little"),
        ("dcf-saturated", "stations = { from = 1, to = 1000000 }\nwindow = { from = 16, to = 999 }", "so quick"),
        ("dcf-coupled", "stations = 50\nbuffer = 50\nload = { from = 0, to = 1, count = 10000000 }", "has a shader"),
        ("ethernet", "", "no shader"),
    ] {
        let sweep = match parameters {
            "" => std::fs::read_to_string(repository("sweeps/ethernet.toml")).unwrap(),
            _ => format!("model = '{model}'\n[parameters]\n{parameters}"),
        };
        folder.write("sweep.toml", sweep);
        assert_mentions(&folder.run(&["plan", "sweep.toml"]).exits(0).out, &["auto", reason]);
    }
}

#[test]
fn bench_gives_the_worst_error_of_each_kernel() {
    let (Some(_), folder) = (gpu(), Folder::new()) else { return };
    folder.write("own.toml", "model = 'dcf-saturated'\n[parameters]\nstations = [1, 5, 40]\nbackoff = ['beb', 'didd']");
    let out = folder.run(&["bench", "own.toml", "--software-gpu", "--errors-only"]).exits(0).out;
    let rows: Vec<Vec<&str>> =
        out.lines().filter(|line| line.starts_with("| dcf-")).map(|line| line.split(" | ").collect()).collect();
    let is_rounding = |cell: &str| cell.trim_end_matches(" %").parse().is_ok_and(|percent: f64| percent < 10.0);
    assert!(rows.len() == 2 && rows.iter().all(|row| row[1] == "3" && is_rounding(row[2])), "{out}");
    assert!(out.contains("on the CPU") && !out.contains("points/s"), "{out}");
}
