//! File systems that refuse locks and syncs, played by a library that the test compiles and preloads.

use std::fs::{self, File};
use std::process::Command;

use crate::support::*;

/// As on NFS: an exclusive lock needs a file that is open for writing.
const NFS_LOCKS: &str = "int flock(int fd, int how) {
    if ((fcntl(fd, F_GETFL) & O_ACCMODE) == O_RDONLY) { errno = EBADF; return -1; }
    return syscall(SYS_flock, fd, how); }";
const NO_LOCKS: &str = "int flock(int fd, int how) { errno = ENOLCK; return -1; }";

fn failing_sync(code: &str) -> String {
    ["fsync", "fdatasync"].map(|call| format!("int {call}(int fd) {{ errno = {code}; return -1; }}\n")).concat()
}

fn with_calls(source: &str) -> Folder {
    let folder = Folder::new();
    let headers = ["errno", "fcntl", "sys/syscall", "unistd"].map(|name| format!("#include <{name}.h>\n")).concat();
    folder.write("calls.c", headers + source);
    Outcome::of(
        Command::new("cc").args(["-shared", "-fPIC", "calls.c", "-o", "calls.so"]).current_dir(folder.path("")),
    )
    .exits(0);
    folder.write("sweep.toml", "model = 'dcf-saturated'\nparameters.stations = [1, 2, 3]");
    folder
}

fn run(folder: &Folder, more: &[&str]) -> Outcome {
    Outcome::of(
        folder.command(&[&["run", "sweep.toml", "-o"], more].concat()).env("LD_PRELOAD", folder.path("calls.so")),
    )
}

#[test]
fn a_live_file_is_kept_when_its_lock_cannot_be_tried() {
    for (locks, can_tell) in [(NFS_LOCKS, true), (NO_LOCKS, false)] {
        let folder = with_calls(locks);
        fs::create_dir(folder.path("out")).unwrap();
        let [live, dead] =
            ["live", "dead"].map(|name| folder.write(&format!("out/.part-{name}.parquet.partial"), "rows"));
        let held = File::options().write(true).open(&live).unwrap();
        held.lock().unwrap();
        run(&folder, &["out"]).exits(0);
        assert_eq!((live.exists(), dead.exists()), (true, !can_tell));
    }
}

#[test]
fn a_refused_sync_does_not_fail_the_run() {
    for code in ["ENOTSUP", "EINVAL", "ENOTTY", "ENOSYS"] {
        let folder = with_calls(&failing_sync(code));
        for out in ["out", "one.parquet", "one.parquet"] {
            run(&folder, &[out, "--overwrite"]).exits(0);
            folder.run(&["verify", out, "--deep"]).exits(0);
        }
    }
}

#[test]
fn old_results_stay_when_the_new_ones_cannot_be_put_on_disk() {
    let folder = with_calls(&failing_sync("EIO"));
    for out in ["one.csv", "one.parquet", "out"] {
        folder.run(&["run", "sweep.toml", "-o", out]).exits(0);
        let contents = || {
            files_below(&folder.path("")).iter().map(|name| fs::read(folder.path(name)).unwrap()).collect::<Vec<_>>()
        };
        let before = contents();
        run(&folder, &[out, "--overwrite", "--set=window=8"]).exits(1);
        assert!(contents() == before, "{out}");
    }
}
