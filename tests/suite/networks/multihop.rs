use std::f64::consts::PI;

use statrs::distribution::{Binomial, Discrete};
use statrs::function::gamma::ln_gamma;

use super::{assert_all_ok, assert_near, list};
use crate::support::golden::{check, on_cpu};
use crate::support::{assert_close, assert_mentions, cpu, eval, refusal, solve};

#[test]
fn golden_values() {
    check("multihop", "model = 'multihop'", &cpu(), &on_cpu);
}

/// Steps the paper's chain of (stage, counter) states, one slot at a time.
fn slots_by_chain(p: f64, didd: bool, window: usize, doublings: usize, length: usize) -> Vec<f64> {
    let mut counters: Vec<Vec<f64>> = (0..=doublings).map(|stage| vec![0.0; window << stage]).collect();
    let enter = |stage: &mut Vec<f64>, chance: f64| {
        let each = chance / stage.len() as f64;
        stage.iter_mut().for_each(|counter| *counter += each);
    };
    let weights: Vec<f64> = (0..=doublings).map(|stage| (p / (1.0 - p)).powi(stage as i32)).collect();
    for (stage, weight) in weights.iter().enumerate() {
        enter(&mut counters[if didd { stage.saturating_sub(1) } else { 0 }], weight / weights.iter().sum::<f64>());
    }
    let mut chances = vec![0.0];
    while chances.len() < length {
        let attempts: Vec<f64> = counters.iter_mut().map(|stage| stage.remove(0)).collect();
        counters.iter_mut().for_each(|stage| stage.push(0.0));
        for (stage, attempt) in attempts.iter().enumerate() {
            enter(&mut counters[doublings.min(stage + 1)], p * attempt);
        }
        chances.push((1.0 - p) * attempts.iter().sum::<f64>());
    }
    chances
}

#[test]
fn the_slots_of_a_hop_follow_the_backoff_chain() {
    let rows = solve(
        "model = 'multihop'
         outputs = ['slots_distribution', 'collision_prob', 'mean_slots', 'slots_std']
         parameters = { nodes = 100, range_m = 22, network_rate = 1, window = 6, doublings = 3, backoff = '*' }",
    );
    for row in 0..2 {
        let chances = list(&rows, "slots_distribution", row);
        assert_near(
            &chances,
            &slots_by_chain(rows.get("collision_prob", row), row == 1, 6, 3, chances.len()),
            1e-11,
            0.0,
        );
        let moment =
            |power| chances.iter().enumerate().map(|(slots, chance)| chance * (slots as f64).powi(power)).sum::<f64>();
        assert_close(moment(0), 1.0, 2e-12);
        assert_close(rows.get("mean_slots", row), moment(1), 1e-9);
        assert_close(rows.get("slots_std", row), (moment(2) - moment(1).powi(2)).sqrt(), 1e-8);
    }
}

/// With one window, τ = p = 2/33. The longer of two payloads lies two thirds of the way up.
#[test]
fn a_node_with_one_interferer_has_a_closed_form() {
    let rows = eval("multihop", "contention=saturated nodes=10 range_m=30 doublings=0 network_rate=1e-9");
    let (success, collision) = (128.0 + 6328.0 + 28.0 + 240.0 + 128.0, 128.0 + 512.0 + 11632.0 * 2.0 / 3.0 + 128.0);
    let slot = (31.0 * 31.0 * 50.0 + 2.0 * 2.0 * 31.0 * success + 4.0 * collision) / (33.0 * 33.0);
    let service = 16.5 * 33.0 / 31.0 * slot * 1e-6;
    assert_close(rows.get("service_time_s", 0), service, 1e-12);
    assert_close(rows.get("delay_kingman_s", 0), 8.0 * service, 1e-9);
}

#[test]
fn airtime_by_distance_is_the_rate_of_the_harmonic_mean_distance() {
    for (nodes, range) in [(300.0, 0.25), (30.0, 0.21), (5000.0, 0.3)] {
        let count = ((nodes - 1.0) * 4.0 * PI / 3.0 * f64::powi(range, 3)).floor();
        let distance = |k: f64| {
            range * (ln_gamma(k + 1.0 / 3.0) + ln_gamma(count + 1.0) - ln_gamma(k) - ln_gamma(count + 4.0 / 3.0)).exp()
        };
        let rate = 3.0 * (1..=count as u32).map(|k| 1.0 / distance(k.into())).sum::<f64>() / count;
        let shared = format!("nodes={nodes} range_m={} network_rate=0.01", 100.0 * range);
        let by_rate = eval("multihop", &format!("{shared} data_rate_mbps={rate} ack_rate_mbps={rate}"));
        let by_distance = eval("multihop", &format!("{shared} airtime=distance"));
        assert_close(by_distance.get("delay_s", 0), by_rate.get("delay_s", 0), 1e-10);
    }
}

