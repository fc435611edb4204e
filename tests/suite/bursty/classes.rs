use rand::RngExt;

use super::reference::{expect, list, moments};
use crate::support::golden::check;
use crate::support::{Folder, Rows, agree, assert_mentions, cpu, log_uniform, refusal, seeded, solve};

#[test]
fn golden_values() {
    let classes = "[[class]]\nname = 'a'\n[[class]]\nname = 'b'\n[[class]]\nname = 'c'";
    for model in ["dcf-poisson", "dcf-bursty"] {
        let sweep = format!("model = '{model}'\n{classes}");
        check(&format!("{model}.classes"), &sweep, &cpu(), &|_, found, right| agree(found, right, 1e-7, 1e-60));
    }
}

#[track_caller]
fn split_in_two(model: &str, parameters: &str, [first, second]: [u32; 2]) -> Rows {
    let sweep = format!("model = '{model}'\n[parameters]\nstations = {}\n{parameters}\n", first + second);
    let whole = solve(&sweep);
    let split =
        solve(&format!("{sweep}[[class]]\nname = 'a'\nstations = {first}\n[[class]]\nname = 'b'\nstations = {second}"));
    let names = split.names();
    let own: Vec<&str> =
        names.iter().filter_map(|name| name.strip_prefix("a_")).filter(|name| names.contains(name)).collect();
    assert!(own.len() >= 6);
    for row in 0..whole.len() {
        for name in own.iter().chain(names.iter().filter(|name| **name == "bistable")) {
            expect(&split, row, &[(name, whole.get(name, row))]);
        }
        let share = f64::from(first) / f64::from(first + second);
        expect(&split, row, &[("a_throughput_mbps", share * whole.get("throughput_mbps", row))]);
        expect(&split, row, &[("b_service_time_s", whole.get("service_time_s", row))]);
    }
    whole
}

#[test]
fn one_class_split_in_two_changes_nothing() {
    let mut random = seeded(11);
    for case in 0..12 {
        let stations = [random.random_range(1..30), random.random_range(1..30)];
        let cell = format!("window = {}\ncollision_wait = ['eifs', 'difs']\n", random.random_range(4..100));
        split_in_two("dcf-saturated", &format!("{cell}freezing = [false, true]\nbackoff = ['beb', 'didd']"), stations);
        let offered = format!(
            "{cell}buffer = {}\nretry_limit = {}\nload = {}\n",
            1 + case,
            ["'none'", "4"][case % 2],
            log_uniform(&mut random, 0.01, 3.0)
        );
        split_in_two("dcf-poisson", &format!("{offered}service = ['exact', 'exponential']"), stations);
        split_in_two("dcf-bursty", &format!("{offered}traffic = ['video', 'voice']"), stations);
    }
}

#[test]
fn a_split_changes_nothing_through_the_bistable_band() {
    for model in ["dcf-poisson", "dcf-bursty"] {
        let parameters = "buffer = 25\nbranch = ['low', 'high']\nload = { from = 0.3, to = 0.55, count = 120 }";
        let bistable = split_in_two(model, parameters, [37, 63]).column("bistable");
        assert!(bistable.contains(&1.0) && bistable.contains(&0.0));
    }
}

/// Two classes with no waiting room, by slow relaxation from an idle cell or from a saturated one.
#[test]
fn the_branches_are_those_reached_from_an_idle_and_a_saturated_cell() {
    let (stations, windows, success) = ([60.0, 90.0], [8.0, 16.0], (560.0 + 8224.0 / 11.0) * 1e-6);
    let rows = solve(
        "model = 'dcf-bursty'\n[parameters]\ntraffic = 'poisson'\nbuffer = 10\ndoublings = 2\nretry_limit = 5\n\
         branch = ['low', 'high']\narrival_rate = { from = 0.5, to = 6, count = 12 }\n\
         [[class]]\nname = 'a'\nstations = 60\nwindow = 8\n[[class]]\nname = 'b'\nstations = 90\nwindow = 16",
    );
    for row in 0..rows.len() {
        let mut taus =
            if rows.text("branch", row) == "low" { [0.0f64; 2] } else { windows.map(|window| 2.0 / (window + 1.0)) };
        for _ in 0..5000 {
            let silence = (1.0 - taus[0]).powf(stations[0]) * (1.0 - taus[1]).powf(stations[1]);
            taus = [0, 1].map(|class| {
                let p = 1.0 - silence / (1.0 - taus[class]);
                let attempts: f64 = (0..6).map(|stage| p.powi(stage)).sum();
                let slots: f64 =
                    (0..6).map(|stage| p.powi(stage) * (windows[class] * 2f64.powi(stage.min(2)) + 1.0) / 2.0).sum();
                let service = (slots - attempts) * ((1.0 - p) * 20e-6 + p * success) + attempts * success;
                let weights: f64 = (1..=10).map(|length| (rows.get("arrival_rate", row) * service).powi(length)).sum();
                0.8 * taus[class] + 0.2 * weights / (1.0 + weights) * attempts / slots
            });
        }
        expect(&rows, row, &[("a_attempt_prob", taus[0]), ("b_attempt_prob", taus[1])]);
    }
    assert!(rows.column("bistable").contains(&1.0));
}

