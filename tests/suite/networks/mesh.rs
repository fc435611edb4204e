use rand::RngExt;

use super::{assert_all_ok, assert_near, list};
use crate::support::{Rows, assert_close, assert_mentions, cpu, eval, refusal, seeded, solve, solve_points};

/// Nodes a, b, c, … on a line, 100 m apart, each hearing the next.
pub fn line(nodes: usize, flows: &str, parameters: &str) -> String {
    let node = |place: usize| format!("{{ name = '{}', x_m = {} }}", char::from(b'a' + place as u8), 100 * place);
    let nodes: Vec<String> = (0..nodes).map(node).collect();
    let range = if parameters.contains("range_m") { "" } else { "range_m = 100, " };
    format!("model = 'mesh'\nnode = [{}]\nflow = [{flows}]\nparameters = {{ {range}{parameters} }}\n", nodes.join(", "))
}

/// Nodes that all hear each other, each sending to the next.
pub fn clique(nodes: u8, parameters: &str) -> String {
    let name = |place: u8| char::from(b'a' + place % nodes);
    let flow = |place| format!("{{ name = 'f{place}', from = '{}', to = '{}' }}", name(place), name(place + 1));
    line(nodes.into(), &(0..nodes).map(flow).collect::<Vec<_>>().join(", "), &format!("range_m = 1e4, {parameters}"))
}

/// The same sweep file for `mesh-sim`.
pub fn simulated(sweep: &str) -> String {
    sweep.replace("'mesh'", "'mesh-sim'").replace("\"mesh\"", "'mesh-sim'")
}

/// An 802.11b data frame, with its propagation.
pub const LONE_DATA: f64 = (192.0 + 8224.0 / 11.0 + 2.0) * 1e-6;

/// The mean and SCV of the service of a backlogged 802.11b sender that is alone: T_s, and 0 to 31 slots.
pub fn lone_service() -> (f64, f64) {
    let mean = 192.0 + 8224.0 / 11.0 + 10.0 + 304.0 + 50.0 + 4.0 + 15.5 * 20.0;
    (mean * 1e-6, (32.0 * 32.0 - 1.0) / 12.0 * 400.0 / (mean * mean))
}

/// T_s, and the SIFS and ACK that end it.
pub const EXCHANGE: f64 = 50e-6 + LONE_DATA + ACKNOWLEDGING;
const ACKNOWLEDGING: f64 = 10e-6 + 306e-6;

pub const A_TO_B: &str = "{ name = 'f', from = 'a', to = 'b' }";

#[test]
fn a_lone_sender_is_a_diffusion_queue() {
    let traffic = "arrival_scv = [0.3, 2], buffer = [2, 20], arrival_rate = [1, 400, 618, 2000]";
    let mesh =
        solve(&(line(2, A_TO_B, &format!("node = 'a', {traffic}")) + "outputs = ['*', 'node_queue_distribution']"));
    let columns = ["arrival_scv", "buffer", "arrival_rate", "node_service_time_s", "node_service_scv"];
    let cells = |row| columns.map(|name| mesh.get(name, row).to_string()).join(",") + "\n";
    let points = columns.join(",").replace("node_", "") + "\n" + &(0..mesh.len()).map(cells).collect::<String>();
    let queue = solve_points("model = 'diffusion-queue'\noutputs = ['*', 'queue_distribution']", &points, &cpu());
    for name in ["empty_prob", "blocking_prob", "queue_length", "delay_s"] {
        assert_near(&mesh.column(&format!("node_{name}")), &queue.column(name), 1e-9, 1e-300);
    }
    assert_near(&list(&mesh, "node_queue_distribution", 5), &list(&queue, "queue_distribution", 5), 1e-9, 0.0);
}

#[test]
fn a_lone_sender_skips_its_backoff_unless_it_is_backlogged() {
    let times = |sweep: &str| solve(sweep).column("node_service_time_s");
    assert_near(
        &times(&line(2, A_TO_B, "node = 'a', arrival_rate = [0, 1e5]")),
        &[EXCHANGE, lone_service().0],
        1e-9,
        0.0,
    );
    let between = line(2, A_TO_B, "node = 'a', arrival_rate = [100, 300, 500]");
    assert_near(&times(&between), &times(&simulated(&between)), 0.01, 0.0);
}

