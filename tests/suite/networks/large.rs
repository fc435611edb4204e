//! The benchmarks' networks.

#[path = "../../../benches/generated/networks.rs"]
mod generated;

use super::assert_all_ok;
use super::mesh::simulated;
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
