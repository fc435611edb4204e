//! `bmap-buffer` with several servers.

use airsweep::Status;

use super::delays::delays;
use super::reference::expect;
use crate::support::golden::{compare, on_gpu};
use crate::support::{assert_close, assert_mentions, eval, eval_with, gpu, refusal, solve};

fn erlang_b(erlangs: f64, servers: u32) -> f64 {
    (1..=servers).fold(1.0, |blocking, count| erlangs * blocking / (f64::from(count) + erlangs * blocking))
}

fn erlang_c(erlangs: f64, servers: u32) -> f64 {
    let blocking = erlang_b(erlangs, servers);
    blocking / (1.0 - erlangs / f64::from(servers) * (1.0 - blocking))
}

#[test]
fn without_waiting_room_the_loss_is_erlangs_b() {
    for (erlangs, servers) in [(0.5, 1), (2.0, 5), (1.0, 40), (95.0, 100), (300.0, 100), (19_000.0, 20_000)] {
        let settings = format!("traffic=poisson service_time_s=4 arrival_rate={}", erlangs / 4.0);
        let rows = eval("bmap-buffer", &format!("{settings} servers={servers} buffer={servers}"));
        let blocking = erlang_b(erlangs, servers);
        let carried = erlangs * (1.0 - blocking);
        expect(&rows, 0, &[("blocking_prob", blocking), ("queue_length", carried), ("wait_s", 0.0), ("delay_s", 4.0)]);
    }
}

#[test]
fn with_endless_room_the_wait_is_erlangs_c() {
    for (load, servers) in [(0.7, 2), (0.1, 10), (0.9, 30), (0.98, 1000)] {
        let (count, deadline) = (f64::from(servers), 3.0);
        let settings = format!("traffic = 'poisson'; service_time_s = 1; utilisation = {load}; servers = {servers}");
        let settings = format!("{settings}; buffer = 4000; deadline_s = {deadline}");
        let (waits, drain) = (erlang_c(load * count, servers), count * (1.0 - load));
        let means = solve(&format!("model = 'bmap-buffer'\n[parameters]\n{}", settings.replace(';', "\n")));
        expect(&means, 0, &[("wait_s", waits / drain), ("queue_length", load * count * (1.0 + waits / drain))]);
        // The wait is exponential for those that wait, and the service follows it.
        let late = |time: f64| (-time).exp() + waits * ((-time).exp() - (-drain * time).exp()) / (drain - 1.0);
        let rows = delays("bmap-buffer", &settings);
        assert_close(rows.get("late_prob", 0), late(deadline), 1e-8);
        assert_close(late(rows.get("delay_p99_s", 0)), 0.01, 1e-8);
    }
}

/// With more servers than are ever busy, the mean length is λ(1 − e^(−t)) whatever the traffic.
#[test]
fn a_transient_fills_the_servers_and_ends_in_the_steady_state() {
    let rows = eval("bmap-buffer", "arrival_rate=2 service_time_s=1 servers=80 buffer=80 time_s=0.3,2");
    assert_close(rows.get("queue_length", 0), 2.0 * (1.0 - f64::exp(-0.3)), 1e-9);
    assert_close(rows.get("queue_length", 1), 2.0 * (1.0 - f64::exp(-2.0)), 1e-9);
    let settings = "utilisation=0.8 service_time_s=1 servers=3 buffer=8";
    let (late, steady) = (eval("bmap-buffer", &format!("{settings} time_s=100,1e9")), eval("bmap-buffer", settings));
    for (row, name) in [(0, "queue_length"), (0, "full_prob"), (1, "empty_prob")] {
        assert_close(late.get(name, row), steady.get(name, 0), 1e-8);
    }
}

#[test]
fn a_search_says_how_many_servers() {
    let rows = solve(
        "model = 'bmap-buffer'\n[parameters]\ntraffic = 'poisson'\narrival_rate = 0.5\nservice_time_s = 180\n\
         buffer = 2000\n[search]\nover = 'servers'\nfrom = 1\nto = 300\nminimize = 'servers'\n\
         subject_to = ['wait_s <= 2', 'blocking_prob <= 1e-6']\nconfirm = false",
    );
    let enough = (91..).find(|&servers| 180.0 * erlang_c(90.0, servers) / (f64::from(servers) - 90.0) <= 2.0);
    assert_eq!(rows.get("servers", 0), f64::from(enough.unwrap()));
}

#[test]
fn what_several_servers_cannot_have_is_named() {
    for (settings, cause) in [("buffer=2", "at least `servers`"), ("buffer=9 service_scv=0", "`queue-sim`")] {
        let rows = eval("bmap-buffer", &format!("utilisation=0.5 service_time_s=1 servers=3 {settings}"));
        assert_mentions(rows.summary.first_failure(Status::Invalid).unwrap_or_default(), &[cause]);
    }
    assert_mentions(&refusal("model = 'bmap-queue'\n[parameters]\nservers = 2"), &["`bmap-buffer`"]);
}

#[test]
fn the_shader_leaves_several_servers_to_the_cpu() {
    let Some(gpu) = gpu() else { return };
    let settings = "traffic=poisson utilisation=0.8 service_time_s=1 servers=1,2,5 buffer=10";
    compare(&eval_with("bmap-buffer", settings, &gpu), &eval("bmap-buffer", settings), &on_gpu);
}