#[test]
fn an_overloaded_clique_is_a_saturated_cell() {
    for (stations, radio) in
        [(2, "phy='80211b'"), (7, "retry_limit=2 collision_wait='difs'"), (25, "phy='80211a' access='rts-cts'")]
    {
        let mesh = solve(&clique(stations, &format!("arrival_rate = 1e5, node = 'b', {}", radio.replace(' ', ", "))));
        let cell = eval("dcf-saturated", &format!("stations={stations} {radio}"));
        assert_close(mesh.get("throughput_mbps", 0), cell.get("throughput_mbps", 0), 1e-9);
        for name in ["attempt_prob", "collision_prob", "drop_prob", "service_time_s"] {
            assert_close(mesh.get(&format!("node_{name}"), 0), cell.get(name, 0), 1e-9);
        }
    }
}

#[test]
fn the_service_variance_counts_the_slots_own() {
    // Two saturated nodes, one attempt a frame: τ = 2/33, and a slot is σ or T_s.
    let flows = format!("{A_TO_B}, {{ name = 'back', from = 'b', to = 'a' }}");
    let rows = solve(&line(2, &flows, "arrival_rate = 1e5, retry_limit = 0, node = 'a'"));
    let (attempt, success) = (2.0 / 33.0, lone_service().0 - 310e-6);
    let (slot, slot_variance) =
        (20e-6 + attempt * (success - 20e-6), attempt * (1.0 - attempt) * (success - 20e-6).powi(2));
    let variance = 15.5 * slot_variance + 1023.0 / 12.0 * slot * slot;
    assert_close(rows.get("node_service_scv", 0), variance / (15.5 * slot + success).powi(2), 1e-9);
}

#[test]
fn a_hidden_sender_collides_for_two_airtimes() {
    // c is heard by a's receiver and not by a, and nothing disturbs c.
    let flows = format!("{A_TO_B}, {{ name = 'g', from = 'c', to = 'd' }}");
    let sweep =
        |rate| line(4, &flows, &format!("arrival_rate = {rate}, retry_limit = 0, node = ['a', 'c'], access = '*'"));
    // The windows hold to within a slot. With RTS, what matters is c's RTS and the NAV that this sets at b.
    let expected = [2.0 * LONE_DATA, EXCHANGE - 50e-6 + 2.0 * 354e-6 + 20e-6 + 306e-6, 0.0, 0.0];
    assert_near(
        &solve(&sweep(1e-3)).column("node_collision_prob"),
        &expected.map(|time| 1e-3 * time),
        0.0,
        1e-3 * 21e-6,
    );
    let [model, simulation] = [sweep(100.0), simulated(&sweep(100.0))].map(|sweep| solve(&sweep));
    assert_near(&model.column("node_collision_prob"), &simulation.column("node_collision_prob"), 0.06, 0.01);
}

#[test]
fn hidden_senders_that_have_collided_collide_again() {
    let flows = format!("{A_TO_B}, {{ name = 'g', from = 'c', to = 'b' }}");
    let sweep = line(3, &flows, "arrival_rate = 40, node = 'a', retry_limit = [0, 6]");
    let [model, simulation] = [solve(&sweep), solve(&simulated(&sweep))].map(|rows| rows.column("node_collision_prob"));
    assert!(model[1] > 2.0 * model[0]);
    assert_near(&model, &simulation, 0.1, 0.0);
}

#[test]
fn neighbours_that_overlap_starve_the_node_between_them() {
    let sweep = |outer_hear_each_other: &str| {
        format!(
            "model = 'mesh'
             node = [{{ name = 'a', neighbours = ['b', 'c' {outer_hear_each_other}] }}, {{ name = 'b' }}, {{ name = 'c', neighbours = 'd' }},
                     {{ name = 'd' }}, {{ name = 'e', neighbours = ['c', 'f'] }}, {{ name = 'f' }}]
             flow = [{{ name = 'west', path = ['a', 'b'] }}, {{ name = 'middle', path = ['c', 'd'] }}, {{ name = 'east', path = ['e', 'f'] }}]
             parameters = {{ arrival_rate = 1000, flow = '*' }}"
        )
    };
    let [fair, starved] = [", 'e'", ""].map(|more| solve(&sweep(more)).column("flow_delivery_rate"));
    assert_close(fair[1], fair[0], 1e-9);
    assert!(starved[1] < 0.3 * starved[0], "{starved:?}");
}

