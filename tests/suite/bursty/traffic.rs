use super::reference::{Traffic, expect};
use crate::support::golden::{check, on_cpu};
use crate::support::{Folder, assert_close, assert_mentions, cpu, eval, refusal, seeded, solve};

fn sweep(parameters: &str, definition: &str) -> String {
    format!("model = 'traffic'\n[parameters]\ntraffic = 'x'\n{parameters}\n[traffic.x]\n{definition}")
}

#[test]
fn golden_descriptors() {
    let tolerance = |column: &str, found: f64, expected: f64| match column {
        "lag1_correlation" => (found - expected).abs() <= 1e-10,
        _ => on_cpu(column, found, expected),
    };
    check("traffic", "model = 'traffic'", &cpu(), &tolerance);
}

#[test]
fn two_phase_dispersion_has_its_closed_form_however_slow_or_fast_the_phases() {
    for pace in [1e-12f64, 1e-3, 1.0, 1e3, 1e9] {
        let (up, down, high, low) = (0.2 * pace, 0.8 * pace, 6.0, 1.0);
        let definition =
            format!("kind = 'mmpp'\ngenerator = [[-{up:e}, {up:e}], [{down:e}, -{down:e}]]\nrates = [{high}, {low}]");
        let rows = solve(&sweep("", &definition));
        let excess = 2.0 * 0.8 * 0.2 * 25.0 / (5.0 * pace);
        let reached = if pace < 1e-6 { pace / 2.0 } else { 1.0 + (-pace).exp_m1() / pace };
        expect(&rows, 0, &[("batch_rate", 5.0), ("idc_limit", 1.0 + excess), ("idc_1s", 1.0 + excess * reached)]);
    }
}

#[test]
fn renewal_traffic_is_uncorrelated_and_scales_whole() {
    let erlang = "kind = 'phase-type'\nstart = [1, 0, 0]\ntransitions = [[-6, 6, 0], [0, -6, 6], [0, 0, -6]]";
    for (parameters, rate) in [("lag = [1, 7]", 2.0), ("lag = [1, 7]\narrival_rate = 50", 50.0)] {
        let rows = solve(&sweep(parameters, erlang));
        expect(&rows, 1, &[("batch_rate", rate), ("interarrival_scv", 1.0 / 3.0), ("idc_limit", 1.0 / 3.0)]);
        assert!(rows.column("lag_correlation").iter().all(|correlation| correlation.abs() < 1e-14));
    }
}

#[test]
fn the_correlations_of_all_lags_sum_to_the_dispersion() {
    let mut random = seeded(1);
    for phases in [2, 5, 9] {
        let table = Traffic::random(&mut random, phases, 1, 1.0).table("x");
        let rows =
            solve(&format!("model = 'traffic'\n[parameters]\ntraffic = 'x'\nlag = {{ from = 1, to = 400 }}{table}"));
        let all_lags: f64 = rows.column("lag_correlation").iter().sum();
        expect(&rows, 0, &[("idc_limit", rows.get("interarrival_scv", 0) * (1.0 + 2.0 * all_lags))]);
    }
}

#[test]
fn a_superposition_adds_its_parts_variances() {
    let definition = "kind = 'superposition'\nof = ['video', 'y']\nshares = [3, 2]\n\
                      [traffic.y]\nkind = 'superposition'\nof = ['voice', 'poisson']";
    for rate in [5.0, 500.0] {
        let whole = solve(&sweep(&format!("arrival_rate = {rate}"), definition));
        for column in ["idc_1s", "idc_limit"] {
            let part = |(name, share): (&str, f64)| {
                share * eval("traffic", &format!("traffic={name} arrival_rate={}", share * rate)).get(column, 0)
            };
            expect(&whole, 0, &[(column, [("video", 0.6), ("voice", 0.2), ("poisson", 0.2)].map(part).iter().sum())]);
        }
    }
}

