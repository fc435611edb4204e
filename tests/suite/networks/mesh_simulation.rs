//! `mesh-sim` against closed forms and `dcf-sim`, and the commands that it gives `mesh`.

use super::mesh::{A_TO_B, LONE_DATA, clique, line, lone_service, simulated};
use super::{assert_all_ok, assert_near, list};
use crate::support::cautions::cautions;
use crate::support::{Folder, Rows, assert_close, assert_mentions, eval, solve};

fn simulate(sweep: &str) -> Rows {
    let rows = solve(&simulated(sweep));
    assert_all_ok(&rows);
    rows
}

#[test]
fn evenly_spaced_frames_cross_an_idle_chain_with_no_backoff() {
    let flow = "{ name = 'f', from = 'a', to = 'd', arrival_rate = 50, arrival_scv = 0 }";
    let rows = simulate(&line(4, flow, "flow = 'f', seconds = 2"));
    // Each hop takes a DIFS and its data frame, and a relay first sends an ACK.
    assert_close(rows.get("flow_delay_s", 0), 3.0 * (50e-6 + LONE_DATA) + 2.0 * (10e-6 + 306e-6), 1e-9);
    assert_eq!((rows.get("flow_delivery_rate", 0), rows.get("flow_loss_prob", 0)), (50.0, 0.0));
}

#[test]
fn a_backlogged_sender_counts_down_before_every_frame() {
    let (mean, scv) = lone_service();
    let sweep = line(2, A_TO_B, "arrival_rate = 2000, buffer = 30, node = 'a', seconds = 10");
    let rows = simulate(&(sweep + "outputs = ['*', 'node_queue_distribution']"));
    assert_close(rows.get("node_service_time_s", 0), mean, 0.003);
    assert_close(rows.get("node_service_scv", 0), scv, 0.02);
    assert_close(rows.get("node_blocking_prob", 0), 1.0 - 1.0 / (2000.0 * mean), 0.01);
    // Poisson arrivals find the buffer full as often as it is.
    assert_close(list(&rows, "node_queue_distribution", 0)[30], rows.get("node_blocking_prob", 0), 0.01);
}

#[test]
fn a_clique_is_a_simulated_cell() {
    for radio in [
        "arrival_rate=80",
        "arrival_rate=200 access='rts-cts' retry_limit=1",
        "arrival_rate=60 traffic='video' frame_error_prob=0.1",
    ] {
        let settings = format!("buffer=10 collision_wait='difs' seconds=100 {radio}");
        let mesh = simulate(&clique(5, &format!("node = 'a', {}", settings.replace(' ', ", "))));
        let cell = eval("dcf-sim", &format!("stations=5 {}", settings.replace('\'', "")));
        for (own, name) in [("", "throughput_mbps"), ("node_", "delay_s"), ("node_", "collision_prob")] {
            let noise = mesh.get(&format!("{own}{name}_ci95"), 0) + cell.get(&format!("{name}_ci95"), 0);
            assert!(noise < 0.4 * cell.get(name, 0), "{radio}: {name} ± {noise}");
            assert_near(&[mesh.get(&format!("{own}{name}"), 0)], &[cell.get(name, 0)], 0.01, noise);
        }
    }
}

#[test]
fn gaps_have_their_scv_and_the_model_cautions_unless_it_is_near_1() {
    let sweep = line(2, A_TO_B, "arrival_rate = 400, buffer = 500, node = 'a', arrival_scv = [0.25, 1, 4]");
    let (rows, model) = (simulate(&sweep), solve(&(sweep + "outputs = ['*', 'caution']")));
    assert_near(&rows.column("node_arrival_scv"), &[0.25, 1.0, 4.0], 0.03, 0.0);
    assert_near(&rows.column("node_arrival_rate"), &[400.0; 3], 0.015, 0.0);
    let waits = rows.column("node_wait_s");
    assert!(waits[1] > 2.0 * waits[0] && waits[2] > 2.0 * waits[1], "{waits:?}");
    assert_close(model.get("node_delay_s", 1), rows.get("node_delay_s", 1), 0.1);
    assert_eq!(cautions(&model), ["regular-traffic", "", "bursty-traffic"]);
}

#[test]
fn a_burst_fills_a_queue_as_a_fluid_would_and_then_drains() {
    let schedule = "schedule = [{ start_s = 0.1, arrival_rate = 2000 }, { start_s = 0.3, arrival_rate = 0 }]";
    let shared = "arrival_rate = 0, buffer = 1000, replications = 1000, node = 'a', flow = 'f'";
    let rows = simulate(&(line(2, A_TO_B, &format!("{shared}, time_s = [0.05, 0.2, 0.5, 1]")) + schedule));
    let pace = 1.0 / lone_service().0;
    assert_near(&rows.column("node_queue_length"), &[0.0, 200.0 - 0.1 * pace, 400.0 - 0.4 * pace, 0.0], 0.03, 0.0);
    assert_near(&rows.column("flow_offered_rate"), &[0.0, 2000.0, 0.0, 0.0], 0.03, 0.0);
    assert_near(&rows.column("flow_delivery_rate"), &[0.0, pace, pace, 0.0], 0.02, 0.0);
}

const CHAIN: &str = "{ name = 'f', from = 'a', to = 'd', arrival_rate = 50 }";

#[test]
fn the_threads_do_not_change_a_result() {
    let folder = Folder::new();
    folder.write("sweep.toml", simulated(&line(4, CHAIN, "growth = [1, 5], seconds = 3, node = '*', flow = '*'")));
    let run = |threads| folder.run(&["run", "sweep.toml", "-o", "-", threads]).exits(0).out;
    assert_eq!(run("--threads=1"), run("--threads=3"));
}

