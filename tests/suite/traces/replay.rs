//! `kind = "trace"` in the simulators, against Lindley's recursion.

use airsweep::Sweep;

use super::{delay_and_loss, lindley, lines, self_similar};
use crate::support::{Folder, Rows, assert_close, assert_mentions, cpu};

fn sweep(model: &str, parameters: &str, keys: &str) -> String {
    format!(
        "model = '{model}'\n[parameters]\ntraffic = 'x'\n{parameters}\n[traffic.x]\nkind = 'trace'\nfile = 'trace.txt'\n{keys}"
    )
}

fn play(trace: &str, sweep: &str) -> Rows {
    let folder = Folder::new();
    folder.write("trace.txt", trace);
    Rows::of(&Sweep::from_file(folder.write("sweep.toml", sweep)).unwrap(), &cpu())
}

#[test]
fn played_once_every_frame_counts() {
    let times = self_similar(20_000, 7);
    let rows = play(
        &lines(&times),
        &sweep("queue-sim", "service_scv = 0\nservice_time_s = [0.002, 0.004]\nbuffer = [5, 100]", ""),
    );
    for row in 0..4 {
        let (service, buffer) = (rows.get("service_time_s", row), rows.get("buffer", row) as usize);
        let (delay, loss) = delay_and_loss(&times, service, buffer);
        assert_close(rows.get("delay_s", row), delay, 1e-9);
        assert_close(rows.get("blocking_prob", row), loss, 1e-9);
        let mut delays: Vec<f64> = lindley(&times, service, buffer).into_iter().flatten().collect();
        delays.sort_by(f64::total_cmp);
        assert_close(rows.get("delay_p99_s", row), delays[delays.len() * 99 / 100], 0.005);
    }
}

#[test]
fn a_departure_comes_before_an_arrival_at_the_same_instant() {
    // In whole ticks the reference is exact, while tenths of a second are not.
    let ticks: Vec<f64> = self_similar(5000, 8).iter().map(|time| (time * 300.0).floor()).collect();
    let tenths: Vec<f64> = ticks.iter().map(|tick| tick * 100.0).collect();
    let rows = play(
        &lines(&tenths),
        &sweep("queue-sim", "service_scv = 0\nservice_time_s = 0.1\nbuffer = [1, 4]", "unit = 'ms'"),
    );
    for (row, buffer) in [1, 4].into_iter().enumerate() {
        let (delay, loss) = delay_and_loss(&ticks, 1.0, buffer);
        assert_close(rows.get("delay_s", row), 0.1 * delay, 1e-9);
        assert_close(rows.get("blocking_prob", row), loss, 1e-12);
    }
}

#[test]
fn a_load_scales_the_clock_and_seconds_make_a_loop() {
    // Three frames at once every 10 s wait 0, 1 and 2 services, wherever the loop starts.
    let trace = "time_s\n0\n10\n10\n10\n20\n20\n20\n";
    let rows = play(
        trace,
        &sweep(
            "queue-sim",
            "service_scv = 0\nservice_time_s = 1\nbuffer = 9\nseconds = 3e4\nutilisation = [0.3, 0.75]",
            "",
        ),
    );
    for row in 0..2 {
        assert_close(rows.get("delay_s", row), 2.0, 1e-3);
        assert_close(rows.get("empty_prob", row), 1.0 - rows.get("utilisation", row), 1e-3);
    }
    // The opening frame counts once, and the run ends with the last departure, at 23 s.
    let once = play(trace, &sweep("queue-sim", "service_scv = 0\nservice_time_s = 1\nbuffer = 9", "first = 7"));
    assert_close(once.get("delay_s", 0), 13.0 / 7.0, 1e-12);
    assert_close(once.get("empty_prob", 0), 16.0 / 23.0, 1e-12);
}

