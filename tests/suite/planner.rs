use airsweep::{Status, Sweep};

use crate::support::*;

fn saturated(rest: &str) -> String {
    format!("model = 'dcf-saturated'\n{rest}")
}

fn values_of(name: &str, range: &str) -> Vec<f64> {
    solve(&saturated(&format!("[parameters]\nstations = 3\n{name} = {range}"))).column(name)
}

#[test]
fn the_last_parameter_varies_fastest() {
    let rows =
        solve(&saturated("[parameters]\nwindow = [16, 64]\npayload_bits = 100\nstations = { from = 1, to = 3 }"));
    assert_eq!(rows.names()[..5], ["point", "window", "payload_bits", "stations", "attempt_prob"]);
    assert_eq!(rows.column("point"), [0.0, 1.0, 2.0, 3.0, 4.0, 5.0]);
    assert_eq!(rows.column("window"), [16.0, 16.0, 16.0, 64.0, 64.0, 64.0]);
    assert_eq!(rows.column("stations"), [1.0, 2.0, 3.0, 1.0, 2.0, 3.0]);
}

#[test]
fn every_point_of_a_large_grid_is_in_its_place() {
    let rows = solve(&saturated(
        "outputs = []\n[parameters]\nwindow = { from = 2, to = 80 }\ndoublings = [0, 1, 2]\nstations = { from = 1, to = 371 }",
    ));
    assert_eq!(rows.len(), 79 * 3 * 371);
    for row in 0..rows.len() {
        let expected = [row, 2 + row / (3 * 371), row / 371 % 3, 1 + row % 371].map(|value| value as f64);
        assert_eq!(["point", "window", "doublings", "stations"].map(|name| rows.get(name, row)), expected);
    }
}

#[test]
fn ranges_give_the_values_that_one_would_type() {
    assert_eq!(values_of("sifs_us", "{ from = 0.1, to = 0.7, step = 0.2 }"), [0.1, 0.3, 0.5, 0.7]);
    assert_eq!(values_of("sifs_us", "{ from = 1, to = 2, step = 0.4 }"), [1.0, 1.4, 1.8]);
    assert_eq!(values_of("sifs_us", "{ from = 2, to = 1, step = -0.5 }"), [2.0, 1.5, 1.0]);
    assert_eq!(values_of("sifs_us", "{ from = 0, to = 1, step = 0.3333333333333333 }").last(), Some(&1.0));
    assert_eq!(values_of("sifs_us", "{ from = 0.01, to = 10, count = 4, scale = 'log' }"), [0.01, 0.1, 1.0, 10.0]);
    assert_eq!(values_of("sifs_us", "{ from = 0.1, to = 0.9, count = 17 }")[..5], [0.1, 0.15, 0.2, 0.25, 0.3]);
    assert_eq!(values_of("sifs_us", "{ from = 3, to = 9, count = 1 }"), [3.0]);
    assert_eq!(values_of("window", "{ from = 2, to = 4, count = 50 }"), [2.0, 3.0, 4.0]);
    assert_eq!(values_of("window", "{ from = 16.0, to = 128, count = 4, scale = 'log' }"), [16.0, 32.0, 64.0, 128.0]);
}

#[test]
fn a_trillion_points_are_counted_without_being_listed() {
    let range = "{ from = 1, to = 10000 }";
    let sweep = saturated(&format!("[parameters]\nstations = {range}\nwindow = {range}\npayload_bits = {range}"));
    assert_eq!(Sweep::from_toml(&sweep).unwrap().plan().unwrap().points(), 1_000_000_000_000);
}

#[test]
fn a_preset_can_be_swept_and_overridden() {
    let rows = eval("dcf-saturated", "stations=1 phy=80211b,80211a");
    assert_close(rows.get("attempt_prob", 0), 2.0 / 33.0, 1e-13);
    assert_close(rows.get("attempt_prob", 1), 2.0 / 17.0, 1e-13);
    assert_close(eval("dcf-saturated", "stations=1 phy=80211a window=7").get("attempt_prob", 0), 0.25, 1e-13);
}

#[test]
fn set_keeps_the_order_of_the_axes() {
    let mut sweep = Sweep::from_toml(&saturated("[parameters]\nwindow = [8, 16]\nstations = [1, 2]")).unwrap();
    let rows = Rows::of(sweep.set("window", "32,64").unwrap(), &cpu());
    assert_eq!(rows.column("window"), [32.0, 32.0, 64.0, 64.0]);
    let mut zipped = Sweep::from_toml(&saturated(
        "zip = [['window', 'stations']]\nparameters = { window = [8, 16], stations = [1, 2] }",
    ))
    .unwrap();
    assert_eq!(Rows::of(zipped.set("window", 64).unwrap(), &cpu()).column("stations"), [1.0, 2.0]);
}

