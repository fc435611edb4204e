use airsweep::{Status, Sweep};
use rand::RngExt;

use crate::support::reference_cell::{HEADER, ReferenceCell};
use crate::support::*;

const POISSON: &str = "model = 'dcf-poisson'";

type Row<'a> = &'a dyn Fn(&str) -> f64;

/// A goal, as a search states it, and as the merit of a row that meets its limits.
struct Goal {
    toml: &'static str,
    merit: fn(Row) -> Option<f64>,
}

const GOALS: [Goal; 5] = [
    Goal { toml: "maximize = 'throughput_mbps'", merit: |get| Some(get("throughput_mbps")) },
    Goal {
        toml: "maximize = 'load'\nsubject_to = ['delay_s <= 0.02']",
        merit: |get| (get("delay_s") <= 0.02).then(|| get("load")),
    },
    Goal {
        toml: "maximize = 'throughput_mbps'\nsubject_to = ['blocking_prob < 0.01', 'not bistable']",
        merit: |get| (get("blocking_prob") < 0.01 && get("bistable") == 0.0).then(|| get("throughput_mbps")),
    },
    Goal {
        toml: "minimize = 'delay_s / throughput_mbps'",
        merit: |get| Some(-get("delay_s") / get("throughput_mbps")),
    },
    Goal {
        toml: "maximize = 'throughput_mbps'\nsubject_to = ['load < 0.2 or load > 0.9']",
        merit: |get| (get("load") < 0.2 || get("load") > 0.9).then(|| get("throughput_mbps")),
    },
];

