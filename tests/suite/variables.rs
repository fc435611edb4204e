//! `[variables]`, `[columns]`, distributions and constant columns.

use airsweep::{Sensitivity, Sweep};

use crate::support::figures::text_of;
use crate::support::golden::{compare, on_gpu};
use crate::support::*;

const SHARED: &str = "model = 'dcf-saturated'
    derived.stations = 'ceil(users / aps)'
    [columns]
    is_fair = 'each_mbps >= 0.25'
    each_mbps = 'throughput_mbps / stations'";

#[test]
fn variables_are_swept_and_columns_follow_from_the_row() {
    let rows =
        solve(&format!("{SHARED}\n[variables]\nusers = [100, -5]\naps = {{ from = 4, to = 5, integer = true }}"));
    assert_eq!(rows.names()[..4], ["point", "users", "aps", "stations"]);
    let direct = eval("dcf-saturated", "stations=25,20").column("throughput_mbps");
    assert_eq!(rows.column("each_mbps")[..2], [direct[0] / 25.0, direct[1] / 20.0]);
    assert_eq!(rows.column("is_fair")[..2], [0.0, 0.0]);
    assert!(rows.text("status", 2) == "invalid" && rows.get("each_mbps", 2).is_nan());
}

#[test]
fn they_come_from_points_and_settings_and_run_again_from_a_footer() {
    let folder = Folder::new();
    folder.write("sites.csv", "site,users\nhall,300\nlab,\n");
    let variables = "[variables]\nusers = { default = 40 }\naps = 3";
    folder.write(
        "sweep.toml",
        format!("points = 'sites.csv'\nlabels = ['site']\noutputs = ['drop_prob']\n{SHARED}\n{variables}"),
    );
    folder.run(&["run", "sweep.toml", "--set", "aps=2,4", "-o", "a.parquet"]).exits(0);
    folder.run(&["run", "a.parquet", "-o", "b.parquet"]).exits(0);
    let rows = Rows { batch: read_parquet(&folder.path("a.parquet")).0, summary: Default::default() };
    assert_eq!(rows.column("stations"), [150.0, 75.0, 20.0, 10.0]);
    assert_eq!(rows.column("is_fair"), [0.0, 0.0, 0.0, 1.0]);
    assert_eq!(read_parquet(&folder.path("b.parquet")).0, rows.batch);
    folder.run(&["plot", "a.parquet", "-x", "aps", "-y", "each_mbps", "-o", "a.svg"]).exits(0);
}

#[test]
fn a_search_over_a_variable_is_confirmed_by_a_column() {
    // `seed` is a simulator's parameter too, and must not reach it.
    let rows = solve(&format!(
        "{SHARED}\nusers_each = 'users / confirmed_aps'\n[variables]\nusers = 100\nseed = -1
        aps = {{ from = 1, to = 3, integer = true }}
        [search]\nover = 'aps'\nfrom = 1\nto = 20\nminimize = 'aps'\nsubject_to = 'each_mbps >= 0.3'"
    ));
    // 15 stations share 4.8 Mbit/s, and 17 share 4.7.
    assert_eq!([rows.get("aps", 0), rows.get("confirmed_aps", 0), rows.get("users_each", 0)], [7.0, 7.0, 100.0 / 7.0]);
    assert_close(rows.get("simulated_each_mbps", 0), rows.get("simulated_throughput_mbps", 0) / 15.0, 1e-12);
    assert_close(rows.get("simulated_each_mbps_ci95", 0), rows.get("simulated_throughput_mbps_ci95", 0) / 15.0, 1e-9);
}

#[test]
fn they_keep_a_sweep_on_the_gpu() {
    let Some(gpu) = gpu() else { return };
    let sweep =
        Sweep::from_toml(&format!("outputs = []\n{SHARED}\n[variables]\nusers = [30, 300]\naps = [1, 2, 3]")).unwrap();
    let rows = Rows::of(&sweep, &gpu);
    compare(&rows, &Rows::of(&sweep, &cpu()), &on_gpu);
    assert_eq!((rows.summary.solved_on().0, rows.summary.solved_again_on_cpu()), ("gpu", 0));
}

