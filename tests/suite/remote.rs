//! S3 and Slurm. `.ci/run` starts the servers; without them these tests skip aloud.
//!
//! Every S3 command gets a loopback endpoint, and nothing of the caller's own AWS settings.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::process::Command;

use crate::datasets::{SWEEP, with_sweep};
use crate::support::*;

const REQUIRED: &str = "AIRSWEEP_REQUIRE_SERVERS";

pub fn s3(folder: &Folder, port: u16, arguments: &[&str]) -> Command {
    let mut command = folder.command(arguments);
    command.env_clear().env("AWS_ENDPOINT_URL", format!("http://127.0.0.1:{port}"));
    command.envs([("AWS_ACCESS_KEY_ID", "dummy"), ("AWS_SECRET_ACCESS_KEY", "dummy"), ("AWS_REGION", "us-east-1")]);
    command
}

/// The S3 server's port, and the address of a new bucket on it.
fn new_bucket(name: &str) -> Option<(u16, String)> {
    let Ok(port) = std::env::var("AIRSWEEP_TEST_S3_PORT") else {
        skip(REQUIRED, "an S3 server on loopback, named by AIRSWEEP_TEST_S3_PORT");
        return None;
    };
    let (port, bucket) = (port.parse().unwrap(), format!("{name}-{}", std::process::id()));
    let mut stream = TcpStream::connect(("127.0.0.1", port)).unwrap();
    write!(stream, "PUT /{bucket} HTTP/1.0\r\nHost: 127.0.0.1:{port}\r\nContent-Length: 0\r\n\r\n").unwrap();
    let mut answer = String::new();
    stream.read_to_string(&mut answer).unwrap();
    assert_mentions(&answer, &["200"]);
    Some((port, format!("s3://{bucket}")))
}

/// Passes connections on to `port` until `budget` bytes have been sent to it, and then goes away.
fn failing_relay(port: u16, mut budget: usize) -> u16 {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let own_port = listener.local_addr().unwrap().port();
    std::thread::spawn(move || {
        for mut client in listener.incoming().take(1000).map(Result::unwrap) {
            let mut server = TcpStream::connect(("127.0.0.1", port)).unwrap();
            let (mut answers, mut back) = (server.try_clone().unwrap(), client.try_clone().unwrap());
            std::thread::spawn(move || (std::io::copy(&mut answers, &mut back), back.shutdown(Shutdown::Both)));
            let mut piece = [0; 4096];
            while let Ok(length @ 1..) = client.read(&mut piece) {
                let Some(left) = budget.checked_sub(length) else { return drop(client.shutdown(Shutdown::Both)) };
                budget = left;
                let _ = server.write_all(&piece[..length]);
            }
        }
    });
    own_port
}

#[test]
fn a_missing_key_is_a_clear_error() {
    let (folder, listener) = (with_sweep(), TcpListener::bind("127.0.0.1:0").unwrap());
    let mut command =
        s3(&folder, listener.local_addr().unwrap().port(), &["run", "sweep.toml", "-o", "s3://bucket/out"]);
    // Were the check to fail, the search for credentials would still come to this test's own socket.
    command
        .env_remove("AWS_SECRET_ACCESS_KEY")
        .env("AWS_METADATA_ENDPOINT", format!("http://{}", listener.local_addr().unwrap()));
    assert_mentions(
        &Outcome::of(&mut command).exits(2).err,
        &["AWS_SECRET_ACCESS_KEY", "AIRSWEEP_INSTANCE_CREDENTIALS"],
    );
}

#[test]
fn a_sweep_to_s3_outlasts_a_lost_server_and_equals_the_local_one() {
    let Some((port, bucket)) = new_bucket("resume") else { return };
    let (folder, out) = (with_sweep(), format!("{bucket}/my study"));
    let run = |out| ["run", "sweep.toml", "-o", out, "--backend", "cpu", "--part-points", "5000"];
    let cut_off = Outcome::of(&mut s3(&folder, failing_relay(port, 1_000_000), &run(&out))).exits(1);
    assert_mentions(&cut_off.err, &["cannot write", &out]);
    assert_mentions(&Outcome::of(&mut s3(&folder, port, &["verify", &out])).exits(1).out, &["missing: parts 2 to 5"]);
    assert_mentions(&Outcome::of(&mut s3(&folder, port, &run(&out))).exits(0).err, &["wrote 4 of 6 parts"]);
    Outcome::of(&mut s3(&folder, port, &["verify", &out, "--deep"])).exits(0);

    // The server's entity tags are the MD5 sums of the objects, so this compares every byte.
    folder.run(&run("local")).exits(0);
    let mut stream = TcpStream::connect(("127.0.0.1", port)).unwrap();
    write!(stream, "GET /{} HTTP/1.0\r\nHost: 127.0.0.1:{port}\r\n\r\n", &bucket["s3://".len()..]).unwrap();
    let mut listing = String::new();
    stream.read_to_string(&mut listing).unwrap();
    for name in files_below(&folder.path("local")) {
        let sum = Outcome::of(Command::new("md5sum").arg(folder.path("local").join(&name))).out;
        assert_mentions(&listing, &[&format!("my study/{name}"), &sum[..32]]);
    }
    let indices = |out| Outcome::of(&mut s3(&folder, port, &["sensitivity", out, "--output", "delay_s"])).exits(0).out;
    assert_eq!(indices(&out), indices("local"));
    Outcome::of(s3(&folder, port, &run(&out)).args(["--set", "window=8"])).exits(2);
    Outcome::of(s3(&folder, port, &run(&out)).args(["--set", "window=8", "--overwrite", "--partition-by", "access"]))
        .exits(0);
    Outcome::of(&mut s3(&folder, port, &["verify", &out, "--deep"])).exits(0);
}

