use super::reference::{Traffic, expect, list, moments};
use crate::support::golden::{check, on_cpu};
use crate::support::{assert_close, assert_mentions, eval, instruction_sets, log_uniform, refusal, seeded, solve};

#[test]
fn golden_values() {
    for options in instruction_sets() {
        check("dcf-bursty", "model = 'dcf-bursty'", &options, &on_cpu);
    }
}

/// Typed-in traffic with no rate given. Each result is checked from τ, by the sums as the papers write them.
#[test]
fn every_column_follows_from_the_fixed_point() {
    let mut random = seeded(10);
    for case in 0..16 {
        let mut traffic = Traffic::random(&mut random, 1 + case % 8, 1 + case % 3, [1.0, 1e-12][case / 8]);
        let (stations, buffer) = (2 + 3 * case, 1 + 2 * case);
        let pace = log_uniform(&mut random, 100.0, 3000.0) / stations as f64;
        traffic.0.iter_mut().flatten().flatten().for_each(|rate| *rate *= pace);
        let sweep = format!(
            "model = 'dcf-bursty'\n[parameters]\ntraffic = 'x'\nstations = {stations}\nbuffer = {buffer}\n\
             retry_limit = 3\ncollision_wait = 'difs'{}",
            traffic.table("x")
        );
        let rows = solve(&sweep);
        let (tau, others) = (rows.get("attempt_prob", 0), stations as f64 - 1.0);
        let (data, ack) = ((192.0 + 8224.0 / 11.0) * 1e-6, 304e-6);
        let (success, collision) = (data + ack + 64e-6, data + 52e-6);
        let (p, one_sends) = (1.0 - (1.0 - tau).powf(others), others * tau * (1.0 - tau).powf(others - 1.0));
        let (idle, busy) = ((1.0 - p) * 20e-6, one_sends * success + (p - one_sends) * collision);
        let attempts: f64 = (0..4).map(|stage| p.powi(stage)).sum();
        let slots: f64 = (0..4).map(|stage| p.powi(stage) * f64::from((32 << stage) + 1) / 2.0).sum();
        let service = (slots - attempts) * (idle + busy) + attempts * (p * collision + (1.0 - p) * success);

        let chain = traffic.solve(service, 1, buffer);
        let (lengths, delivered) = (chain.lengths(), 1.0 - p.powi(4));
        let (admitted, empty) = (chain.rate() * (1.0 - chain.blocking()), lengths[0]);
        let listening = (1.15 * idle + 1.4 * busy) / delivered;
        let energies = [
            ("energy_success_j", 1.65 * data + 1.4 * ack + 1.15 * 64e-6),
            ("energy_collision_j", attempts * p * (1.65 * data + 1.15 * 52e-6) / delivered),
            ("energy_backoff_j", (slots - attempts) * listening),
            ("energy_empty_j", service * empty / (1.0 - empty) * listening / (idle + busy)),
        ];
        expect(&rows, 0, &energies);
        let expected = [
            ("attempt_prob", (1.0 - empty) * attempts / slots),
            ("service_time_s", service),
            ("blocking_prob", chain.blocking()),
            ("full_on_arrival_prob", chain.full_on_arrival()),
            ("throughput_mbps", stations as f64 * admitted * delivered * 8e-3),
            ("delay_s", moments(&lengths).0 / admitted),
            ("energy_per_frame_j", energies.iter().map(|(_, joules)| joules).sum()),
        ];
        expect(&rows, 0, &expected);
        let found = list(&solve(&format!("outputs = ['queue_distribution']\n{sweep}")), "queue_distribution", 0);
        assert!(found.iter().zip(&lengths).all(|(&found, &right)| on_cpu("", found, right)));
    }
}

#[test]
fn frames_in_equal_frames_out() {
    let rows = eval(
        "dcf-bursty",
        "traffic=video,voice stations=1,30 retry_limit=0,7,none buffer=1,20,2000 arrival_rate=1e-3,1,20,3000",
    );
    for row in 0..rows.len() {
        let get = |name| rows.get(name, row);
        let delivered = get("stations") * get("arrival_rate") * (1.0 - get("blocking_prob")) * (1.0 - get("drop_prob"));
        assert_close(get("throughput_mbps"), delivered * 8e-3, 1e-9);
    }
}

#[test]
fn overload_tends_to_saturation() {
    let saturated = eval("dcf-saturated", "stations=25");
    let rows = eval("dcf-bursty", "stations=25 traffic=poisson buffer=2000 load=3,1e30");
    for row in 0..2 {
        expect(
            &rows,
            row,
            &["attempt_prob", "throughput_mbps", "service_time_s"].map(|name| (name, saturated.get(name, 0))),
        );
    }
}

/// With the load varying fastest, rows start from their neighbours. With it slowest, each is solved from nothing.
#[test]
fn neighbours_change_nothing_across_folds_and_steps() {
    for traffic in ["video", "voice", "poisson"] {
        for branch in ["low", "high"] {
            let shared =
                format!("traffic={traffic} branch={branch} stations=60 buffer=30 load={{from=0.001,to=0.7,count=400}}");
            let warm = eval("dcf-bursty", &shared);
            let cold = eval("dcf-bursty", &format!("{shared} idle_w=1,2"));
            for row in 0..warm.len() {
                expect(
                    &warm,
                    row,
                    &["delay_s", "blocking_prob", "bistable"].map(|name| (name, cold.get(name, 2 * row))),
                );
            }
            assert!(warm.column("bistable").contains(&1.0));
        }
    }
}

#[test]
fn energy_is_null_where_it_has_no_meaning() {
    let rows = eval("dcf-bursty", "stations=5 buffer=5 traffic=poisson access=basic,rts-cts load=0,0.2");
    assert!((0..4).all(|row| rows.text("status", row) == "ok"));
    assert_eq!(
        rows.column("energy_per_frame_j").iter().map(|joules| joules.is_nan()).collect::<Vec<_>>(),
        [true, false, true, true]
    );
    expect(&rows, 0, &[("throughput_mbps", 0.0), ("delay_s", (192.0 + 8224.0 / 11.0 + 368.0 + 310.0) * 1e-6)]);
    assert_mentions(
        &refusal("model = 'dcf-bursty'\n[parameters]\nstations = 5\nbuffer = 5"),
        &["load", "arrival_rate"],
    );
}