#[test]
fn a_points_file_varies_slowest_and_keeps_its_bad_rows() {
    let csv = "site,stations,window\nlab,5,\nhall,0,16\nroof,2.5,16\n";
    let rows = solve_points(&saturated("labels = ['site']\n[parameters]\ndoublings = [1, 2]"), csv, &cpu());
    assert_eq!(
        (0..6).map(|row| rows.text("site", row)).collect::<Vec<_>>(),
        ["lab", "lab", "hall", "hall", "roof", "roof"]
    );
    assert_eq!((rows.get("window", 0), rows.summary.count(Status::Invalid)), (32.0, 4));
    assert!(rows.get("throughput_mbps", 2).is_nan());
    assert_mentions(rows.summary.first_failure(Status::Invalid).unwrap(), &["point 2", "stations = 0", "from 1 to"]);
}

#[test]
fn zip_where_derived_and_outputs_work_together() {
    let rows = solve(&saturated(
        "zip = [['window', 'payload_bits']]
        where = \"stations * doublings <= 50 and access != 'rts-cts'\"
        outputs = ['service_time_s', 'attempt_prob']
        [parameters]
        window = [16, 32, 48]
        stations = [5, 10]
        payload_bits = [100, 200, 300]
        [derived]
        doublings = 'log2(1024 / window)'",
    ));
    assert_eq!(
        rows.names(),
        [
            "point",
            "window",
            "payload_bits",
            "stations",
            "doublings",
            "service_time_s",
            "attempt_prob",
            "caution",
            "status"
        ]
    );
    assert_eq!(rows.column("point"), [0.0, 2.0, 3.0, 4.0, 5.0]);
    assert_eq!(rows.column("payload_bits"), [100.0, 200.0, 200.0, 300.0, 300.0]);
    assert_eq!(rows.column("doublings")[..3], [6.0, 5.0, 5.0]);
    assert_eq!(rows.text("status", 3), "invalid");
    let direct = eval("dcf-saturated", "window=32 payload_bits=200 stations=10 doublings=5");
    assert_eq!(rows.get("service_time_s", 2), direct.get("service_time_s", 0));
}

#[test]
fn expressions_follow_the_usual_rules() {
    let cases = [
        ("2 + 3 * 4 - 6 / 3 - 1", 11.0),
        ("20 + -2^2", 16.0),
        ("2^3^2", 512.0),
        ("2 ** -1", 0.5),
        ("(1 + 2) * stations % 4", 1.0),
        ("if(not stations > 5 and window == 32, 1e1, 2)", 10.0),
        ("max(sqrt(16), min(3, 9)) + floor(.5) + ceil(1.2) + abs(-1) + ln(exp(1))", 8.0),
        ("if(retry_limit == none or false, 7, 0)", 7.0),
        ("difs_us - 2 * Slot_us", 10.0),
    ];
    for (expression, expected) in cases {
        let rows = solve(&saturated(&format!(
            "[parameters]\nstations = 3\ndifs_us = 50\n[derived]\nsifs_us = '{expression}'"
        )));
        assert_close(rows.get("sifs_us", 0), expected, 1e-15);
    }
}

fn sample(method: &str, count: usize, seed: u64) -> Rows {
    solve(&saturated(&format!(
        "outputs = []
        [parameters]
        sifs_us = {{ from = 0, to = 1 }}
        difs_us = {{ from = 1, to = 100, scale = 'log' }}
        stations = {{ from = 1, to = 4 }}
        access = ['basic', 'rts-cts']
        [sample]
        method = '{method}'
        count = {count}
        seed = {seed}"
    )))
}

fn occupied(cells: impl Iterator<Item = usize>) -> usize {
    cells.collect::<std::collections::HashSet<_>>().len()
}

#[test]
fn sobol_and_latin_samples_are_stratified() {
    for (method, count) in [("sobol", 1024), ("latin-hypercube", 1000)] {
        let rows = sample(method, count, 7);
        assert_eq!(occupied(rows.column("sifs_us").iter().map(|unit| (unit * count as f64) as usize)), count);
        assert_eq!(
            occupied(rows.column("difs_us").iter().map(|value| (value.log10() / 2.0 * count as f64) as usize)),
            count
        );
        assert_eq!(rows.column("stations").iter().filter(|&&stations| stations == 4.0).count(), count / 4);
        assert_eq!((0..count).filter(|&row| rows.text("access", row) == "basic").count(), count / 2);
    }
    let rows = sample("sobol", 1024, 7);
    let square =
        |row| (rows.get("sifs_us", row) * 32.0) as usize * 32 + (rows.get("difs_us", row).log10() * 16.0) as usize;
    assert_eq!(occupied((0..1024).map(square)), 1024);
}

