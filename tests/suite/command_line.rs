use std::io::Read;
use std::process::Stdio;

use airsweep::Sweep;
use serde_json::Value as Json;

use crate::support::*;

/// It has failed rows, a limit of `none`, text and flags, so every kind of column is written.
const MIXED: &str = "model = 'dcf-poisson'
    [parameters]
    retry_limit = [3, 'none']
    access = '*'
    stations = [5, 100000]
    window = 8
    doublings = 1
    buffer = 3
    load = { from = 0.01, to = 2, count = 9000 }";

fn folder() -> Folder {
    let folder = Folder::new();
    folder.write("sweep.toml", MIXED);
    folder
}

#[test]
fn eval_takes_a_sweep_file_and_settings() {
    let folder = Folder::new();
    folder.write("cell.toml", "model = 'dcf-saturated'\nparameters.stations = 9");
    // The best throughput of five stations, from Table 2 of Xu et al.
    let printed = folder.run(&["eval", "cell.toml", "stations=5", "--outputs=optimal_throughput_mbps"]).exits(0).out;
    assert_close(printed.split_whitespace().nth(1).unwrap().parse().unwrap(), 5.2765, 1e-5);
    assert_mentions(&folder.run(&["eval", "best-load.toml"]).exits(2).err, &["airsweep example best-load"]);
}

#[test]
fn parquet_holds_the_rows_and_the_footer() {
    let folder = folder();
    let outcome = folder.run(&["run", "sweep.toml", "-o", "new/out.parquet", "--backend", "cpu"]).exits(0);
    assert_mentions(&outcome.err, &["72000 rows", "unstable", "first unstable: point"]);
    assert_eq!((outcome.out.as_str(), files_below(&folder.path("new"))), ("", vec!["out.parquet".to_owned()]));

    let (batch, footer) = read_parquet(&folder.path("new/out.parquet"));
    assert_eq!(batch, solve(MIXED).batch);
    let json = |key: &str| serde_json::from_str::<Json>(&footer[key]).unwrap();
    assert_eq!((json("airsweep.format_version"), footer["airsweep.backend"].as_str()), (1.into(), "cpu"));
    assert_eq!(json("airsweep.sweep")["parameters"]["slot_us"], 20);
    assert_eq!(json("airsweep.units")["delay_s"], "s");
    assert_eq!(
        (footer["airsweep.fingerprint"].len(), footer["airsweep.version"].as_str()),
        (64, env!("CARGO_PKG_VERSION"))
    );
}

#[test]
fn csv_has_round_trip_digits_and_blank_nulls() {
    let text = folder().run(&["run", "sweep.toml", "-o", "-", "--backend", "cpu"]).exits(0).out;
    let (rows, mut lines) = (solve(MIXED), text.lines());
    assert_eq!(lines.next().unwrap().split(',').collect::<Vec<_>>(), rows.names());
    let column = rows.names().iter().position(|name| *name == "delay_s").unwrap();
    let delays: Vec<Option<f64>> = lines.map(|line| line.split(',').nth(column).unwrap().parse().ok()).collect();
    assert_eq!(
        delays,
        rows.column("delay_s").into_iter().map(|delay| Some(delay).filter(|delay| !delay.is_nan())).collect::<Vec<_>>()
    );
}

#[test]
fn an_existing_file_is_replaced_only_on_request() {
    let folder = folder();
    folder.write("out.csv", "precious");
    let arguments = ["run", "sweep.toml", "-o", "out.csv", "--set", "load=0.1", "--overwrite"];
    assert_mentions(&folder.run(&arguments[..6]).exits(2).err, &["--overwrite"]);
    folder.run(&["run", "sweep.toml", "-o", "out.csv", "--set", "load=-1", "--overwrite"]).exits(2);
    assert_eq!(std::fs::read_to_string(folder.path("out.csv")).unwrap(), "precious");
    folder.run(&arguments).exits(0);
    assert_eq!(std::fs::read_to_string(folder.path("out.csv")).unwrap().lines().count(), 9);
}

#[test]
fn bad_arguments_exit_with_status_2() {
    let folder = folder();
    let cases: [(&[&str], &str); 7] = [
        (&["run", "absent.toml", "-o", "-"], "absent.toml"),
        (&["run", "sweep.toml", "-o", "-", "--shard", "2/2"], "counted from 0"),
        (&["run", "sweep.toml", "-o", "-", "--threads", "0"], "threads"),
        (&["run", "sweep.toml", "-o", "gs://bucket/x"], "s3://"),
        (&["plan", "sweep.toml", "--set", "load"], "NAME=VALUE"),
        (&["eval", "dcf-saturated", "stations=5", "cw_min=31"], "window = 32"),
        (&["models", "dcf"], "did you mean"),
    ];
    for (arguments, part) in cases {
        assert_mentions(&folder.run(arguments).exits(2).err, &[part]);
    }
}

