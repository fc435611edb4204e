//! Inputs whose default answers were once far off, each with its right result. The sweeps are in `tests/field/sweeps`.

use airsweep::{Status, Sweep};

use crate::support::*;

fn field_sweep(name: &str) -> Rows {
    Rows::of(&Sweep::from_file(repository(&format!("tests/field/sweeps/{name}.toml"))).unwrap(), &cpu())
}

#[test]
fn a_cell_that_aggregates_is_not_solved_a_frame_at_a_time() {
    let cell = "phy = '80211ax', mcs = 7, width_mhz = 80, stations = 10, buffer = 128, load = 0.3";
    for model in ["dcf-coupled", "dcf-poisson", "dcf-bursty"] {
        let said = refusal(&format!("model = '{model}'\nparameters = {{ {cell} }}"));
        assert_mentions(&said, &["`dcf-aggregate`", "`max_aggregate = 1`"]);
    }
    let rows = solve(&format!("model = 'dcf-sim'\nparameters = {{ {cell} }}"));
    assert_close(rows.get("throughput_mbps", 0), 106.0, 0.03);
    let by_default = eval("dcf-saturated", "phy=80211ax stations=10").get("throughput_mbps", 0);
    assert_eq!(by_default, eval("dcf-saturated", "phy=80211ax mcs=11 stations=10").get("throughput_mbps", 0));
    assert_close(by_default, 100.0, 0.1);
}

#[test]
fn timing_follows_the_slot_and_a_frame_has_a_largest_size() {
    let rows = eval("dcf-saturated", "stations=1 phy=80211g slot_us=20 payload_bits=12064");
    assert_close(rows.get("throughput_mbps", 0), 24.03, 3e-4);
    assert_mentions(
        &refusal("model = 'dcf-saturated'\nparameters = { phy = '80211g', stations = 1, payload_bits = 400000 }"),
        &["4095 bytes"],
    );
    let rows = eval("dcf-saturated", "stations=1 payload_bits=32536,32537,8000");
    assert_eq!([0, 1, 2].map(|row| rows.text("status", row)), ["ok", "invalid", "ok"]);
}

#[test]
fn a_frame_is_given_up_after_seven_attempts_and_counts_as_lost() {
    let rows = eval("dcf-sim", "phy=80211ax mcs=7 access_category=voice stations=30 buffer=10 load=0.3 seconds=5");
    assert_close(rows.get("throughput_mbps", 0), 7.7, 0.1);
    assert_close(rows.get("delay_s", 0), 0.006, 0.15);
    assert_close(rows.get("loss_prob", 0), 0.7, 0.05);
}

#[test]
fn loss_is_what_is_offered_and_not_delivered() {
    for model in ["dcf-bursty", "dcf-coupled", "dcf-sim"] {
        let rows = eval(model, "stations=10 buffer=3 load=0.5 retry_limit=1 frame_error_prob=0.2");
        assert!(rows.get("blocking_prob", 0) > 0.05 && rows.get("drop_prob", 0) > 0.05, "{model}");
        assert_close(rows.get("throughput_mbps", 0), 5.5 * (1.0 - rows.get("loss_prob", 0)), 0.01);
    }
    let rows = eval("dcf-poisson", "stations=10 buffer=3 load=0.5 retry_limit=1");
    let kept = (1.0 - rows.get("blocking_prob", 0)) * (1.0 - rows.get("drop_prob", 0));
    assert_close(rows.get("loss_prob", 0), 1.0 - kept, 1e-12);
    let rows = eval("dcf-saturated", "stations=10 retry_limit=1");
    assert_eq!(rows.get("loss_prob", 0), rows.get("drop_prob", 0));
}

#[test]
fn an_empty_network_takes_one_exchange_a_hop() {
    let rows = eval("multihop", "nodes=300 range_m=25 network_rate=0.01");
    // The mean payload, its preamble, SIFS, ACK, DIFS and the mean backoff.
    assert_close(rows.get("delay_s", 0), 8.0 * (6328.0 + 128.0 + 28.0 + 240.0 + 128.0 + 15.5 * 50.0) * 1e-6, 1e-3);
}