#[test]
fn a_sample_point_depends_only_on_the_seed_and_its_index() {
    for method in ["sobol", "random", "saltelli"] {
        let (few, many) = (sample(method, 10, 3), sample(method, 3000, 3));
        assert_eq!(few.batch, many.batch.slice(0, few.len()));
        assert_ne!(few.batch, sample(method, 10, 4).batch);
        assert!((many.column("sifs_us").iter().sum::<f64>() / many.len() as f64 - 0.5).abs() < 0.02);
    }
    assert_eq!(sample("saltelli", 10, 3).len(), 10 * (4 + 2));
}

#[test]
fn a_sample_can_be_repeated_over_a_grid() {
    let rows = solve(&saturated(
        "[parameters]\nstations = { from = 1, to = 99 }\nwindow = [8, 16]\n[sample]\ncount = 5\ngrid = ['window']",
    ));
    assert_eq!(rows.column("window"), [[8.0; 5], [16.0; 5]].concat());
    assert_eq!(rows.column("stations")[..5], rows.column("stations")[5..]);
}

#[test]
fn bad_sweeps_are_refused_with_their_line_and_cause() {
    let deep = format!("where = '{}1{}'\n[parameters]\nstations = 2", "(".repeat(100), ")".repeat(100));
    let cases: [(&str, &[&str]); 22] = [
        ("[parameters]\nstations = 5\ncw_min = 31", &["sweep:4", "did you mean `window = 32`"]),
        ("[parameters]\nstatoins = 5", &["sweep:3", "did you mean `stations`"]),
        ("[paramters]\nstations = 5", &["sweep:2", "did you mean `parameters`"]),
        ("stations = 5", &["sweep:2", "under [parameters]"]),
        ("[parameters]\nstations = 5\noutputs = ['x']", &["sweep:4", "above the first table"]),
        ("[parameters]\nwindow = 8", &["`stations`", "must be given"]),
        ("[parameters]\nstations = [\n1,\n0]", &["sweep:5", "from 1 to", "not 0"]),
        ("[parameters]\nstations = 2.5", &["an integer"]),
        ("[parameters]\nstations = []", &["empty"]),
        ("[parameters]\nstations = 2\nsifs_us = nan", &["sweep:4", "must be a number"]),
        ("[parameters]\nstations = 2\naccess = 'rtscts'", &["did you mean `rts-cts`"]),
        ("[parameters]\nstations = 2\nsifs_us = { from = 1, to = 2 }", &["`step` or `count`"]),
        ("[parameters]\nstations = { from = 5, to = 2 }", &["never takes"]),
        ("[parameters]\nstations = 2\nsifs_us = { from = 0, to = 2, count = 3, scale = 'log' }", &["above zero"]),
        ("[parameters]\nstations = 2\nsifs_us = { from = 0, to = 1, step = 1e-300 }", &["limit"]),
        (
            "[parameters]\nstations = { from = 1, to = 1e6 }\nwindow = { from = 1, to = 1e6 }\nack_bits = { from = 1, to = 1e6 }",
            &["limit"],
        ),
        ("[parameters]\nstations = 0,5", &["sweep:3", "decimal point"]),
        ("outputs = ['thruput_mbps']\n[parameters]\nstations = 2", &["sweep:2", "did you mean `throughput_mbps`"]),
        ("zip = [['stations', 'window']]\n[parameters]\nstations = [1, 2]\nwindow = [4, 8, 16]", &["2 and 3 values"]),
        ("[derived]\nstations = 'window'\nwindow = 'stations'", &["derived from itself"]),
        ("where = '1 < stations < 9'\n[parameters]\nstations = 2", &["sweep:2", "do not chain"]),
        (&deep, &["nest deeper"]),
    ];
    for (rest, parts) in cases {
        assert_mentions(&refusal(&saturated(rest)), parts);
    }
    assert_mentions(&refusal("model = 'dcf-poison'"), &["sweep:1", "did you mean `dcf-poisson`"]);
    let cell = "model = 'dcf-poisson'\n[parameters]\nstations = 2\nbuffer = 2\n";
    assert_mentions(&refusal(cell), &["`load` or `arrival_rate`"]);
    assert_mentions(&refusal(&format!("{cell}load = 1\narrival_rate = 2")), &["sweep:6", "not both"]);
    assert_mentions(&refusal(&format!("outputs = ['arrival_rate']\n{cell}load = 1")), &["does not give"]);
}
