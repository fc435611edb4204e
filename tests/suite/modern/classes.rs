//! Saturated classes that differ in MCS and errors, against every set of senders; and in AIFSN, against simulation.

use airsweep::Status;
use rand::RngExt;

use crate::support::figures::{Spread, assert_documented, text_of};
use crate::support::*;

struct Class {
    stations: i32,
    window: f64,
    doublings: i32,
    mcs: u32,
    error: f64,
}

const FRAMES: f64 = 2.0;

/// Each class's τ, p and throughput. Every set of senders is listed, so the classes must be small.
fn reference(classes: &[Class]) -> Vec<[f64; 3]> {
    let aifs = 16.0 + 9.0 * 3.0;
    let ppdu = |class: &Class| eval("airtime", &format!("mcs={} max_aggregate={FRAMES}", class.mcs)).get("ppdu_us", 0);
    let ppdus: Vec<f64> = classes.iter().map(ppdu).collect();
    let class_of: Vec<usize> =
        classes.iter().enumerate().flat_map(|(index, class)| vec![index; class.stations as usize]).collect();
    let (mut taus, mut solution) = (vec![0.05; classes.len()], Vec::new());
    for _ in 0..150 {
        let mut time = 0.0;
        let (mut attempts, mut alone) = (vec![0.0; classes.len()], vec![0.0; classes.len()]);
        for set in 0..1u32 << class_of.len() {
            let sends = |station: &usize| set >> station & 1 == 1;
            let chance_of = |station: usize| {
                let tau = taus[class_of[station]];
                if sends(&station) { tau } else { 1.0 - tau }
            };
            let chance = (0..class_of.len()).map(chance_of).product::<f64>();
            let senders = || (0..class_of.len()).filter(sends).map(|station| class_of[station]);
            let longest = senders().map(|class| ppdus[class]).fold(0.0, f64::max);
            senders().for_each(|class| attempts[class] += chance);
            match set.count_ones() {
                0 => time += chance * 9.0,
                1 => {
                    senders().for_each(|class| alone[class] += chance);
                    time += chance * (longest + 16.0 + 32.0 + aifs);
                }
                _ => time += chance * (longest + aifs),
            }
        }
        solution.clear();
        for (index, class) in classes.iter().enumerate() {
            let p = 1.0 - alone[index] / attempts[index];
            solution.push([taus[index], p, alone[index] * FRAMES * (1.0 - class.error) * 8000.0 / time]);
            let fails = 1.0 - (1.0 - p) * (1.0 - class.error.powf(FRAMES));
            let stage = |stage: i32| fails.powi(stage) * (class.window * 2f64.powi(stage.min(class.doublings)) + 1.0);
            taus[index] = 0.5 * taus[index] + 1.0 / ((1.0 - fails) * (0..400).map(stage).sum::<f64>());
        }
    }
    solution
}

#[test]
fn three_classes_share_the_channel_as_their_slots_say() {
    let classes = [
        Class { stations: 1, window: 8.0, doublings: 1, mcs: 3, error: 0.0 },
        Class { stations: 2, window: 16.0, doublings: 3, mcs: 9, error: 0.3 },
        Class { stations: 2, window: 16.0, doublings: 6, mcs: 4, error: 0.1 },
    ];
    let mut sweep = format!("model = 'dcf-saturated'\n[parameters]\nphy = '80211ax'\nmax_aggregate = {FRAMES}\n");
    for (name, Class { stations, window, doublings, mcs, error }) in ["a", "b", "c"].iter().zip(&classes) {
        sweep += &format!(
            "[[class]]\nname = '{name}'\nstations = {stations}\nwindow = {window}\ndoublings = {doublings}\n\
             retry_limit = 'none'\nmcs = {mcs}\nframe_error_prob = {error}\n"
        );
    }
    let rows = solve(&sweep);
    for ((name, class), expected) in ["a", "b", "c"].iter().zip(&classes).zip(reference(&classes)) {
        let get = |column: &str| rows.get(&format!("{name}_{column}"), 0);
        for (column, expected) in ["attempt_prob", "collision_prob", "throughput_mbps"].into_iter().zip(expected) {
            assert_close(get(column), expected, 1e-9);
        }
        // A saturated station is always in service.
        let frames_per_success = FRAMES * (1.0 - class.error) / (1.0 - class.error.powf(FRAMES));
        let bits = f64::from(class.stations) * frames_per_success * 8000.0;
        assert_close(get("service_time_s"), bits / (1e6 * expected[2]), 1e-9);
    }
}

#[test]
fn a_station_without_edca_counts_as_one_with_an_aifsn_of_2() {
    let rows = |own: &str| {
        solve(&format!(
            "model = 'dcf-saturated'
            parameters = {{ phy = '80211a', stations = 3 }}
            class = [{{ name = 'old' {own} }}, {{ name = 'new', aifsn = 5 }}]"
        ))
    };
    assert_close(rows("").get("new_throughput_mbps", 0), rows(", aifsn = 2").get("new_throughput_mbps", 0), 1e-12);
}

#[test]
fn best_effort_lives_on_the_collisions_of_voice() {
    assert_close(solve(&text_of("tests/field/sweeps/starved-class.toml")).get("b_throughput_mbps", 0), 12.8, 0.25);
}

