//! Meshes on which `mesh` is far from `mesh-sim`, and runs of `mesh-sim` that are far from a steady state.

use super::mesh::{A_TO_B, line, lone_service, simulated};
use crate::support::cautions::cautions;
use crate::support::{assert_close, solve};

const WITH_CAUTION: &str = "outputs = ['*', 'caution']\n";

/// Each row's caution, and its simulated delay over the model's.
fn verdicts(sweep: &str) -> Vec<(String, f64)> {
    let (model, simulation) = (solve(&(WITH_CAUTION.to_owned() + sweep)), solve(&simulated(sweep)));
    let ratio = |row| simulation.get("flow_delay_s", row) / model.get("flow_delay_s", row);
    cautions(&model).into_iter().enumerate().map(|(row, caution)| (caution.into(), ratio(row))).collect()
}

#[test]
fn backlogs_of_small_frames_among_hidden_nodes_carry_a_caution() {
    let found = verdicts(
        "model = 'mesh'
         node = [{ name = 'a' }, { name = 'b', neighbours = ['a', 'c'] }, { name = 'c' }, { name = 'd', neighbours = 'c' },
                 { name = 'e', neighbours = ['d', 'f'] }, { name = 'f' }, { name = 'g', neighbours = ['c', 'd'] }]
         flow = [{ name = 'long', from = 'a', to = 'f', arrival_rate = 43 },
                 { name = 'short', from = 'b', to = 'g', arrival_rate = 21 },
                 { name = 'last', from = 'e', to = 'f', arrival_rate = 31 },
                 { name = 'back', from = 'e', to = 'd', arrival_rate = 22 }]
         parameters = { payload_bits = 1000, retry_limit = 6, growth = [1, 4], flow = 'long' }",
    );
    assert!(found[0].0.is_empty() && found[0].1 < 1.15, "{found:?}");
    assert!(found[1].0 == "hidden-sender" && found[1].1 > 2.0, "{found:?}");
}

#[test]
fn bursts_carry_a_caution_to_the_flows_that_they_disturb() {
    let flows =
        "{ name = 'video', from = 'c', to = 'd', arrival_rate = 70 }, { name = 'call', arrival_rate = 20, ENDS }";
    let parameters = "retry_limit = 6, video_arrival_scv = [1, 50], flow = 'call'";
    // The video's sender is hidden from the first call, and far from the second.
    for (ends, is_near) in [("from = 'a', to = 'b'", true), ("from = 'g', to = 'h'", false)] {
        let found = verdicts(&line(8, &flows.replace("ENDS", ends), parameters));
        assert!(found[0].0.is_empty() && found[0].1 < 1.1, "{ends}: {found:?}");
        assert_eq!((found[1].0 == "bursty-traffic", found[1].1 > 1.1), (is_near, is_near), "{ends}: {found:?}");
    }
}

#[test]
fn a_simulated_queue_that_is_still_filling_carries_a_caution() {
    let pace = 1.0 / lone_service().0;
    let sweep = |more: &str| {
        let parameters = format!("arrival_rate = {}, buffer = [20, 100000], node = 'a', {more}", 1.2 * pace);
        solve(&simulated(&(line(2, A_TO_B, &parameters) + WITH_CAUTION)))
    };
    for replications in [1, 2, 5] {
        let rows = sweep(&format!("seconds = 20, replications = {replications}"));
        assert_eq!(cautions(&rows), ["", "drifting"]);
        assert_eq!(rows.get("drifting", 1), 1.0);
    }
    // A transient is meant to move.
    let rows = sweep("time_s = 20");
    assert_eq!(cautions(&rows), ["", ""]);
    assert_close(rows.get("node_queue_length", 1), 0.2 * pace * 20.0, 0.1);
}