#[test]
fn streams_are_split_and_merged() {
    let flows = "{ name = 'through', path = ['a', 'b', 'c'], arrival_rate = 30, arrival_scv = 3 },
        { name = 'short', from = 'a', to = 'b', arrival_rate = 90, arrival_scv = 0.5 },
        { name = 'local', from = 'b', to = 'c', arrival_rate = 60, arrival_scv = 2 }";
    let rows = solve(&line(3, flows, "node = '*', buffer = 1000"));
    let (at_a, busy) = ((90.0 + 45.0) / 120.0, 1.0 - rows.get("node_empty_prob", 0));
    let leaving = busy * busy * rows.get("node_service_scv", 0) + (1.0 - busy) * (at_a + busy);
    let at_b = (30.0 * (0.25 * (leaving - 1.0) + 1.0) + 120.0) / 90.0;
    assert_near(&rows.column("node_arrival_scv")[..2], &[at_a, at_b], 1e-9, 0.0);
    assert_near(&rows.column("node_arrival_rate"), &[120.0, 90.0, 0.0], 1e-9, 0.0);
    assert!(rows.get("node_service_time_s", 2).is_nan());
    assert_all_ok(&rows);
}

/// A 6 by 6 grid with 15 flows between random nodes.
fn grid(seed: u64, parameters: &str) -> Rows {
    let mut random = seeded(seed);
    let mut text = format!("model = 'mesh'\nparameters = {{ range_m = 1.5, {parameters} }}\n");
    for node in 0..36 {
        text += &format!("[[node]]\nname = 'n{node}'\nx_m = {}\ny_m = {}\n", node % 6, node / 6);
    }
    for flow in 0..15 {
        let from = random.random_range(0..36);
        let to = (from + random.random_range(1..36)) % 36;
        text += &format!("[[flow]]\nname = 'f{flow}'\nfrom = 'n{from}'\nto = 'n{to}'\narrival_rate = {}\n", flow + 1);
    }
    solve(&text)
}

#[test]
fn every_frame_is_accounted_for() {
    for seed in 0..4 {
        let shared = "growth = [0.01, 1, 2, 5, 100], retry_limit = [1, 'none'], buffer = [3, 200]";
        let (flows, nodes) =
            (grid(seed, &format!("{shared}, flow = '*'")), grid(seed, &format!("{shared}, node = '*'")));
        assert_all_ok(&flows);
        for point in 0..20 {
            let (mut offered, mut delivered, mut delays) = (0.0, 0.0, Vec::new());
            for row in 15 * point..15 * (point + 1) {
                let get = |name: &str| flows.get(&format!("flow_{name}"), row);
                assert_close(get("delivery_rate") + get("offered_rate") * get("loss_prob"), get("offered_rate"), 1e-9);
                (offered, delivered) = (offered + get("offered_rate"), delivered + get("delivery_rate"));
                delays.push(get("delay_s"));
            }
            let lost_at = |row: usize| {
                let get = |name: &str| nodes.get(&format!("node_{name}"), row);
                get("arrival_rate") * (get("blocking_prob") + (1.0 - get("blocking_prob")) * get("drop_prob").max(0.0))
            };
            assert_close(delivered + (36 * point..36 * (point + 1)).map(lost_at).sum::<f64>(), offered, 1e-9);
            assert_eq!(flows.get("worst_delay_s", 15 * point), delays.into_iter().fold(0.0, f64::max));
        }
    }
}

#[test]
fn the_delay_through_idle_nodes_has_no_backoff() {
    let rows = solve(&line(4, "{ name = 'f', from = 'a', to = 'd', arrival_rate = 0 }", "flow = 'f'"));
    for name in ["flow_delay_s", "flow_delay_p50_s", "flow_delay_p99_s"] {
        assert_close(rows.get(name, 0), 3.0 * EXCHANGE - ACKNOWLEDGING, 1e-9);
    }
}

#[test]
fn delay_percentiles_match_draws_from_the_nodes_laws() {
    use rand_distr::{Distribution, InverseGaussian};
    let text = |more: &str| line(2, A_TO_B, &format!("arrival_rate = 600, buffer = 6, frame_error_prob = 0.1, {more}"));
    let node = solve(&text("node = 'a'"));
    let flow = solve(&(text("flow = 'f'") + "outputs = ['flow_delay_percentiles_s', 'flow_delay_s']"));
    let get = |name: &str| node.get(&format!("node_{name}"), 0);
    let (load, scv, mean) = (get("utilisation"), get("service_scv"), get("service_time_s"));
    let (z, beyond, mut random) = (2.0 * (load - 1.0) / (load + scv), mean - EXCHANGE, seeded(1));
    let service = InverseGaussian::new(beyond, beyond.powi(3) / (scv * mean * mean)).unwrap();
    let draw = |_| {
        let ahead = (random.random::<f64>() * (5.0 * z).exp_m1()).ln_1p() / z + random.random::<f64>();
        let waits = !random.random_bool(get("empty_prob") / (1.0 - get("blocking_prob")));
        let wait = mean * InverseGaussian::new(ahead, ahead * ahead / scv).unwrap().sample(&mut random);
        f64::from(waits) * wait + EXCHANGE - ACKNOWLEDGING + service.sample(&mut random)
    };
    let mut draws: Vec<f64> = (0..100_000).map(draw).collect();
    draws.sort_by(f64::total_cmp);
    let shares: Vec<f64> = list(&flow, "flow_delay_percentiles_s", 0)
        .iter()
        .map(|delay| draws.partition_point(|draw| draw < delay) as f64 / 1e5)
        .collect();
    assert_near(&shares, &(1..100).map(|percent| f64::from(percent) / 100.0).collect::<Vec<_>>(), 0.0, 0.006);
    assert_close(flow.get("flow_delay_s", 0), draws.iter().sum::<f64>() / 1e5, 0.007);
}