/// With `--nocapture` this prints its figures in `docs/accuracy.md`.
#[test]
fn classes_that_defer_get_their_simulated_shares() {
    let (random, mut csv) = (&mut seeded(23), String::from("max_aggregate,frame_error_prob"));
    ["a", "b"].iter().for_each(|name| csv += &format!(",{name}_access_category,{name}_stations,{name}_mcs"));
    for _ in 0..60 {
        let mut pick = |values: &[&'static str]| values[random.random_range(0..values.len())];
        csv += &format!("\n{},{}", pick(&["1", "4", "16"]), pick(&["0", "0", "0.1"]));
        let quick = pick(&["voice", "video", "best-effort"]);
        let slow =
            if quick == "best-effort" { "background" } else { pick(&["best-effort", "best-effort", "background"]) };
        for category in [quick, slow] {
            csv += &format!(",{category},{},{}", pick(&["1", "2", "3", "5", "10"]), pick(&["4", "7", "7", "11"]));
        }
    }
    let run = |model: &str, own: &str| {
        let classes = "class = [{ name = 'a' }, { name = 'b' }]";
        solve_points(&format!("model = '{model}'\n{classes}\n[parameters]\nphy = '80211ax'\n{own}"), &csv, &cpu())
    };
    let (model, simulated) = (run("dcf-saturated", ""), run("dcf-sim", "traffic = 'saturated'\nseconds = 60"));
    let errors = |name: &str, shares: std::ops::Range<f64>| -> Vec<f64> {
        let is_among =
            |&row: &usize| shares.contains(&(simulated.get(name, row) / simulated.get("throughput_mbps", row)));
        (0..model.len()).filter(is_among).map(|row| model.get(name, row) / simulated.get(name, row) - 1.0).collect()
    };
    let cases = [
        ("the class with the shorter AIFS", errors("a_throughput_mbps", 0.0..2.0), 10.0),
        ("the other, with over 1 % of the throughput", errors("b_throughput_mbps", 0.01..2.0), 25.0),
        ("the other, with 0.1 to 1 %", errors("b_throughput_mbps", 0.001..0.01), 45.0),
    ];
    let line =
        |(what, errors, _): &(&str, Vec<f64>, f64)| format!("| {what} | {} | {} |", errors.len(), Spread::of(errors));
    println!("{:#?}", cases.each_ref().map(line));
    cases.iter().for_each(|(what, errors, worst)| assert!(Spread::of(errors).worst < *worst, "{what}: {errors:?}"));
    assert_documented(&cases.each_ref().map(line));
}

/// A voice station that is alone sends within three slots of its AIFS, and background waits five more.
#[test]
fn a_class_that_never_gets_the_channel_leaves_it_all_to_the_other() {
    let rows = solve(
        "model = 'dcf-saturated'\nparameters = { phy = '80211ax', stations = 1 }
         class = [{ name = 'a', access_category = 'voice' }, { name = 'b', access_category = 'background' }]",
    );
    assert_mentions(rows.summary.first_failure(Status::Unstable).unwrap_or_default(), &["never gets the channel"]);
    assert!(rows.get("b_throughput_mbps", 0) == 0.0 && rows.get("b_service_time_s", 0).is_nan());
    let alone = eval("dcf-saturated", "phy=80211ax stations=1 access_category=voice");
    for name in ["throughput_mbps", "service_time_s", "service_time_std_s"] {
        assert_close(rows.get(name, 0), alone.get(name, 0), 1e-9);
    }
}

#[test]
fn splitting_a_class_that_defers_changes_nothing() {
    let rows = |classes: &str| {
        solve(&format!(
            "model = 'dcf-saturated'\nparameters = {{ phy = '80211ac', frame_error_prob = 0.1, aifsn = 5 }}
             class = [{{ name = 'a', stations = 4, access_category = 'video' }}, {classes}]"
        ))
    };
    let (whole, split) =
        (rows("{ name = 'b', stations = 7 }"), rows("{ name = 'b', stations = 2 }, { name = 'c', stations = 5 }"));
    assert_close(split.get("a_throughput_mbps", 0), whole.get("a_throughput_mbps", 0), 1e-3);
    assert_close(split.get("b_service_time_s", 0), whole.get("b_service_time_s", 0), 1e-2);
}

#[test]
fn two_stations_that_differ_in_aifs_settle() {
    let rows = solve(
        "model = 'dcf-saturated'\nparameters = { phy = '80211ac', stations = 1, frame_error_prob = [0, 0.3], max_aggregate = 1 }
         class = [{ name = 'a', aifsn = 2, window = [8, 16] }, { name = 'b', aifsn = [3, 4, 7], mcs = [1, 8] }]",
    );
    assert_eq!(rows.summary.count(Status::Ok), 24, "{}", rows.summary);
}

#[test]
fn any_classes_that_defer_settle() {
    let class = |name: &str| {
        format!(
            "[[class]]\nname = '{name}'\nstations = {{ from = 1, to = 200, scale = 'log' }}\naifsn = {{ from = 1, to = 15 }}
             window = [2, 4, 8, 16, 32, 1024]\ndoublings = [0, 1, 6]\npayload_bits = [400, 12000]\n"
        )
    };
    for own in ["retry_limit = [0, 6, 'none']", "retry_limit = 'none'\nbackoff = 'didd'"] {
        let rows = solve(&format!(
            "model = 'dcf-saturated'\nsample.count = {}\n[parameters]\nphy = ['80211b', '80211a']\naccess = '*'
             collision_wait = '*'\nframe_error_prob = [0, 0.3]\n{own}\n{}",
            cases(512),
            ["a", "b", "c"].map(class).concat()
        ));
        assert_eq!(rows.summary.count(Status::NotConverged), 0, "{}", rows.summary);
        assert!(
            rows.column("throughput_mbps").iter().filter(|mbps| (0.0..54.0).contains(*mbps)).count()
                > rows.len() * 9 / 10
        );
    }
}
