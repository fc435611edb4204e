//! The benchmarks' networks.

#[path = "../../../benches/generated/networks.rs"]
mod generated;

use super::mesh::simulated;
use super::{assert_all_ok, assert_near};
use crate::support::{assert_close, solve};

#[test]
fn a_mesh_of_200_nodes_delivers_what_it_does_not_lose() {
    let rows = solve(&generated::large_mesh());
    assert_all_ok(&rows);
    assert_eq!(rows.len(), 100);
    assert_close(rows.get("throughput_mbps", 0), 100.0 * 2.0 * 0.008 * (1.0 - rows.get("loss_prob", 0)), 1e-10);
}

#[test]
fn a_simulated_second_of_200_nodes_takes_well_under_a_second() {
    let sweep =
        simulated(&generated::large_mesh()).replace("[parameters]", "[parameters]\nseconds = 20\nreplications = 1");
    let start = std::time::Instant::now();
    let rows = solve(&sweep);
    assert!(start.elapsed().as_secs_f64() < 0.25 * 20.0);
    assert_all_ok(&rows);
    assert_close(rows.get("throughput_mbps", 0), rows.get("offered_mbps", 0) * (1.0 - rows.get("loss_prob", 0)), 0.01);
}

#[test]
fn a_lan_of_10000_clients_has_the_same_totals_in_every_batch() {
    let rows = solve(&generated::large_lan(10_000));
    assert_all_ok(&rows);
    assert_eq!(rows.len(), 11_000);
    for offered in rows.column("offered_mbps") {
        assert_close(offered, 10_000.0 * (0.75 * 0.4 + 0.125) + 1000.0 * 0.1, 1e-11);
    }
}

#[test]
fn an_overloaded_mesh_whose_iteration_circles_is_solved() {
    let x = [260, 231, 140, 1, 183, 133, 123, 60, 135, 115, 199, 102, 74, 285, 304, 51, 228, 162, 252, 113, 192];
    let y = [1, 227, 15, 100, 272, 238, 189, 33, 133, 98, 13, 252, 135, 25, 178, 18, 264, 18, 282, 47, 105];
    let mut sweep = String::from("model = 'mesh'\n");
    for (node, (x, y)) in x.iter().zip(y).enumerate() {
        sweep += &format!("[[node]]\nname = 'n{node}'\nx_m = {x}\ny_m = {y}\n");
    }
    for node in 1..x.len() {
        sweep += &format!("[[flow]]\nname = 'f{node}'\nfrom = 'n{node}'\nto = 'n0'\n");
    }
    sweep += "[parameters]\nphy = '80211a'\nrange_m = 100\nbuffer = 200\narrival_rate = [190, 200, 225, 500]\n";
    let (model, simulation) = (solve(&sweep), solve(&(simulated(&sweep) + "seconds = 10\nreplications = 1")));
    assert_all_ok(&model);
    assert_near(&model.column("throughput_mbps"), &simulation.column("throughput_mbps"), 0.05, 0.0);
}
