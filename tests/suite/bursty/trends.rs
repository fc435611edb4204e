//! Which outputs rise with the load under bursty traffic and with classes. A search's halving rests on it.

use rand::RngExt;

use super::reference::Traffic;
use crate::support::*;

const LOADS: usize = 24;

fn loads(highest: f64) -> String {
    format!("{{ from = 0.02, to = {highest}, count = {LOADS}, scale = 'log' }}")
}

/// The load must be the last axis.
#[track_caller]
fn expect_rising(sweep: &str, outputs: &[&str]) {
    let rows = solve(sweep);
    for output in outputs {
        for values in rows.column(output).chunks(LOADS) {
            let falls = values.windows(2).any(|pair| pair[1] < pair[0] * (1.0 - 1e-7) - 1e-30);
            assert!(!falls && values[0].is_finite(), "{output}: {values:?} in\n{sweep}");
        }
    }
}

/// One of each kind that only grows, named `x` and `y`.
fn growing_traffic(random: &mut Random) -> String {
    let (phases, pace) = (random.random_range(2..4), log_uniform(random, 0.01, 100.0));
    let mut list = |scale: f64| -> Vec<f64> { (0..phases).map(|_| scale * log_uniform(random, 1e-3, 1.0)).collect() };
    let (mut generator, rates) = (Vec::new(), list(1.0));
    for phase in 0..phases {
        let mut rates = list(pace);
        rates[phase] = 0.0;
        rates[phase] = -rates.iter().sum::<f64>();
        generator.push(rates);
    }
    let proportional = Traffic::random(random, phases, 2, 0.05).table("x");
    format!("{proportional}[traffic.y]\nkind = 'mmpp'\ngenerator = {generator:?}\nrates = {rates:?}")
}

#[test]
fn more_of_the_same_traffic_lengthens_a_queue() {
    let random = &mut seeded(28);
    for _ in 0..cases(10) {
        let (tables, batch, ratio) =
            (growing_traffic(random), random.random_range(1..7), log_uniform(random, 0.05, 20.0));
        let traffic = format!("traffic = ['x', 'y', 'video']\nmax_batch = {batch}\nbatch_ratio = {ratio}");
        let service = log_uniform(random, 1e-3, 10.0);
        let queue = format!("[parameters]\n{traffic}\nservice_time_s = {service}\nservice_scv = [0, 1, 2]");
        expect_rising(
            &format!("model = 'bmap-queue'\n{queue}\nutilisation = {}\n{tables}", loads(0.95)),
            &["queue_length", "queue_length_at_departure", "wait_s", "workload_s", "delay_s"],
        );
        expect_rising(
            &format!("model = 'bmap-buffer'\n{queue}\nbuffer = [1, 2, 9]\nutilisation = {}\n{tables}", loads(5.0)),
            &["blocking_prob", "queue_length", "full_prob"],
        );
        let cell = format!("{traffic}\nstations = [1, 3, 60]\nbuffer = [1, 12]\nbranch = '*'\nload = {}", loads(2.0));
        expect_rising(
            &format!("model = 'dcf-bursty'\n[parameters]\n{cell}\n{tables}"),
            &["attempt_prob", "collision_prob", "service_time_s", "blocking_prob", "loss_prob", "queue_length"],
        );
    }
}

#[test]
fn more_load_fills_the_buffers_of_every_class() {
    let random = &mut seeded(29);
    for case in 0..cases(60) {
        let model = ["dcf-bursty", "dcf-poisson"][case % 2];
        let mut sweep = format!("model = '{model}'\n[parameters]\naccess = '*'\nbranch = '*'\nload = {}\n", loads(2.0));
        for name in ["a", "b", "c"] {
            let ranges =
                [("stations", 1.0, 80.0), ("window", 4.0, 1024.0), ("buffer", 1.0, 15.0), ("doublings", 1.0, 7.0)];
            sweep += &format!("[[class]]\nname = '{name}'\n");
            for (key, from, to) in ranges.into_iter().chain([("payload_bits", 400.0, 3e4), ("load_weight", 1.0, 500.0)])
            {
                sweep += &format!("{key} = {}\n", log_uniform(random, from, to).floor());
            }
            if model == "dcf-bursty" {
                sweep += &format!("traffic = '{}'\n", ["poisson", "video", "x", "y"][random.random_range(0..4)]);
            }
        }
        if model == "dcf-bursty" {
            sweep += &growing_traffic(random);
        }
        expect_rising(&sweep, &["blocking_prob", "queue_length", "a_blocking_prob", "b_loss_prob", "c_queue_length"]);
    }
}

/// Each has a limit that is broken at one load and kept at a higher one, which halving would miss.
#[test]
fn a_search_scans_in_full_where_an_output_can_fall() {
    let bursts = "traffic = 'x'\nbuffer = 10\n[traffic.x]\nkind = 'mmpp'\ngenerator = [[-1, 1], [0.02, -0.02]]\nrates = [100, 1]";
    let batches = "traffic = 'x'\nbuffer = 1\nservice_time_s = 1\n[traffic.x]\nkind = 'batch-modulated'
        generator = [[-0.18, 0.04, 0.14], [3.26, -3.29, 0.03], [1.59, 0.02, -1.61]]
        silent = [[0, 0.04, 0.14], [3.25, 0, 0.03], [1.24, 0.02, 0]]\nweights = [0.016, 0.823, 0.161]";
    let classes = "traffic = 'poisson'\nbuffer = 20\ndoublings = 0\n[[class]]\nname = 'a'\nstations = 1\nwindow = 940
        payload_bits = 2710\nload_weight = 0.79\n[[class]]\nname = 'b'\nstations = 1\nwindow = 6\npayload_bits = 1323
        load_weight = 1.57";
    for (model, over, parameters, output, [from, to]) in [
        ("bmap-buffer", "utilisation", format!("service_time_s = 0.001\n{bursts}"), "delay_s", [0.02, 0.5]),
        ("bmap-buffer", "utilisation", batches.into(), "blocking_prob", [0.17, 0.26]),
        ("dcf-bursty", "load", format!("stations = 1\n{bursts}"), "delay_s", [0.01, 0.3]),
        ("dcf-bursty", "load", "stations = 1\nbuffer = 10\ntraffic = 'voice'".into(), "blocking_prob", [0.004, 0.0085]),
        ("dcf-bursty", "load", classes.into(), "delay_s", [0.05, 0.2]),
    ] {
        let range = format!("{over} = {{ from = {from}, to = {to}, count = 33 }}");
        let curve = solve(&format!("model = '{model}'\n[parameters]\n{range}\n{parameters}")).column(output);
        let limit = curve[32] * 1.001;
        assert!(curve[16] > limit, "{model}: {curve:?}");
        let found = solve(&format!(
            "model = '{model}'\n[parameters]\n{parameters}\n[search]\nconfirm = false\nover = '{over}'\nfrom = {from}
             to = {to}\nscan = 33\nmaximize = '{over}'\nsubject_to = '{output} <= {limit:e}'"
        ));
        assert_eq!(found.get(over, 0), to, "{model}");
    }
}