#[test]
fn names_that_clash_or_lead_nowhere_are_refused() {
    let doubling: String = (1..30).map(|n| format!("c{n} = 'c{0} + c{0}'\n", n - 1)).collect();
    for (tables, cause) in [
        ("variables.window = 3", "goes under [parameters]"),
        ("variables.drop_prob = 3", "an output of the model"),
        ("variables.'my users' = 3", "only letters"),
        ("variables.status = 3", "a meaning of its own"),
        ("variables.users = {}", "`users` has no default"),
        ("variables.users = 'many'", "must be a number"),
        ("columns.stations = '1'", "already"),
        ("columns = { a = 'b', b = 'a' }", "unknown name `b`"),
        ("columns.a = 'throughput / 2'", "`throughput`"),
        (&format!("[columns]\nc0 = 'stations'\n{doubling}"), "spelled out"),
        ("parameters.slot_us = { distribution = 'normal', mean = 9, std = 1 }", "[sample]"),
        ("sample.count = 4\nparameters.slot_us = { distribution = 'normal', mean = 9, std = 0 }", "`std` above 0"),
        (
            "sample.count = 4\nparameters.slot_us = { distribution = 'triangular', from = 1, mode = 5, to = 2 }",
            "`mode`",
        ),
        ("search = { over = 'window', from = 2, to = 9, maximize = 'window', tolerance = 0 }", "`tolerance`"),
    ] {
        assert_mentions(&refusal(&format!("model = 'dcf-saturated'\nparameters.stations = 3\n{tables}")), &[cause]);
    }
}

#[test]
fn each_distribution_has_its_moments_with_every_method() {
    let root = (2.0 / std::f64::consts::PI).sqrt();
    let laws = [
        ("distribution = 'normal', mean = -3, std = 2", -3.0, 2.0),
        ("distribution = 'normal', mean = 0, std = 1, from = 0", root, (1.0 - root * root).sqrt()),
        // By the Mills ratio.
        ("distribution = 'normal', mean = 0, std = 1, from = 10", 10.098_093, 0.097_187),
        ("distribution = 'lognormal', mean = 5, std = 2", 5.0, 2.0),
        ("distribution = 'triangular', from = 0, mode = 1, to = 4", 5.0 / 3.0, (13.0f64 / 18.0).sqrt()),
        ("distribution = 'normal', mean = 7, std = 3, integer = true", 7.0, (9.0f64 + 1.0 / 12.0).sqrt()),
    ];
    for method in ["sobol", "latin-hypercube", "random", "saltelli"] {
        for (law, mean, std) in laws {
            let sweep = format!(
                "model = 'ethernet'\nparameters.stations = 2\nsample = {{ method = '{method}', count = 32768 }}"
            );
            let values = solve(&format!("{sweep}\nvariables.x = {{ {law} }}")).column("x");
            let moment =
                |power| values.iter().map(|value| (value - mean).powi(power)).sum::<f64>() / values.len() as f64;
            assert!(moment(1).abs() < 0.02 * std && agree(moment(2).sqrt(), std, 0.03, 0.0), "{law} by {method}");
        }
    }
}

#[test]
fn a_draw_that_its_parameter_cannot_take_is_invalid() {
    let rows = solve(
        "model = 'dcf-saturated'\nsample.count = 64
        parameters = { stations = 2, slot_us = { distribution = 'normal', mean = 0, std = 1 } }",
    );
    assert!((0..64).all(|row| (rows.get("slot_us", row) > 0.0) == (rows.text("status", row) == "ok")));
}