#[test]
fn lists_of_neighbours_and_positions_agree_and_own_values_sweep() {
    let flows = "{ name = 'to d', from = 'a', to = 'd', arrival_rate = 10 }";
    let parameters = "to_d_arrival_rate = [50, 300], b_buffer = [2, 9], flow = '*'";
    let listed = solve(&format!(
        "model = 'mesh'
         node = [{{ name = 'a' }}, {{ name = 'b', neighbours = ['a', 'c'] }}, {{ name = 'c' }}, {{ name = 'd', neighbours = 'c' }}]
         flow = [{flows}]
         parameters = {{ {parameters} }}"
    ));
    let placed = solve(&line(4, flows, parameters));
    for name in listed.names() {
        assert_eq!(&listed.batch[name], &placed.batch[name], "{name}");
    }
    assert_eq!(listed.column("flow_offered_rate"), [50.0, 50.0, 300.0, 300.0]);
    assert_eq!(
        (listed.get("flow_hops", 0), listed.text("worst_flow", 0), listed.text("bottleneck", 3)),
        (3.0, "to d", "a")
    );
    assert!(listed.get("flow_blocking_prob", 0) > listed.get("flow_blocking_prob", 1));
}

#[test]
fn a_swept_range_changes_the_routes() {
    let rows = solve(&line(
        4,
        "{ name = 'f', from = 'a', to = 'd' }",
        "arrival_rate = 1, flow = 'f', range_m = [300, 200, 100, 99]",
    ));
    assert_eq!(rows.column("flow_hops")[..3], [1.0, 2.0, 3.0]);
    assert_eq!(rows.text("status", 3), "invalid");
    assert_mentions(&rows.summary.to_string(), &["cannot reach `d` from `a`"]);
}

#[test]
fn faults_in_a_mesh_are_named() {
    let cases = [
        ("from = 'a', to = 'zz'", "arrival_rate = 1", "unknown node `zz`"),
        ("from = 'a', to = 'c'", "arrival_rate = 1, range_m = 50", "`f` cannot reach `c` from `a`"),
        ("path = ['a', 'c']", "arrival_rate = 1", "from `a` to `c`, which do not hear"),
        ("path = ['a', 'b', 'a']", "arrival_rate = 1", "passes `a` twice"),
        ("path = ['a', 'b'], to = 'c'", "arrival_rate = 1", "other than `b`"),
        ("from = 'a', to = 'a'", "arrival_rate = 1", "starts and ends at `a`"),
        ("from = 'a', to = 'b'", "growth = 1", "f_arrival_rate"),
        ("from = 'a', to = 'b', arrival_rate = [1, 2]", "growth = 1", "set `f_arrival_rate` under [parameters]"),
        ("from = 'a', to = 'b', arrival_rate = -1", "growth = 1", "at least 0"),
    ];
    for (flow, parameters, message) in cases {
        assert_mentions(&refusal(&line(3, &format!("{{ name = 'f', {flow} }}"), parameters)), &[message]);
    }
    assert_mentions(&refusal("model = 'mesh'"), &["[[flow]]"]);
}

#[test]
fn a_flow_that_its_own_hidden_hop_throttles_settles_where_time_leads() {
    let text = |more: &str| {
        line(4, "{ name = 'f', from = 'a', to = 'd' }", &format!("arrival_rate = 400, buffer = 4, node = '*'{more}"))
    };
    let (steady, late) = (solve(&text("")), solve(&text(", time_s = 0.5")));
    assert_near(&steady.column("node_queue_length"), &late.column("node_queue_length"), 1e-4, 0.0);
    assert_all_ok(&solve(&line(
        8,
        "{ name = 'f', from = 'a', to = 'h' }",
        "arrival_rate = [150, 300, 1e4], buffer = [20, 1000]",
    )));
}