#[test]
fn searches_are_feasible_and_as_good_as_a_fine_scan() {
    let mut random = seeded(21);
    let (mut evaluations, mut faults) = (Vec::new(), Vec::new());
    for _ in 0..cases(60) {
        let exact = random.random_bool(0.3);
        let cell = ReferenceCell {
            window: 1 << random.random_range(3..8),
            ..ReferenceCell::random(&mut random, 300.0, if exact { 10.0 } else { 100.0 }, exact)
        };
        let branch = if random.random_bool(0.8) { "low" } else { "high" };
        let points = HEADER.replace("load,", "") + &cell.line(7.0, branch).replace(",7e0", "");
        let scan = solve_points(
            &format!("{POISSON}\n[parameters]\nload = {{ from = 0.01, to = 1.5, count = 20000 }}"),
            &points,
            &cpu(),
        );
        for goal in &GOALS {
            let found = solve_points(
                &format!("{POISSON}\n[search]\nconfirm = false\nover = 'load'\nfrom = 0.01\nto = 1.5\n{}", goal.toml),
                &points,
                &cpu(),
            );
            let merit = |rows: &Rows, row| (goal.merit)(&|name| rows.get(name, row)).filter(|merit| !merit.is_nan());
            let best = (0..scan.len()).filter_map(|row| merit(&scan, row)).reduce(f64::max);
            match (merit(&found, 0), best) {
                (None, None) if found.text("status", 0) == "infeasible" => {}
                (Some(merit), Some(best)) if merit >= best - 1e-6 * best.abs() => {
                    evaluations.push(found.get("evaluations", 0))
                }
                other => {
                    faults.push(format!("{other:?} at {}: {} on {branch} of {cell:?}", found.get("load", 0), goal.toml))
                }
            }
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
    evaluations.sort_by(f64::total_cmp);
    let mean = evaluations.iter().sum::<f64>() / evaluations.len() as f64;
    println!(
        "evaluations: mean {mean:.1}, 90th percentile {}, most {}",
        evaluations[evaluations.len() * 9 / 10],
        evaluations[evaluations.len() - 1]
    );
    assert!(mean <= 55.0 && evaluations[evaluations.len() * 9 / 10] <= 62.0);
}

const BEST_LOAD: &str = "model = 'dcf-poisson'
    [parameters]
    stations = [20, 40, 60, 200]
    buffer = [2, 5, 10, 50]
    [search]
    confirm = false
    over = 'load'
    from = 0.01
    to = 1.5
    maximize = 'throughput_mbps'";

#[test]
fn the_best_throughput_is_that_of_xu_table_2() {
    let rows = solve(BEST_LOAD);
    for row in 0..rows.len() {
        assert_close(rows.get("throughput_mbps", row), [5.2066, 5.1956, 5.1919, 5.1869][row / 4], 1e-3);
        assert_eq!(rows.text("binding_limit", row), "none");
    }
}

#[test]
fn searches_run_on_the_gpu() {
    let Some(gpu) = gpu() else { return };
    let mut sweep = Sweep::from_toml(BEST_LOAD).unwrap();
    sweep.set("buffer", "2,5").unwrap();
    for (found, expected) in Rows::of(&sweep, &gpu)
        .column("throughput_mbps")
        .into_iter()
        .zip(Rows::of(&sweep, &cpu()).column("throughput_mbps"))
    {
        assert_close(found, expected, 1e-4);
    }
}

#[test]
fn a_row_names_the_limit_that_binds_or_is_infeasible() {
    let rows = solve(
        "model = 'dcf-poisson'
        [parameters]
        stations = 1
        service = 'exponential'
        buffer = 5000
        data_rate_mbps = [300, 11, 0.5]
        [search]
        confirm = false
        over = 'arrival_rate'
        from = 1
        to = 900
        maximize = 'arrival_rate'
        subject_to = ['blocking_prob < 0.5', 'delay_s <= 0.01']",
    );
    assert_eq!((rows.get("arrival_rate", 0), rows.text("binding_limit", 0)), (900.0, "to"));
    // M/M/1: the delay is 1/(μ − λ).
    assert_close(rows.get("arrival_rate", 1), 1e6 / (870.0 + 8224.0 / 11.0) - 100.0, 1e-6);
    assert_eq!(rows.text("binding_limit", 1), "delay_s <= 0.01");
    assert!(
        rows.summary.count(Status::Infeasible) == 1
            && rows.get("arrival_rate", 2).is_nan()
            && rows.get("delay_s", 2).is_nan()
    );
    assert_eq!(rows.text("binding_limit", 2), "delay_s <= 0.01");
}

#[test]
fn integer_searches_find_the_best_integer() {
    let derived = "[derived]\ndoublings = 'floor(log2(2048 / window))'";
    let found = solve(
        "model = 'dcf-saturated'\n[parameters]\nstations = [3, 30, 90]\ndoublings = 0\n[search]\nconfirm = false\nover = 'window'\nfrom = 2\nto = 2048\nmaximize = 'throughput_mbps'",
    );
    let all = eval("dcf-saturated", "stations=3,30,90 doublings=0 window={from=2,to=2048}").column("throughput_mbps");
    for (row, throughputs) in all.chunks(2047).enumerate() {
        assert_eq!(found.get("throughput_mbps", row), throughputs.iter().copied().fold(0.0, f64::max));
    }

    let found = solve(&format!(
        "model = 'dcf-saturated'\nparameters.stations = 9\n{derived}\n[search]\nconfirm = false\nover = 'window'\nfrom = 2\nto = 2048\nmaximize = 'window'\nsubject_to = 'doublings >= 3'"
    ));
    assert_eq!((found.get("window", 0), found.get("doublings", 0)), (256.0, 3.0));

    let most = solve(
        "model = 'dcf-poisson'\nparameters = { buffer = 5, arrival_rate = 2 }\n[search]\nconfirm = false\nover = 'stations'\nfrom = 1\nto = 1000\nmaximize = 'stations'\nsubject_to = ['delay_s < 0.003']",
    );
    let delays = eval("dcf-poisson", "buffer=5 arrival_rate=2 stations={from=1,to=1000}").column("delay_s");
    assert_eq!(most.get("stations", 0), delays.iter().filter(|&&delay| delay < 0.003).count() as f64);
}

#[test]
fn a_finer_scan_finds_a_narrow_feasible_stretch() {
    let search = |more: &str| {
        solve(&format!(
            "{POISSON}\nparameters = {{ stations = 5, buffer = 2 }}\n[search]\nconfirm = false\nover = 'load'\nfrom = 0.1\nto = 1\nmaximize = 'load'\n{more}"
        ))
    };
    assert_eq!(search("subject_to = ['abs(load - 0.505) < 0.001']").text("status", 0), "infeasible");
    assert_close(search("subject_to = ['abs(load - 0.505) < 0.001']\nscan = 1000").get("load", 0), 0.506, 1e-6);
    assert_close(search("subject_to = ['load > 0.504', 'load < 0.506']").get("load", 0), 0.506, 1e-6);
}

#[test]
fn a_search_tries_each_of_the_few_valid_integers() {
    let cell = "model = 'dcf-saturated'\nderived.doublings = 'log2(1024 / window)'\nparameters.stations = 20\n";
    let found = solve(&format!(
        "{cell}search = {{ confirm = false, over = 'window', from = 3, to = 1000, maximize = 'throughput_mbps' }}"
    ));
    let all = solve(&format!("{cell}parameters.window = [4, 8, 16, 32, 64, 128, 256, 512]")).column("throughput_mbps");
    assert_close(found.get("throughput_mbps", 0), all.into_iter().fold(0.0, f64::max), 1e-12);
}

#[test]
fn each_row_has_its_own_valid_integers() {
    // The widest window rides on another parameter, and the first row is invalid for a reason of its own.
    let sweep = "model = 'dcf-saturated'\nderived.doublings = 'log2(payload_bits / window)'\n";
    let search = "search = { confirm = false, over = 'window', from = 3, to = 1000, maximize = 'throughput_mbps' }";
    let points = "stations,payload_bits\n0,1024\n20,1024\n20,1536\n20,1280\n";
    let found = solve_points(&format!("{sweep}{search}"), points, &cpu());
    assert_eq!(found.text("status", 0), "invalid");
    for (row, (widest, narrowest)) in (1..).zip([(1024, 4), (1536, 3), (1280, 5)]) {
        let windows: Vec<u32> =
            (0..9).map(|doublings| narrowest << doublings).filter(|&window| window <= 1000).collect();
        let all =
            solve(&format!("{sweep}parameters = {{ stations = 20, payload_bits = {widest}, window = {windows:?} }}"));
        let best = all.column("throughput_mbps").into_iter().fold(0.0, f64::max);
        assert_close(found.get("throughput_mbps", row), best, 1e-12);
    }
}

#[test]
fn a_peak_in_the_first_gap_of_the_scan_is_found() {
    let cell = "model = 'dcf-poisson'\nparameters = { stations = 127, buffer = 19, payload_bits = 279, service = 'exponential' }\n";
    let found = solve(&format!(
        "{cell}search = {{ confirm = false, over = 'load', from = 0.01, to = 1.5, maximize = 'throughput_mbps' }}"
    ));
    let best = eval("dcf-saturated", "stations=127 payload_bits=279").get("optimal_throughput_mbps", 0);
    assert_close(found.get("throughput_mbps", 0), best, 1e-3);
}

/// Arithmetic on an output hides from the search that it rises, and so has it scan every value.
#[test]
fn ruling_values_out_gives_the_answers_of_a_whole_scan() {
    let cells = "stations = [1, 2, 3, 12, 40, 250]\nbuffer = [1, 3, 10]\nwindow = [2, 32]\nretry_limit = [0, 3, 'none']
        access = '*'\ncollision_wait = '*'\nframe_error_prob = [0, 0.2]\nbranch = '*'";
    for (output, bound, other) in
        [("delay_s", 0.008, "true"), ("blocking_prob", 0.02, "not bistable"), ("service_time_s", 0.02, "wait_s < 0.01")]
    {
        let search = |limit: String| {
            let goal =
                format!("over = 'load'\nfrom = 0.01\nto = 1.5\nmaximize = 'load'\nsubject_to = ['{limit}', '{other}']");
            solve(&format!("{POISSON}\n[parameters]\n{cells}\n[search]\nconfirm = false\n{goal}"))
        };
        let (quick, whole) = (search(format!("{output} <= {bound}")), search(format!("1 * {output} <= {bound}")));
        for row in 0..whole.len() {
            let (found, right) = (quick.get("load", row), whole.get("load", row));
            assert!(
                agree(found, right, 1e-6, 0.0) || found.is_nan() && right.is_nan(),
                "{output}, row {row}: {found} for {right}"
            );
        }
        let trials = |rows: &Rows| rows.column("evaluations").iter().sum::<f64>();
        assert!(trials(&quick) < trials(&whole), "{} and {}", trials(&quick), trials(&whole));
    }
}

/// Halving rests on it.
#[test]
fn outputs_that_are_said_to_rise_with_the_load_do() {
    let cells = "stations=1,2,5,40 buffer=1,4,20 window=2,16,1024 access=* collision_wait=* frame_error_prob=0,0.3";
    let loads = "{from=0.01,to=3,count=60,scale='log'}";
    let queues = "traffic=poisson service_time_s=1 service_scv=0,1,5";
    let of_cell = ["blocking_prob", "loss_prob", "delay_s", "collision_prob"];
    for (model, settings, outputs) in [
        ("dcf-coupled", format!("{cells} load={loads}"), &of_cell[..]),
        ("dcf-coupled", format!("{cells} phy=80211a aifsn=7 retry_limit=none load={loads}"), &of_cell),
        (
            "bmap-buffer",
            format!("{queues} buffer=1,2,20 utilisation={loads}"),
            &["blocking_prob", "delay_s", "queue_length"],
        ),
        ("bmap-queue", format!("{queues} deadline_s=3 utilisation={loads}"), &["delay_s", "late_prob"]),
        ("bmap-queue", format!("service_time_s=0.1 deadline_s=0.5 utilisation={loads}"), &["late_prob"]),
        ("dcf-bursty", format!("stations=1,3,40 buffer=1,20 traffic=poisson load={loads}"), &["delay_s", "wait_s"]),
        (
            "diffusion-queue",
            format!(
                "service_time_s=1 service_scv=0,1,9 arrival_scv=0.1,30 buffer=2,40 deadline_s=3 utilisation={loads}"
            ),
            &["blocking_prob", "queue_length", "delay_s", "delay_little_s", "late_prob"],
        ),
    ] {
        let rows = eval(model, &settings);
        for output in outputs {
            for (curve, values) in rows.column(output).chunks(60).enumerate() {
                let falls = values.windows(2).any(|pair| pair[1] < pair[0] * (1.0 - 1e-9) - 1e-30);
                assert!(!falls, "{model} {settings}: {output} in row {}: {values:?}", 60 * curve);
            }
        }
    }
}

#[test]
fn halving_spares_trials_on_every_model_with_rising_outputs() {
    let (delay, blocking) = ("delay_s <= 0.02", "blocking_prob <= 0.001");
    let classes = "buffer = 10\n[[class]]\nname = 'a'\nstations = [2, 9]\n[[class]]\nname = 'b'\nstations = 4";
    for (model, parameters, over, limit) in [
        ("dcf-coupled", "stations = [2, 10, 60]\nbuffer = [2, 10]", "load", delay),
        ("dcf-bursty", "stations = [2, 10, 60]\nbuffer = 10\ntraffic = 'poisson'", "load", delay),
        ("dcf-bursty", "stations = [2, 10, 60]\nbuffer = 10", "load", blocking),
        ("dcf-bursty", classes, "load", blocking),
        ("dcf-poisson", classes, "load", "b_loss_prob <= 0.001"),
        ("bmap-buffer", "traffic = 'poisson'\nservice_time_s = 0.01\nbuffer = [4, 50]", "utilisation", delay),
        ("bmap-buffer", "service_time_s = 0.01\nbuffer = [10, 20]", "utilisation", blocking),
        ("bmap-queue", "traffic = 'poisson'\nservice_time_s = [0.01, 0.015]", "utilisation", delay),
        ("bmap-queue", "service_time_s = [0.005, 0.008]", "utilisation", delay),
        ("diffusion-queue", "service_time_s = 0.01\narrival_scv = [1, 4]\nbuffer = 50", "utilisation", delay),
    ] {
        let [quick, whole] = [limit.into(), format!("1 * {limit}")].map(|limit| {
            solve(&format!(
                "model = '{model}'\n[parameters]\n{parameters}\n[search]\nconfirm = false\nover = '{over}'\nfrom = 0.01
                 to = 0.99\nmaximize = '{over}'\nsubject_to = ['{limit}']"
            ))
        });
        (0..whole.len()).for_each(|row| assert_close(quick.get(over, row), whole.get(over, row), 1e-6));
        let trials = |rows: &Rows| rows.column("evaluations").iter().sum::<f64>();
        assert!(trials(&quick) < 0.8 * trials(&whole), "{model}: {} and {}", trials(&quick), trials(&whole));
    }
}

#[test]
fn a_tipping_point_takes_two_trials_after_the_scan() {
    let cells = "parameters = { stations = [40, 70, 100], buffer = 10, window = 16 }";
    let found = solve(&format!(
        "{POISSON}\n{cells}\nsearch = {{ confirm = false, over = 'load', from = 0.01, to = 1.5, maximize = 'load', subject_to = 'delay_s <= 0.02' }}"
    ));
    assert_eq!(found.column("evaluations"), [7.0; 3]);
    for row in 0..found.len() {
        let (stations, load) = (found.get("stations", row), found.get("load", row));
        let around = eval(
            "dcf-poisson",
            &format!("stations={stations} buffer=10 window=16 load={load},{}", load * (1.0 + 3e-7)),
        );
        assert!(around.get("delay_s", 0) < 0.01 && around.get("delay_s", 1) > 0.1, "{:?}", around.batch);
    }
}

#[test]
fn a_search_tries_each_channel_width_and_guard() {
    // 802.11ax at MCS 5 carries 68.8 Mbit/s in 20 MHz and 137.6 in 40. In 20, longer guards leave 65 and 58.5.
    for (goal, name, right) in [
        (
            "over = 'width_mhz', from = 20, to = 160, minimize = 'width_mhz', subject_to = 'data_rate_mbps >= 100'",
            "width_mhz",
            40.0,
        ),
        (
            "over = 'guard_ns', from = 1, to = 4000, maximize = 'guard_ns', subject_to = 'data_rate_mbps >= 60'",
            "guard_ns",
            1600.0,
        ),
    ] {
        let found =
            solve(&format!("model = 'airtime'\nparameters = {{ phy = '80211ax', mcs = 5 }}\nsearch = {{ {goal} }}"));
        assert_eq!(found.get(name, 0), right);
        assert_mentions(found.text("binding_limit", 0), &["data_rate_mbps"]);
    }
}

#[test]
fn a_congestion_time_beyond_f64_is_long_enough_and_is_written_as_null() {
    let found = solve(
        "model = 'dcf-coupled'\noutputs = ['congestion_time_s']\nparameters = { stations = 20, load = 0.2 }
        search = { confirm = false, over = 'buffer', from = 1, to = 500, maximize = 'buffer', subject_to = 'congestion_time_s >= 86400' }",
    );
    assert_eq!((found.get("buffer", 0), found.text("status", 0)), (500.0, "ok"));
    assert_eq!(found.batch["congestion_time_s"].null_count(), 1);
}

#[test]
fn a_narrow_stretch_is_found_before_a_cell_locks_up_and_beyond_its_band() {
    let rts = "stations = 3, buffer = 27, window = 6, access = 'rts-cts', phy = '80211a', payload_bits = 1603";
    let locking = "stations = 11, buffer = 2, window = 1, doublings = 0, phy = '80211ax', max_aggregate = 1, retry_limit = 'none', payload_bits = 377";
    for (cell, limits) in
        [(rts, "blocking_prob < 0.01', 'not bistable"), (locking, "collision_prob <= 0.3', 'throughput_mbps > 0.5")]
    {
        let cell = format!("{POISSON}\nparameters = {{ {cell}, service = 'exponential'");
        let found = solve(&format!(
            "{cell} }}\nsearch = {{ confirm = false, over = 'load', from = 0.001, to = 1.5, maximize = 'load', subject_to = ['{limits}'] }}"
        ));
        let all = solve(&format!("{cell}, load = {{ from = 0.001, to = 0.2, count = 20000 }} }}"));
        let is_kept = |&row: &usize| match limits.starts_with("blocking") {
            true => all.get("blocking_prob", row) < 0.01 && all.get("bistable", row) == 0.0,
            false => all.get("collision_prob", row) <= 0.3 && all.get("throughput_mbps", row) > 0.5,
        };
        assert_close(found.get("load", 0), all.get("load", (0..all.len()).rfind(is_kept).unwrap()), 1e-3);
    }
}