#[test]
fn check_reports_how_far_a_mesh_is_from_its_simulation() {
    let (folder, sweep) = (Folder::new(), |more| line(4, CHAIN, &format!("growth = [1, 2, 3], flow = '*'{more}")));
    folder.write("sweep.toml", sweep(""));
    folder.run(&["run", "sweep.toml", "-o", "out.parquet"]).exits(0);
    let report = folder.run(&["check", "out.parquet", "--seconds=5", "--json"]).exits(0).out;
    let report: serde_json::Value = serde_json::from_str(&report).unwrap();
    assert_eq!((&report["simulator"], &report["sampled"]), (&"mesh-sim".into(), &3.into()));
    let (model, simulation) = (solve(&sweep("")), simulate(&sweep(", seconds = 5")));
    for name in ["flow_delivery_rate", "flow_delay_s"] {
        let found = report["outputs"].as_array().unwrap().iter().find(|found| found["output"] == name).unwrap();
        let mut errors = [0, 1, 2].map(|row| (model.get(name, row) / simulation.get(name, row) - 1.0).abs());
        errors.sort_by(f64::total_cmp);
        assert_close(found["median_error"].as_f64().unwrap(), errors[1], 1e-9);
    }
}

#[test]
fn a_confirmed_growth_holds_in_a_fresh_simulation_and_more_does_not() {
    let flows = format!("{A_TO_B}, {{ name = 'g', from = 'c', to = 'b' }}");
    let search = "[search]\nover = 'growth'\nfrom = 1\nto = 300\nmaximize = 'growth'
        subject_to = ['worst_delay_s <= 0.01']\nconfirm = { seconds = 60 }";
    let found = solve(&(line(3, &flows, "arrival_rate = 1") + search));
    assert!(found.get("simulated_worst_delay_s", 0) <= 0.01, "{}", found.summary);
    let growths = [1.0, 1.15].map(|factor| factor * found.get("confirmed_growth", 0));
    let fresh = simulate(&line(3, &flows, &format!("arrival_rate = 1, seed = 77, growth = {growths:?}")));
    assert!(fresh.get("worst_delay_s", 0) - fresh.get("worst_delay_s_ci95", 0) <= 0.01);
    assert!(fresh.get("worst_delay_s", 1) > 0.01);
}

#[test]
fn a_run_that_would_not_end_is_invalid() {
    let rows = solve(&simulated(&line(4, CHAIN, "seconds = [1, 1e11]")));
    assert_eq!([rows.text("status", 0), rows.text("status", 1)], ["ok", "invalid"]);
    assert_mentions(&rows.summary.to_string(), &["lower `seconds`"]);
}

#[test]
fn a_clique_that_aggregates_is_a_simulated_cell() {
    let settings = "phy='80211ac' mcs=7 arrival_rate=1500 buffer=100 frame_error_prob=0.1 seconds=20";
    let mesh = simulate(&clique(4, &format!("node = 'a', {}", settings.replace(' ', ", "))));
    let cell = eval("dcf-sim", &format!("stations=4 {}", settings.replace('\'', "")));
    assert!(cell.get("aggregate_mean", 0) > 3.0);
    assert_close(mesh.get("throughput_mbps", 0), cell.get("throughput_mbps", 0), 0.01);
    assert_close(mesh.get("node_delay_s", 0), cell.get("delay_s", 0), 0.06);
}

#[test]
fn each_node_sends_at_its_own_rate() {
    let nodes = "node = [{ name = 'a' }, { name = 'b', neighbours = ['a', 'c'], data_rate_mbps = 2 }, { name = 'c' }]";
    let flow = "flow = [{ name = 'f', from = 'a', to = 'c', arrival_rate = 20, arrival_scv = 0 }]";
    let sweep =
        |model: &str, rest: &str| format!("model = '{model}'\n{nodes}\n{flow}\nparameters = {{ flow = 'f'{rest} }}");
    let rows = solve(&sweep("mesh-sim", ", seconds = 2, a_data_rate_mbps = [11, 5.5]"));
    for (row, rate) in [11.0, 5.5].into_iter().enumerate() {
        let data = |mbps: f64| 192.0 + 8224.0 / mbps + 2.0;
        assert_close(rows.get("flow_delay_s", row), (2.0 * 50.0 + data(rate) + 316.0 + data(2.0)) * 1e-6, 1e-9);
    }
    assert_mentions(&crate::support::refusal(&sweep("mesh", "")), &["`mesh-sim` lets each have its own"]);
}

/// Frames for two next hops wait in one queue, and aggregates are in flight, when a link fails and comes back.
#[test]
fn an_outage_of_an_aggregating_mesh_loses_no_frame_from_its_count() {
    let sweep = "model = 'mesh-sim'
        node = [{ name = 'a', neighbours = ['b', 'c'] }, { name = 'b' }, { name = 'c' }, { name = 'd', neighbours = ['b', 'c'] }]
        flow = [{ name = 'f', from = 'a', to = 'd' }, { name = 'g', from = 'a', to = 'c' }]
        schedule = [{ start_s = 0.05, node = 'b', state = 'down' }, { start_s = 0.07, node = 'b', state = 'up' }, { start_s = 0.1, arrival_rate = 0 }]
        [parameters]
        phy = '80211ax'
        arrival_rate = 3000
        frame_error_prob = 0.3
        flow = ['f', 'g']
        time_s = [0.049, 0.069]
        replications = 200";
    let rows = solve(sweep);
    assert_all_ok(&rows);
    // A delay is null unless every frame of its window was delivered or lost.
    assert!(rows.column("flow_delay_s").iter().all(|delay| *delay > 0.0));
}