#[test]
fn each_station_plays_from_a_place_of_its_own() {
    let trace = "gap\n0.05\n0.05\n0.05\n";
    let rows = play(
        trace,
        &sweep("dcf-sim", "stations = 5\nbuffer = 10\npayload_bits = 4000\nseconds = 10\nreplications = 20", ""),
    );
    assert_close(rows.get("throughput_mbps", 0), 5.0 * 20.0 * 4000.0 / 1e6, 2e-3);
    // Stations in step would all find the channel idle at once, and collide every time.
    assert!(rows.get("collision_prob", 0) < 0.05, "{}", rows.get("collision_prob", 0));
}

#[test]
fn a_plan_follows_a_traces_contents_and_not_its_path() {
    let folder = Folder::new();
    let text = sweep("queue-sim", "service_time_s = 0.1\nbuffer = 5", "");
    folder.write("trace.txt", "0.5\n0.75\n1.5\n");
    folder.write("copy.csv", "time\n10.5\n10.75\n11.5\n");
    folder.write("sweep.toml", &text);
    folder.write("moved.toml", text.replace("trace.txt", "copy.csv"));
    folder.run(&["run", "sweep.toml", "-o", "out"]).exits(0);
    folder.run(&["run", "moved.toml", "-o", "out"]).exits(0);
    let printed = folder.run(&["run", "sweep.toml", "-o", "-"]).exits(0).out;
    assert_eq!(folder.run(&["run", "out", "-o", "-"]).exits(0).out, printed);
    folder.write("trace.txt", "0.5\n0.8\n1.5\n");
    assert_mentions(&folder.run(&["run", "sweep.toml", "-o", "out"]).exits(2).err, &["traffic"]);
    assert_mentions(&folder.run(&["run", "out", "-o", "-"]).exits(2).err, &["trace `x`", "changed"]);
}

#[test]
fn what_cannot_be_played_is_refused() {
    let queue = "service_time_s = 0.1\nbuffer = 5";
    for (trace, sweep, causes) in [
        ("1.5\n2\n", sweep("bmap-buffer", queue, ""), &["sweep.toml:6", "airsweep fit", "simulator"][..]),
        ("1.5\n2\n", sweep("dcf-bursty", "stations = 2\nbuffer = 5", ""), &["airsweep fit"]),
        ("1.5\n2\n", sweep("queue-sim", queue, "[traffic.y]\nkind = 'superposition'\nof = ['x']"), &["superposition"]),
        ("1.5\n2\n", sweep("queue-sim", queue, "unit = 'min'"), &["sweep.toml:9", "unit"]),
        ("1.5\n2\n", sweep("queue-sim", queue, "frist = 3"), &["`first`"]),
        ("5\n4\n3\n2\n1\n", sweep("queue-sim", queue, ""), &["trace.txt", "set `times`"]),
        ("time_s\n2\n2\n", sweep("queue-sim", queue, ""), &["one instant"]),
    ] {
        let folder = Folder::new();
        folder.write("trace.txt", trace);
        folder.write("sweep.toml", sweep);
        assert_mentions(&folder.run(&["run", "sweep.toml", "-o", "-"]).exits(2).err, causes);
    }
}

#[test]
fn a_flow_of_a_mesh_plays_a_trace() {
    let mesh = "[[node]]\nname = 'a'\nx_m = 0\ny_m = 0\n[[node]]\nname = 'b'\nx_m = 50\ny_m = 0\n[[flow]]\nname = 'f'\nfrom = 'a'\nto = 'b'";
    let parameters = "range_m = 100\npayload_bits = 4000\nseconds = 10\ngrowth = [1, 2]";
    let rows = play("gap\n0.02\n0\n0.08\n", &sweep("mesh-sim", parameters, mesh));
    assert_close(rows.get("throughput_mbps", 0), 30.0 * 4000.0 / 1e6, 5e-3);
    assert_close(rows.get("throughput_mbps", 1), 60.0 * 4000.0 / 1e6, 5e-3);
}