#[test]
fn a_search_is_confirmed_unless_it_says_otherwise() {
    let found = field_sweep("unconfirmed");
    assert_close(found.get("load", 0), 0.473, 2e-3);
    let load = found.get("confirmed_load", 0);
    let fresh = eval("dcf-sim", &format!("stations=50 buffer=50 load={load} seconds=1000 start=full"));
    assert!(load > 0.33 && fresh.get("delay_s", 0) <= 0.02 && fresh.get("loss_prob", 0) <= 0.01, "{load}");
    assert_mentions(&found.summary.to_string(), &["% from the confirmed value"]);
}

#[test]
fn a_confirmed_load_holds_once_long_buffers_have_filled() {
    let load = field_sweep("deep-buffer").get("confirmed_load", 0);
    let fresh = eval("dcf-sim", &format!("stations=10 buffer=1000 load={load} seconds=2000 start=full"));
    assert!(load > 0.44 && fresh.get("blocking_prob", 0) <= 0.01, "{load}");
}

#[test]
fn an_exact_answer_is_its_own_confirmed_value() {
    assert_close(field_sweep("slow-queue").get("confirmed_utilisation", 0), 0.880_066, 1e-6);
}

#[test]
fn a_row_that_only_the_model_finds_infeasible_is_simulated() {
    let found = field_sweep("short-delay");
    assert_eq!((found.text("status", 0), found.text("caution", 0)), ("ok", "simulated-only"));
    assert!(found.get("confirmed_load", 0) >= 0.02 && found.get("simulated_delay_s", 0) <= 0.000_17);
}

#[test]
fn a_run_goes_on_until_its_buffers_have_filled() {
    let rows = eval("dcf-sim", "stations=10 buffer=1000 load=0.5");
    assert_close(rows.get("delay_s", 0), 15.9, 0.02);
    assert_close(rows.get("loss_prob", 0), 0.106, 0.05);
    assert_eq!((rows.text("caution", 0), rows.get("drifting", 0)), ("", 0.0));
    let short = eval("dcf-sim", "stations=10 buffer=1000 load=0.5 seconds=100");
    assert_eq!((short.text("caution", 0), short.get("simulated_s", 0)), ("drifting", 100.0));
}

#[test]
fn default_runs_cover_the_exact_delay_of_hard_queues() {
    let covered = |rows: &Rows, exact: f64| {
        assert!((0..100).all(|row| rows.get("delay_s_ci95", row) <= 0.05 * rows.get("delay_s", row)));
        (0..100).filter(|&row| (rows.get("delay_s", row) - exact).abs() <= rows.get("delay_s_ci95", row)).count()
    };
    let mut counts = vec![covered(&field_sweep("coverage"), 9.997)];
    for queue in [
        "traffic=poisson service_time_s=100 utilisation=0.7 service_scv=4 buffer=50",
        "traffic=poisson service_time_s=0.001 utilisation=1.2 buffer=500",
        "traffic=poisson service_time_s=1 utilisation=1 service_scv=0 buffer=30",
        "traffic=video service_time_s=0.1 utilisation=0.6 buffer=1000",
    ] {
        let exact = eval("bmap-buffer", queue).get("delay_s", 0);
        counts.push(covered(&eval("queue-sim", &format!("{queue} seed={{from=1,to=100}}")), exact));
    }
    println!("{counts:?}");
    assert!(counts.iter().all(|&count| count >= 90), "{counts:?}");
}

#[test]
fn a_settled_run_is_the_run_of_its_length_and_one_that_cannot_settle_says_so() {
    let queue = "traffic=poisson service_time_s=1 utilisation=0.5 buffer=100";
    for replications in [1, 5] {
        let settled = eval("queue-sim", &format!("{queue} replications={replications}"));
        let seconds = settled.get("simulated_s", 0);
        let fixed = eval("queue-sim", &format!("{queue} replications={replications} seconds={seconds}"));
        for name in settled.names() {
            assert_eq!(&fixed.batch[name], &settled.batch[name], "{name}");
        }
    }
    // The delay of M/M/1 is exponential.
    let rows = eval("queue-sim", queue);
    let (quantile, interval) = (rows.get("delay_p99_s", 0), rows.get("delay_p99_s_ci95", 0));
    assert!((quantile - 2.0 * 100f64.ln()).abs() < 2.0 * interval && interval < 0.1 * quantile);
    let endless = eval("queue-sim", "traffic=poisson service_time_s=1 utilisation=1 buffer=10000 replications=3");
    assert_mentions(endless.summary.first_failure(Status::NotConverged).unwrap(), &["does not settle"]);
}
