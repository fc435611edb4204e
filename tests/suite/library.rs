//! The library's calls, beyond what their examples show.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use airsweep::arrow_array::{Float64Array, Int64Array, StringArray};
use airsweep::{Destination, ErrorKind, Evaluator, Observer, Status, Sweep, Verification};

use crate::support::*;

#[test]
fn an_evaluator_gives_what_a_sweep_gives_call_after_call() {
    let mut cell = Evaluator::new(&Sweep::for_model("dcf-poisson"), &["phy", "stations", "buffer", "load"]).unwrap();
    for (phy, rows) in [("80211a", 3000), ("fhss", 1), ("80211b", 0)] {
        let loads = Float64Array::from_iter_values((1..=rows).map(|step| f64::from(step) / 4096.0));
        let [stations, buffer] = [12, 5].map(Int64Array::new_scalar);
        let (batch, summary) =
            cell.collect(&[&StringArray::new_scalar(phy), &stations, &buffer, &loads], &cpu()).unwrap();
        let found = Rows { batch, summary };
        assert_eq!(found.len(), loads.len());
        for row in (0..found.len()).step_by(499) {
            let alone = eval("dcf-poisson", &format!("phy={phy} stations=12 buffer=5 load={}", loads.value(row)));
            assert_close(found.get("delay_s", row), alone.get("delay_s", 0), 1e-10);
        }
    }
}

#[test]
fn an_evaluator_tells_bad_rows_from_bad_input() {
    let mut cell = Evaluator::new(&Sweep::for_model("dcf-saturated"), &["stations", "window"]).unwrap();
    let stations = Float64Array::from(vec![Some(5.0), Some(5.0), Some(2.5), None, Some(5.0)]);
    let windows = Float64Array::from(vec![Some(32.0), None, Some(8.0), Some(8.0), Some(f64::NAN)]);
    let (batch, summary) = cell.collect(&[&stations, &windows], &cpu()).unwrap();
    let rows = Rows { batch, summary };
    assert_eq!(
        (rows.summary.count(Status::Invalid), rows.get("throughput_mbps", 1)),
        (3, rows.get("throughput_mbps", 0))
    );

    let refused = cell.collect(&[&Int64Array::new_scalar(0), &windows], &cpu()).unwrap_err();
    assert_mentions(&refused.to_string(), &["`stations` must be"]);
    assert_mentions(
        &cell.collect(&[&stations, &windows.slice(0, 2)], &cpu()).unwrap_err().to_string(),
        &["one length"],
    );
    for (names, meant) in [(["stations", "windw"], "`window`"), (["stations", "colour"], "unknown parameter `colour`")]
    {
        assert_mentions(
            &Evaluator::new(&Sweep::for_model("dcf-saturated"), &names).err().unwrap().to_string(),
            &[meant],
        );
    }
}

#[derive(Default)]
struct Counter {
    total: AtomicU64,
    done: AtomicU64,
    patience: u64,
}

impl Observer for Counter {
    fn begin(&self, total: u64) {
        self.total.store(total, Relaxed);
    }

    fn advance(&self, done: u64) {
        self.done.fetch_add(done, Relaxed);
    }

    fn is_cancelled(&self) -> bool {
        self.done.load(Relaxed) >= self.patience
    }
}

#[test]
fn a_cancelled_run_keeps_its_parts_and_writes_no_file() {
    let (folder, plan) = (Folder::new(), Sweep::from_toml(crate::datasets::SWEEP).unwrap().plan().unwrap());
    let write = |destination: Destination, patience| {
        let counter = Arc::new(Counter { patience, ..Counter::default() });
        let outcome = plan.write(&destination, &cpu().threads(1).observer(counter.clone()));
        (outcome.map_err(|error| error.kind()).err(), counter.total.load(Relaxed), counter.done.load(Relaxed))
    };
    assert_eq!(write(Destination::new(folder.path("one.parquet")), 9000).0, Some(ErrorKind::Cancelled));
    assert!(files_below(&folder.path("")).is_empty());

    let dataset = Destination::new(folder.path("out")).part_points(2048);
    assert_eq!(write(dataset.clone(), 20_000).0, Some(ErrorKind::Cancelled));
    let left = plan.points() - Verification::of(folder.path("out")).unwrap().rows;
    assert!((1..plan.points()).contains(&left));
    assert_eq!(write(dataset, u64::MAX), (None, left, left));
    assert!(Verification::deep(folder.path("out")).unwrap().is_whole());
}

#[test]
fn a_star_stands_for_the_default_outputs() {
    let names = |outputs: &str| {
        solve(&format!("model = 'dcf-saturated'\n{outputs}\nparameters.stations = [2, 3]")).names().join(" ")
    };
    assert_eq!(names("outputs = ['*']"), names(""));
    assert_eq!(names("outputs = ['*', 'caution']"), names(""));
    assert_eq!(names("outputs = ['drop_prob']"), "point stations drop_prob caution status");
    assert!(
        names("outputs = ['drop_prob', '*']")
            .starts_with("point stations drop_prob attempt_prob collision_prob throughput")
    );
}

#[test]
fn a_result_runs_again_with_its_points_file_and_can_be_varied() {
    let folder = Folder::new();
    folder.write("cases.csv", "site,stations\nhall,5\nlab,9\n");
    let sweep = "model = 'dcf-saturated'\npoints = 'cases.csv'\nlabels = ['site']\noutputs = ['throughput_mbps']\n\
                 [parameters]\nwindow = 32\nretry_limit = [2, 'none']";
    folder.write("sweep.toml", sweep);
    folder.run(&["run", "sweep.toml", "-o", "first.parquet"]).exits(0);
    let csv = |source: &str, more: &[&str]| folder.run(&[&["run", source, "-o", "-"], more].concat());
    // The preset must move its defaults, and not the window that the sweep set.
    for more in [&[][..], &["--set=phy=80211a"], &["--set=retry_limit=4", "--set=slot_us=9,20"]] {
        assert_eq!(csv("first.parquet", more).exits(0).out, csv("sweep.toml", more).out);
    }
    folder.run(&["plan", "first.parquet"]).exits(0);

    std::fs::rename(folder.path("cases.csv"), folder.path("moved.csv")).unwrap();
    assert_mentions(&csv("first.parquet", &[]).exits(2).err, &["cases.csv is missing", "--points"]);
    folder.write("cases.csv", "site,stations\nhall,5\nlab,10\n");
    assert_mentions(&csv("first.parquet", &[]).exits(2).err, &["cases.csv has changed", "--points"]);
    // Where the file lies is no part of the plan, so the dataset of one resumes with the other.
    folder.run(&["run", "first.parquet", "--points=moved.csv", "-o", "again.parquet"]).exits(0);
    let [first, again] = ["first.parquet", "again.parquet"].map(|name| read_parquet(&folder.path(name)));
    assert_eq!((&first.0, &first.1["airsweep.fingerprint"]), (&again.0, &again.1["airsweep.fingerprint"]));
    assert_mentions(
        &csv("first.parquet", &["--points=moved.csv", "--trace=film=moved.csv"]).exits(2).err,
        &["traffic.film"],
    );
}