#[test]
fn published_routing_solves_the_double_sum() {
    for (nodes, range) in [(4, 0.45), (40, 0.19), (300, 0.48), (3000, 0.42)] {
        let (heard, nearer) = (4.0 * PI / 3.0 * f64::powi(range, 3), f64::powi(72.0 * range / 35.0, 3));
        let pmf = |chance, trials, hits| Binomial::new(chance, trials).unwrap().ln_pmf(hits).exp();
        let weights: Vec<f64> =
            (1..nodes).map(|k| (ln_gamma(k as f64) - ln_gamma(k as f64 + 1.0 / 3.0)).exp()).collect();
        let chosen = |j: u64| {
            let own = &weights[..j as usize];
            (0..j).zip(own).map(|(k, weight)| pmf(nearer, j - 1, k) * weight).sum::<f64>() / own.iter().sum::<f64>()
        };
        let terms = (1..nodes).map(|j| (j, pmf(heard, nodes - 2, j - 1))).filter(|(_, chance)| *chance > 1e-16);
        let g: f64 = terms.map(|(j, chance)| heard * chance * chosen(j)).sum();
        let rows = solve(&format!(
            "model = 'multihop'
             hop_weights = [1, 0, 3]
             parameters = {{ nodes = {nodes}, range_m = {}, network_rate = 0, routing = 'published' }}",
            100.0 * range
        ));
        let q = rows.get("forward_prob", 0);
        assert_close(q, g * (1.0 - 0.25 * q - 0.75 * q.powi(3)), 1e-9);
        assert_eq!(rows.get("mean_hops", 0), 2.5);
    }
}

#[test]
fn an_overloaded_network_keeps_all_but_its_queueing_columns() {
    let most = eval("multihop", "nodes=300 range_m=25 network_rate=1").get("max_network_rate", 0);
    let rows = eval(
        "multihop",
        &format!("contention=saturated nodes=300 range_m=25 network_rate={},{}", most * 0.999, most * 1.001),
    );
    assert_eq!([rows.text("status", 0), rows.text("status", 1)], ["ok", "unstable"]);
    assert_close(rows.get("utilisation", 1), 1.001, 1e-12);
    assert_eq!(rows.get("service_time_s", 1), rows.get("service_time_s", 0));
    assert!(["delay_s", "delay_kingman_s", "queue_length"].iter().all(|name| rows.get(name, 1).is_nan()));
}

#[test]
fn delay_rises_with_range_and_didd_beats_beb_as_in_figure_2() {
    let rows = eval(
        "multihop",
        "contention=saturated nodes=300 network_rate=2 routing=published backoff=beb,didd range_m=20,25,30,35,40",
    );
    assert_all_ok(&rows);
    let delays = rows.column("delay_s");
    let (beb, didd) = delays.split_at(5);
    assert!(beb.is_sorted() && didd.is_sorted() && beb.iter().zip(didd).all(|(beb, didd)| didd < beb), "{delays:?}");
}

#[test]
fn impossible_networks_get_a_status() {
    let cases = [
        ("nodes=100 range_m=54", "invalid", "range_m"),
        ("nodes=100 range_m=49 routing=published", "invalid", "35/72"),
        ("nodes=10 range_m=5 airtime=distance", "invalid", "neighbour"),
        ("nodes=10 range_m=40 payload_min_bits=20000", "invalid", "payload_min_bits"),
        ("nodes=1000000 range_m=53", "unstable", "f64"),
        ("nodes=100 range_m=30 window=1 doublings=0", "unstable", "f64"),
    ];
    for (settings, status, cause) in cases {
        let rows = eval("multihop", &format!("network_rate=1 {settings}"));
        assert_eq!(rows.text("status", 0), status, "{settings}");
        assert_mentions(&rows.summary.to_string(), &[cause]);
    }
    let shared = "model = 'multihop'\nparameters = { nodes = 9, range_m = 9, network_rate = 1";
    assert_mentions(&refusal(&format!("{shared} }}\nhop_weights = [0, 0]")), &["hop_weights", "above 0"]);
    assert_mentions(&refusal(&format!("{shared}, max_hops = 3 }}\nhop_weights = [1]")), &["not both"]);
}

/// The fixed point by plain iteration from an idle network, for a window that never doubles.
#[test]
fn offered_contention_counts_the_interferers_that_have_a_frame() {
    let network = "nodes=300 range_m=25 doublings=0 window=128 payload_min_bits=4000 payload_max_bits=4000";
    let saturated = eval("multihop", &format!("{network} network_rate=1 contention=saturated"));
    let [most, interferers] = ["max_network_rate", "interferers"].map(|name| saturated.get(name, 0));
    for share in [0.0, 1e-6, 0.05, 0.5, 0.99] {
        let (tau, rate) = (2.0f64 / 129.0, share * most * 8.0 / 300.0);
        let (mut service, mut busy) = (0.0, 0.0);
        for _ in 0..20_000 {
            busy = interferers * rate * service;
            let clear = (1.0 - tau).powf(busy);
            let (idle, success) = (clear * (1.0 - tau), (busy + 1.0) * tau * clear);
            service = 1e-6 * (50.0 * idle + 4524.0 * success + 4256.0 * (1.0 - idle - success)) / (tau * clear);
        }
        let rows = eval("multihop", &format!("{network} network_rate={}", share * most));
        assert_close(rows.get("service_time_s", 0), service, 1e-9);
        assert_close(rows.get("collision_prob", 0), -(busy * (-tau).ln_1p()).exp_m1(), 1e-8);
        assert_eq!((rows.get("delay_s", 0), rows.get("max_network_rate", 0)), (rows.get("delay_kingman_s", 0), most));
    }
    assert_eq!(eval("multihop", &format!("{network} network_rate={}", 1.001 * most)).text("status", 0), "unstable");
}