/// With no doubling τ is known, so the channel can be had by listing who sends.
#[test]
fn a_collision_lasts_as_long_as_its_longest_frame() {
    let rows = solve(
        "model = 'dcf-saturated'\n[parameters]\ndoublings = 0\ncollision_wait = 'difs'\n\
         [[class]]\nname = 'a'\nstations = 2\nwindow = 4\npayload_bits = 2000\n\
         [[class]]\nname = 'b'\nstations = 1\nwindow = 8\ndata_rate_mbps = 2\n\
         [[class]]\nname = 'c'\nstations = 2\nwindow = 16",
    );
    let stations: [(f64, f64); 5] = [
        (0.4, 2224.0 / 11.0),
        (0.4, 2224.0 / 11.0),
        (2.0 / 9.0, 4112.0),
        (2.0 / 17.0, 8224.0 / 11.0),
        (2.0 / 17.0, 8224.0 / 11.0),
    ];
    let (mut mean_slot_us, mut successes) = (0.0, [0.0; 5]);
    for senders in 0..32u32 {
        let sends = |station: &usize| senders >> station & 1 == 1;
        let chance: f64 = (0..5)
            .map(|station| if sends(&station) { stations[station].0 } else { 1.0 - stations[station].0 })
            .product();
        let longest = 192.0 + (0..5).filter(sends).map(|station| stations[station].1).fold(0.0, f64::max);
        mean_slot_us += chance * [20.0, longest + 368.0, longest + 52.0][senders.count_ones().min(2) as usize];
        if senders.count_ones() == 1 {
            successes[senders.trailing_zeros() as usize] = chance;
        }
    }
    let mbps = [4000.0 * successes[0], 8000.0 * successes[2], 16000.0 * successes[3]].map(|bits| bits / mean_slot_us);
    expect(&rows, 0, &[("a_throughput_mbps", mbps[0]), ("b_throughput_mbps", mbps[1]), ("c_throughput_mbps", mbps[2])]);
    let mean_service = 5.0 * mean_slot_us * 1e-6 / successes.iter().sum::<f64>();
    expect(&rows, 0, &[("throughput_mbps", mbps.iter().sum()), ("service_time_s", mean_service)]);
}

#[test]
fn load_is_split_by_weight_and_totals_are_means_over_frames() {
    let sweep = |shared: &str, a: &str, b: &str| {
        format!(
            "model = 'dcf-bursty'\n[parameters]\nbuffer = 4\n{shared}\n[[class]]\nname = 'a'\nstations = 2\n\
             payload_bits = 4000\n{a}\n[[class]]\nname = 'b'\nstations = 5\ntraffic = 'voice'\n{b}"
        )
    };
    // 0.4 of 11 Mbit/s, in 2·3 + 5 parts.
    let weighted = solve(&sweep("load = 0.4", "load_weight = 3", ""));
    let given = sweep("", "arrival_rate = 300", "arrival_rate = 50");
    let rows = solve(&given);
    let get = |name: &str| rows.get(name, 0);
    expect(&weighted, 0, &["a_delay_s", "b_delay_s"].map(|name| (name, get(name))));
    let refused = 600.0 * get("a_blocking_prob") + 250.0 * get("b_blocking_prob");
    let frames = 2.0 * get("a_queue_length") + 5.0 * get("b_queue_length");
    expect(&rows, 0, &[("blocking_prob", refused / 850.0), ("delay_s", frames / (850.0 - refused))]);
    let lengths = list(&solve(&format!("outputs = ['b_queue_distribution']\n{given}")), "b_queue_distribution", 0);
    expect(&rows, 0, &[("b_queue_length", moments(&lengths).0)]);

    assert_mentions(&refusal(&sweep("", "arrival_rate = 300", "")), &["load", "b_arrival_rate"]);
    assert_mentions(&refusal(&sweep("load = 1", "arrival_rate = 300", "")), &["not both"]);
    assert_eq!(solve(&sweep("load = 1\nload_weight = 0", "", "")).text("status", 0), "invalid");
}

#[test]
fn unlike_classes_always_settle() {
    let mut random = seeded(12);
    for case in 0..90 {
        let model = ["dcf-saturated", "dcf-poisson", "dcf-bursty"][case % 3];
        let is_offered = case % 3 > 0;
        let load = if is_offered { "load = [0, 0.05, 0.3, 0.6, 5]" } else { "" };
        let mut sweep = format!("model = '{model}'\n[parameters]\ncollision_wait = 'difs'\n{load}\n");
        for name in 0..2 + case % 4 {
            let mut whole = |from, to| log_uniform(&mut random, from, to) as u32;
            sweep += &format!(
                "[[class]]\nname = 'c{name}'\nstations = {}\nwindow = {}\ndoublings = {}\npayload_bits = {}\ndata_rate_mbps = {}\n",
                whole(1.0, 30.0),
                whole(4.0, 256.0),
                whole(1.0, 8.0),
                whole(200.0, 20000.0),
                whole(1.0, 55.0)
            );
            if is_offered {
                sweep += &format!("buffer = {}\nload_weight = {}\n", whole(1.0, 20.0), whole(1.0, 1000.0));
            }
        }
        let rows = solve(&sweep);
        assert!((0..rows.len()).all(|row| rows.text("status", row) == "ok"), "{sweep}\n{}", rows.summary);
    }
}

#[test]
fn classes_have_no_shader() {
    let folder = Folder::new();
    folder.write("sweep.toml", "model = 'dcf-saturated'\n[[class]]\nname = 'a'\nstations = 3");
    assert_mentions(
        &folder.run(&["run", "sweep.toml", "-o", "-", "--backend", "gpu"]).exits(2).err,
        &["no GPU shader"],
    );
    assert_mentions(&folder.run(&["run", "sweep.toml", "-o", "-"]).exits(0).out, &["a_throughput_mbps"]);
}