/// For y = a + b·c, the variance is that of a, plus μ_c²σ_b² from b alone, plus σ_b²σ_c² from b with c, as μ_b = 0.
#[test]
fn sobol_indices_of_normal_inputs_match_their_closed_form() {
    let folder = Folder::new();
    folder.write(
        "sweep.toml",
        "model = 'ethernet'\nparameters.stations = 2\ncolumns.y = 'a + b * c'\nsample = { method = 'saltelli', count = 16384 }
        [variables]
        a = { distribution = 'normal', mean = 5, std = 1 }
        b = { distribution = 'normal', mean = 0, std = 2 }
        c = { distribution = 'normal', mean = 1, std = 0.5 }",
    );
    folder.run(&["run", "sweep.toml", "-o", "y.parquet"]).exits(0);
    let effects = Sensitivity::new(folder.path("y.parquet"), "y").run().unwrap().effects;
    for (name, first_order, total) in [("a", 1.0, 1.0), ("b", 4.0, 5.0), ("c", 0.0, 1.0)] {
        let effect = effects.iter().find(|effect| effect.parameter == name).unwrap();
        assert!((effect.first_order - first_order / 6.0).abs() < 0.01 && (effect.total - total / 6.0).abs() < 0.01);
    }
}

#[test]
fn a_tolerance_ends_a_search_sooner() {
    let search = |tolerance: &str| {
        solve(&format!(
            "model = 'bmap-queue'\nparameters = {{ traffic = 'poisson', service_time_s = 1 }}
            [search]\nover = 'utilisation'\nfrom = 0.1\nto = 0.99\nmaximize = 'utilisation'\nsubject_to = 'delay_s <= 4'\n{tolerance}"
        ))
    };
    let (rough, fine) = (search("tolerance = 0.02"), search(""));
    assert_close(fine.get("utilisation", 0), 0.75, 1e-6);
    assert!(
        (0.735..=0.75).contains(&rough.get("utilisation", 0))
            && rough.get("evaluations", 0) < fine.get("evaluations", 0)
    );
}

#[test]
fn runs_with_different_constants_have_the_same_columns_and_a_constant_takes_no_room() {
    let names = |settings: &str| eval("dcf-saturated", settings).names().join(" ");
    assert_eq!(names("phy=80211a stations=2,3 window=8"), names("phy=80211a,80211g stations=2 window=8,16"));
    assert!(names("phy=80211a stations=2,3 window=8").starts_with("point phy stations window attempt_prob"));
    let folder = Folder::new();
    let bytes = |constants: &str| {
        folder.write(
            "sweep.toml",
            format!("model = 'dcf-saturated'\n[parameters]\nstations = {{ from = 1, to = 20000 }}\n{constants}"),
        );
        folder.run(&["run", "sweep.toml", "-o", "out.parquet", "--overwrite"]).exits(0);
        std::fs::metadata(folder.path("out.parquet")).unwrap().len()
    };
    assert!(bytes("phy = '80211b'\nwindow = 32\nslot_us = 20") < bytes("") + 3000);
}

#[test]
fn the_example_finds_the_fewest_access_points_that_a_grid_finds() {
    let example = text_of("sweeps/access-points.toml");
    let found = solve(&example);
    let (cells, _) = example.split_once("[search]").unwrap();
    let mut grid = Sweep::from_toml(cells).unwrap();
    grid.set("aps", "{ from = 1, to = 12 }").unwrap().outputs(&["*"]);
    let grid = Rows::of(&grid, &cpu());
    for row in 0..found.len() {
        let serves = |&at: &usize| {
            grid.get("width_mhz", at) == found.get("width_mhz", row)
                && grid.get("call_delay_p99_s", at) <= 0.05
                && grid.get("call_loss_prob", at).max(grid.get("stream_loss_prob", at)) <= 0.01
        };
        let fewest = (0..grid.len()).filter(serves).map(|at| grid.get("aps", at)).fold(f64::INFINITY, f64::min);
        assert!(fewest > 1.0);
        assert_eq!([found.get("aps", row), found.get("confirmed_aps", row)], [fewest; 2]);
    }
}