#[test]
fn a_large_file_goes_to_s3_in_pieces_and_points_come_from_it() {
    let Some((port, bucket)) = new_bucket("single") else { return };
    let (folder, large) = (with_sweep(), format!("{bucket}/large.parquet"));
    let run = ["run", "sweep.toml", "-o", &large, "--set", "payload_bits={from=8000,to=8015}"];
    Outcome::of(&mut s3(&folder, port, &run)).exits(0);
    assert_mentions(&Outcome::of(&mut s3(&folder, port, &["verify", &large, "--deep"])).exits(0).out, &["480000 rows"]);
    assert_mentions(&Outcome::of(&mut s3(&folder, port, &run)).exits(2).err, &["--overwrite"]);

    let mut stream = TcpStream::connect(("127.0.0.1", port)).unwrap();
    write!(
        stream,
        "PUT /{}/cases.csv HTTP/1.0\r\nHost: 127.0.0.1:{port}\r\nContent-Length: 11\r\n\r\nstations\n7\n",
        &bucket["s3://".len()..]
    )
    .unwrap();
    stream.read_to_string(&mut String::new()).unwrap();
    folder.write("remote.toml", format!("model = 'dcf-saturated'\noutputs = []\npoints = '{bucket}/cases.csv'"));
    assert_eq!(
        Outcome::of(&mut s3(&folder, port, &["run", "remote.toml", "-o", "-"])).exits(0).out,
        "point,stations,caution,status\n0,7,,ok\n"
    );
}

const AWKWARD: &str = "it's \"here\" $(touch x) %a";

#[cfg(unix)]
#[test]
fn the_dry_run_script_keeps_awkward_paths_as_text() {
    let folder = with_sweep();
    let submit = [
        "submit",
        "sweep.toml",
        "-o",
        AWKWARD,
        "--shards",
        "3",
        "--backend",
        "cpu",
        "--dry-run",
        "--time",
        "5",
        "--",
        "--comment=a b",
    ];
    let script = folder.run(&submit).exits(0).out;
    assert_mentions(&script, &["#SBATCH --array=0-2\n", "#SBATCH --time=5\n", "#SBATCH --comment=\"a b\"\n", "verify"]);
    assert_eq!(files_below(&folder.path("")), ["sweep.toml"]);
    let task = |index| {
        Outcome::of(
            Command::new("sh").args(["-c", &script]).env("SLURM_ARRAY_TASK_ID", index).current_dir(folder.path("")),
        )
        .exits(0)
    };
    task("1");
    assert_mentions(&folder.run(&submit).exits(0).out, &["--array=0,2\n"]);
    task("0");
    task("2");
    assert!(read_parquet(&folder.path(AWKWARD)).0 == solve(SWEEP).batch && !folder.path("x").exists());
    folder.run(&["submit", "sweep.toml", "-o", "other", "--dry-run", "--time", "5\ntouch x"]).exits(2);
}

#[test]
fn a_sweep_through_slurm_equals_the_local_one() {
    if std::env::var_os("AIRSWEEP_TEST_SLURM").is_none() {
        return skip(REQUIRED, "a Slurm cluster of its own, declared by AIRSWEEP_TEST_SLURM");
    }
    let folder = with_sweep();
    let submit = [
        "submit",
        AWKWARD,
        "-o",
        &format!("{AWKWARD} out"),
        "--shards",
        "3",
        "--backend",
        "cpu",
        "--cpus-per-task",
        "1",
        "--wait",
    ];
    folder.write(AWKWARD, SWEEP);
    let out = folder.path(submit[3]);
    assert_mentions(&folder.run(&submit).exits(0).err, &["3 of 3 shards"]);
    std::fs::remove_file(out.join(&files_below(&out)[2])).unwrap();
    assert_mentions(&folder.run(&submit).exits(0).err, &["1 of 3 shards"]);
    assert_mentions(&folder.run(&submit).exits(0).err, &["nothing to submit"]);
    assert!(read_parquet(&out).0 == solve(SWEEP).batch);
    assert_eq!(files_below(&folder.path(&format!("{AWKWARD} out.logs"))).len(), 6);
}