#[test]
fn every_shape_meets_its_rate_on_both_sides_of_each_step() {
    let rows = eval(
        "traffic",
        "traffic=video,voice,poisson max_batch=1,64 arrival_rate={from=1e-3,to=1e7,count=61,scale='log'}",
    );
    for row in 0..rows.len() {
        assert_close(rows.get("batch_rate", row) * rows.get("batch_mean", row), rows.get("arrival_rate", row), 1e-12);
    }
}

#[test]
fn a_rounded_row_is_mended_with_a_warning_and_a_file_is_read() {
    let folder = Folder::new();
    folder.write(
        "fit.toml",
        "kind = 'mmpp'\ngenerator = [[-0.2, 0.2], [0.8, -0.81]]\nrates = [6, 1]\nlog_likelihood = -3.5",
    );
    folder.write("sweep.toml", sweep("", "file = 'fit.toml'"));
    let outcome = folder.run(&["run", "sweep.toml", "-o", "-"]).exits(0);
    assert_mentions(&outcome.err, &["row 2", "-0.8"]);
    let mut lines = outcome.out.lines().map(|line| line.split(','));
    let (_, batch_rate) =
        lines.next().unwrap().zip(lines.next().unwrap()).find(|(name, _)| *name == "batch_rate").unwrap();
    assert_close(batch_rate.parse().unwrap(), 5.0, 1e-14);
}

#[test]
fn faulty_definitions_are_refused_with_their_cause() {
    let cases = [
        ("kind = 'mmpp'\ngenerator = [[-1, 1], [1, -2]]\nrates = [1, 2]", "row 2"),
        ("kind = 'mmpp'\ngenerator = [[1, -1], [1, -1]]\nrates = [1, 2]", "negative"),
        ("kind = 'mmpp'\ngenerator = [[-1, 1], [1]]\nrates = [1, 2]", "ragged"),
        ("kind = 'mmpp'\ngenerator = [[-1, 1], [0, 0]]\nrates = [1, 2]", "reducible"),
        ("kind = 'mmpp'\ngenerator = [[-1, 1], [1, -1]]\nrates = [1]", "needs 2"),
        ("kind = 'mmpp'\ngenerator = [[-1, 1], [1, -1]]\nrates = [0, 0]", "no frames"),
        ("kind = 'mmpp'\ngenerator = []\nrates = []", "1 to 64"),
        ("kind = 'bmap'\nd = [[[-1]]]", "D1"),
        ("kind = 'bmap'\nd = [[[-1]], [[1, 0], [0, 1]]]", "1 phases"),
        ("kind = 'phase-type'\nstart = [0.5, 0.2]\ntransitions = [[-1, 0], [0, -2]]", "sums to"),
        ("kind = 'phase-type'\nstart = [1, 0]\ntransitions = [[-1, 2], [0, -2]]", "row 1"),
        ("kind = 'on-off'\npeak_rate = 1\non_s = 1\noff_s = 1", "dispersion"),
        (
            "kind = 'batch-modulated'\ngenerator = [[-1, 1], [1, -1]]\nsilent = [[0, 2], [0, 0]]\nweights = [1, 1]",
            "negative",
        ),
        ("kind = 'superposition'\nof = ['x']", "itself"),
        ("kind = 'superposition'\nof = ['vidoe']", "`video`"),
        ("kind = 'superposition'\nof = ['video', 'video', 'video', 'video']", "81 phases"),
        ("kind = 'mmp'", "`mmpp`"),
        ("kind = 'on-off'\npeak_rate = 20\non_s = 1\noff_s = 1\n[traffic.video]\nkind = 'mmpp'", "built in"),
    ];
    for (definition, cause) in cases {
        assert_mentions(&refusal(&sweep("arrival_rate = 1", definition)), &[cause]);
    }
}

#[test]
fn built_in_traffic_needs_a_rate() {
    assert_mentions(&refusal("model = 'traffic'"), &["arrival_rate"]);
    let rows = solve(&sweep("", "kind = 'mmpp'\ngenerator = [[0]]\nrates = [4]").replace("'x'", "['x', 'video']"));
    assert_eq!([rows.text("status", 0), rows.text("status", 1)], ["ok", "invalid"]);
}
