//! Nodes and links that go down and up, in `mesh` and in `mesh-sim`.

use airsweep::arrow_array::Array;

use super::mesh::{lone_service, simulated};
use super::{assert_all_ok, assert_near};
use crate::support::{Rows, assert_mentions, refusal, solve};

/// From a, c is two hops away by b, and three by d and e.
pub fn ring(flows: &str, schedule: &str, parameters: &str) -> String {
    format!(
        "model = 'mesh'\noutputs = ['*', 'flow_route']
         node = [{{ name = 'a', neighbours = ['b', 'd'] }}, {{ name = 'b' }}, {{ name = 'c', neighbours = ['b', 'e'] }},
                 {{ name = 'd' }}, {{ name = 'e', neighbours = 'd' }}]
         flow = [{flows}]\nschedule = [{schedule}]\n[parameters]\nflow = '*'\n{parameters}\n"
    )
}

pub const FREE: &str = "{ name = 'free', from = 'a', to = 'c', arrival_rate = 50 }";

fn in_both_models(sweep: &str) -> [Rows; 2] {
    let both = [solve(sweep), solve(&(simulated(sweep) + "replications = 400"))];
    both.iter().for_each(assert_all_ok);
    both
}

fn routes(rows: &Rows) -> Vec<&str> {
    let route = |row| if rows.batch["flow_route"].is_null(row) { "" } else { rows.text("flow_route", row) };
    (0..rows.len()).map(route).collect()
}

#[test]
fn a_free_flow_goes_round_what_is_down_and_a_fixed_one_loses_its_frames() {
    let flows = format!("{FREE}, {{ name = 'fixed', path = ['a', 'b', 'c'], arrival_rate = 30 }}");
    let detour = solve(&ring("{ name = 'f', path = ['a', 'd', 'e', 'c'], arrival_rate = 50 }", "", ""));
    for part in ["node = 'b'", "link = ['c', 'b']"] {
        let schedule = format!("{{ start_s = 1, {part}, state = 'down' }}, {{ start_s = 2, {part}, state = 'up' }}");
        for rows in in_both_models(&ring(&flows, &schedule, "time_s = [0.8, 1.8, 2.8]")) {
            let direct = "a > b > c";
            assert_eq!(routes(&rows), [direct, "a > d > e > c", direct, direct, "", direct]);
            assert_near(&rows.column("flow_delivery_rate"), &[50.0, 50.0, 50.0, 30.0, 0.0, 30.0], 0.07, 1e-9);
            assert_near(&rows.column("flow_loss_prob"), &[0.0, 0.0, 0.0, 0.0, 1.0, 0.0], 0.0, 1e-6);
            assert_near(&[rows.get("flow_delay_s", 1)], &[detour.get("flow_delay_s", 0)], 0.08, 0.0);
            assert!(rows.get("flow_delay_s", 4).is_nan() && rows.get("flow_hops", 1) == 3.0);
        }
    }
}

#[test]
fn a_node_that_goes_down_loses_its_queue() {
    let schedule = "{ start_s = 0.1, node = 'a', state = 'down' }, { start_s = 0.11, node = 'a', state = 'up' }";
    let flow = "{ name = 'f', from = 'a', to = 'b', arrival_rate = 2000 }";
    for rows in in_both_models(&ring(flow, schedule, "buffer = 200\nnode = 'a'\ntime_s = [0.09, 0.105, 0.15]")) {
        let gain = 2000.0 - 1.0 / lone_service().0;
        assert_near(&rows.column("node_queue_length"), &[0.09 * gain, 0.0, 0.04 * gain], 0.04, 1e-9);
    }
}

#[test]
fn a_backlog_follows_its_flow_to_the_new_route() {
    let schedule = "{ start_s = 0.05, arrival_rate = 0 }, { start_s = 0.05, link = ['a', 'b'], state = 'down' }";
    let parameters = "growth = 40\nbuffer = 200\nnode = ['a', 'd']\ntime_s = [0.049, 0.051, 0.15]";
    for rows in in_both_models(&ring(FREE, schedule, parameters)) {
        let held = rows.column("node_queue_length");
        assert!(held[0] > 60.0 && held[1] > held[0] && held[2] < held[1] - 15.0, "{held:?}");
        assert!(rows.get("node_arrival_rate", 3) == 0.0 && rows.get("node_arrival_rate", 5) > 150.0);
        assert!(rows.get("flow_offered_rate", 2) == 0.0 && rows.get("flow_delivery_rate", 2) > 150.0);
    }
}

#[test]
fn a_flow_with_no_way_left_loses_every_frame() {
    let schedule = "{ start_s = 0, node = 'b', state = 'down' }, { start_s = 0.1, node = 'e', state = 'down' }";
    for rows in in_both_models(&ring(FREE, schedule, "time_s = [0.05, 0.5]")) {
        assert_eq!(routes(&rows), ["a > d > e > c", ""]);
        assert_eq!((rows.get("loss_prob", 1), rows.get("throughput_mbps", 1)), (1.0, 0.0));
    }
}

#[test]
fn faults_in_a_schedule_are_named() {
    for (entry, message) in [
        ("node = 'z', state = 'down'", "unknown node `z`"),
        ("link = ['a', 'c'], state = 'down'", "do not hear each other"),
        ("link = ['a'], state = 'down'", "two different nodes"),
        ("node = 'a'", "state"),
        ("node = 'a', state = 'off'", "down"),
        ("state = 'down'", "one `node` or one `link`"),
        ("node = 'a', state = 'up', arrival_rate = 3", "not both"),
        ("node = 'a', state = 'up' }, { start_s = 1, node = 'a', state = 'down'", "twice"),
    ] {
        let sweep = ring(FREE, &format!("{{ start_s = 1, {entry} }}"), "time_s = 2");
        [simulated(&sweep), sweep].iter().for_each(|sweep| assert_mentions(&refusal(sweep), &[message]));
    }
}