#[test]
fn a_closed_pipe_is_a_quiet_exit() {
    let folder = folder();
    let arguments = ["run", "sweep.toml", "-o", "-", "--set", "payload_bits={from=1,to=1000000}"];
    let mut child = folder.command(&arguments).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0; 1000]).unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), output.stderr), (Some(0), Vec::new()));
}

#[test]
fn eval_plan_and_models_print_what_they_promise() {
    let folder = folder();
    let json: Json =
        serde_json::from_str(&folder.run(&["eval", "dcf-saturated", "stations=1,2", "--json"]).exits(0).out).unwrap();
    assert_close(json[0]["attempt_prob"].as_f64().unwrap(), 2.0 / 33.0, 1e-13);
    assert_eq!((&json[1]["stations"], &json[1]["status"]), (&2.into(), &"ok".into()));
    assert_mentions(
        &folder.run(&["eval", "dcf-saturated", "stations=1"]).exits(0).out,
        &["attempt_prob", "0.06060606"],
    );
    assert_mentions(&folder.run(&["plan", "sweep.toml"]).exits(0).out, &["load: 9000 values", "72000", "size", "time"]);
    assert_mentions(&folder.run(&["models", "dcf-poisson"]).exits(0).out, &["slot_us", "Mbit/s", "bistable"]);
    assert_mentions(&folder.run(&["completions", "bash"]).exits(0).out, &["--backend"]);
}

#[test]
fn auto_never_takes_a_software_gpu_and_gpu_fails_with_advice() {
    let folder = folder();
    let devices = folder.run(&["devices"]).exits(0).out;
    let has_hardware = ["discrete", "integrated", "virtual"].iter().any(|kind| devices.contains(kind));
    let run = ["run", "sweep.toml", "-o", "-", "--set", "load=0.1", "--backend", "gpu"];
    assert_eq!(folder.run(&run[..6]).exits(0).err.contains("on the gpu"), has_hardware);
    let without = Outcome::of(folder.command(&run).env("WGPU_ADAPTER_NAME", "no such adapter")).exits(1);
    assert_mentions(&without.err, &["no GPU adapter", "--backend cpu"]);
}

#[test]
fn values_do_not_depend_on_threads() {
    let sweep = Sweep::from_toml(MIXED).unwrap();
    let alone = Rows::of(&sweep, &cpu().threads(1)).batch;
    for threads in [2, 3, 40] {
        assert_eq!(Rows::of(&sweep, &cpu().threads(threads)).batch, alone);
    }
}

#[test]
fn bench_prints_a_row_for_each_case() {
    let (folder, has_gpu) = (Folder::new(), gpu().is_some());
    folder.write("own.toml", "model = 'dcf-saturated'\nparameters.stations = { from = 1, to = 128 }");
    let out = folder.run(&["bench", "own.toml", "--software-gpu"]).exits(0).out;
    let rows: Vec<Vec<&str>> =
        out.lines().filter(|line| line.starts_with("| own.toml")).map(|line| line.split(" | ").collect()).collect();
    assert_eq!(rows.len(), if has_gpu { 4 } else { 2 }, "{out}");
    assert!(rows[0][2] == "1" && rows.iter().take(3).all(|row| row.len() == 7), "{out}");
    if has_gpu {
        // A row sends 13 inputs and 2 words that place it. It gets back a marker and 17 outputs.
        assert_eq!(rows[3][1..5], ["28.0", "100 %", "60.0", "72"]);
        assert!(rows[3][7].ends_with(" times |"), "{out}");
    }
}

#[test]
fn a_newcomers_slips_are_explained() {
    let folder = Folder::new();
    folder.write("own.toml", "model = 'dcf-saturated'\nparameters.stations = 5");
    assert_mentions(&folder.run(&["run", "own.toml", "-o", "a.csv.gz"]).exits(0).err, &["will be a folder"]);
    folder.run(&["run", "own.toml", "-o", "a.parquet"]).exits(0);
    for (command, hint) in [
        ("run a.parquet -o b.csv --points a.csv", "the sweep does not have"),
        ("plot b.parquet -x stations -y drop_prob -o b.png", "does not exist"),
        ("eval dcf-saturated stations=1..5", "{ from = 1"),
        ("eval dcf-saturated stations=5 phy=wifi", "80211g"),
        ("report own.toml", "`lan`"),
    ] {
        assert_mentions(&folder.run(&command.split(' ').collect::<Vec<_>>()).exits(2).err, &[hint]);
    }
}
