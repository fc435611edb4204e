//! Frame errors, against closed forms and plain recursions.

use airsweep::Sweep;

use crate::support::golden::{check, compare, on_gpu};
use crate::support::*;

/// T_s and T_c of the default cell under `collision_wait = difs`.
const SUCCESS: f64 = (560.0 + 8224.0 / 11.0) * 1e-6;
const COLLISION: f64 = (244.0 + 8224.0 / 11.0) * 1e-6;

/// The first two moments of the service time, by conditioning on each attempt's three outcomes.
fn service_moments(p: f64, error: f64, slot: f64, retry_limit: u32) -> (f64, f64) {
    (0..=retry_limit).rev().fold((0.0, 0.0), |(first, second), stage| {
        let window = f64::from(32 << stage.min(5));
        let (wait, wait_squared) =
            (slot * (window - 1.0) / 2.0, slot * slot * (window - 1.0) * (2.0 * window - 1.0) / 6.0);
        let outcomes =
            [(p, COLLISION, 1.0), ((1.0 - p) * error, SUCCESS, 1.0), ((1.0 - p) * (1.0 - error), SUCCESS, 0.0)];
        let (mut rest, mut rest_squared) = (0.0, 0.0);
        for (chance, time, goes_on) in outcomes {
            rest += chance * (time + goes_on * first);
            rest_squared += chance * (time * time + goes_on * (2.0 * time * first + second));
        }
        (wait + rest, wait_squared + 2.0 * wait * rest + rest_squared)
    })
}

#[test]
fn service_and_drops_follow_the_three_outcomes_of_an_attempt() {
    let models = [("dcf-saturated", ""), ("dcf-poisson", "buffer=400 load=0.1"), ("dcf-bursty", "buffer=9 load=0.3")];
    for (model, offered) in models {
        for (limit, stages) in [("2", 2), ("none", 400)] {
            let settings = format!("stations=8 collision_wait=difs frame_error_prob=0.3 retry_limit={limit} {offered}");
            let rows = eval(model, &settings);
            let (tau, p) = (rows.get("attempt_prob", 0), rows.get("collision_prob", 0));
            assert_close(p, 1.0 - (1.0 - tau).powi(7), 1e-11);
            let one = 7.0 * tau * (1.0 - tau).powi(6);
            let (first, second) =
                service_moments(p, 0.3, (1.0 - p) * 20e-6 + one * SUCCESS + (p - one) * COLLISION, stages);
            assert_close(rows.get("service_time_s", 0), first, 1e-10);
            assert_close(rows.get("service_time_std_s", 0), (second - first * first).sqrt(), 1e-10);
            let dropped = (1.0 - 0.7 * (1.0 - p)).powi(stages as i32 + 1);
            assert!(agree(rows.get("drop_prob", 0), dropped, 1e-10, 1e-60));
            if model == "dcf-poisson" {
                // A buffer this long is Pollaczek and Khinchine's.
                let rate = 0.1 * 11e6 / 64_000.0;
                assert_close(rows.get("wait_s", 0), rate * second / (2.0 * (1.0 - rate * first)), 1e-9);
            } else if model == "dcf-bursty" {
                let carried = 3.3 * (1.0 - rows.get("blocking_prob", 0)) * (1.0 - dropped);
                assert_close(rows.get("throughput_mbps", 0), carried, 1e-10);
            }
        }
    }
}

#[test]
fn a_lone_station_pays_for_each_attempt_that_is_lost() {
    let rows = eval("dcf-bursty", "stations=1 buffer=5 load=0.1 frame_error_prob=0.2");
    let data = (192.0 + 8224.0 / 11.0) * 1e-6;
    assert_close(rows.get("energy_collision_j", 0), 0.25 * (1.65 * data + 1.15 * (SUCCESS - data)), 1e-12);
}

#[test]
fn errors_scale_the_best_throughput() {
    let rows = eval("dcf-saturated", "phy=80211ac mcs=3 stations=10 max_aggregate=3 frame_error_prob=0,0.4");
    for name in ["optimal_throughput_mbps", "limit_throughput_mbps"] {
        assert_close(rows.get(name, 1), 0.6 * rows.get(name, 0), 1e-13);
    }
}

#[test]
fn classes_that_are_alike_equal_one_class() {
    let queued = "max_aggregate = 1\nbuffer = 6";
    let models = [("dcf-saturated", "max_aggregate = 2"), ("dcf-poisson", queued), ("dcf-bursty", queued)];
    for (model, own) in models {
        let load = if model == "dcf-saturated" { "" } else { "load = 0.25" };
        let cell = format!(
            "model = '{model}'\n[parameters]\nphy = '80211ac'\nmcs = 5\nframe_error_prob = 0.3\nretry_limit = 3\n\
             {own}\n{load}\n"
        );
        let whole = solve(&format!("{cell}stations = 7"));
        let split = solve(&format!("{cell}[[class]]\nname = 'a'\nstations = 2\n[[class]]\nname = 'b'\nstations = 5"));
        for name in whole
            .names()
            .into_iter()
            .filter(|name| split.names().contains(name) && !["phy", "status", "caution"].contains(name))
        {
            assert_close(split.get(name, 0), whole.get(name, 0), 1e-10);
        }
    }
}

#[test]
fn the_shaders_agree_with_the_cpu() {
    let Some(gpu) = gpu() else { return };
    let sweep = "model = 'dcf-saturated'";
    assert_eq!(check("dcf-saturated.modern", sweep, &gpu, &on_gpu).summary.solved_again_on_cpu(), 0);
    let offered = "max_aggregate = 1\nload = { from = 0.001, to = 1, scale = 'log' }\nbranch = '*'";
    let models = [
        ("dcf-saturated", "max_aggregate = [1, 2, 64]".to_owned()),
        ("dcf-poisson", format!("buffer = [1, 4, 5]\n{offered}")),
        ("dcf-bursty", format!("traffic = 'poisson'\nbuffer = [2, 30]\n{offered}")),
    ];
    for (model, own) in models {
        let sweep = Sweep::from_toml(&format!(
            "model = '{model}'
            sample.count = 512
            [parameters]
            phy = ['80211n', '80211ac', '80211be']
            mcs = {{ from = 0, to = 8 }}
            stations = {{ from = 1, to = 100, scale = 'log' }}
            frame_error_prob = [0, 0.001, 0.1, 0.5, 0.9]
            access_category = ['best-effort', 'video']
            retry_limit = ['none', 6]
            {own}"
        ));
        let (on_device, on_host) = [&gpu, &cpu()].map(|options| Rows::of(sweep.as_ref().unwrap(), options)).into();
        compare(&on_device, &on_host, &on_gpu);
        assert!(on_device.summary.solved_again_on_cpu() < 128, "{}", on_device.summary);
    }
}
