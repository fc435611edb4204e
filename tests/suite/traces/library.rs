//! What the library's calls give beyond the commands: data, progress and cancelling.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use airsweep::{ErrorKind, FitOptions, FitTarget, Generator, Observer, Options, Trace, TraceOptions};

use crate::support::{Folder, assert_mentions};

#[derive(Default)]
struct Counter {
    total: AtomicU64,
    done: AtomicU64,
    cancels: bool,
}

impl Observer for Counter {
    fn begin(&self, total: u64) {
        self.total.store(total, Relaxed);
    }

    fn advance(&self, done: u64) {
        self.done.fetch_add(done, Relaxed);
    }

    fn is_cancelled(&self) -> bool {
        self.cancels && self.done.load(Relaxed) > 0
    }
}

fn video() -> Generator {
    Generator::new("video").arrival_rate(200.0).frames(1500)
}

#[test]
fn the_library_gives_what_the_commands_print() {
    let (folder, times) = (Folder::new(), video().times(&Options::default()).unwrap());
    let printed = folder.run(&["generate", "video", "--arrival-rate=200", "--frames=1500"]).exits(0).out;
    assert_eq!(printed.lines().skip(1).map(|line| line.parse().unwrap()).collect::<Vec<f64>>(), times);
    let trace = Trace::read(folder.write("trace.csv", printed), &TraceOptions::default()).unwrap();
    let fit = trace.fit(&FitOptions::new(2).starts(2).kind("map".parse().unwrap()), &Options::default()).unwrap();
    let outcome = folder.run(&["fit", "trace.csv", "--phases=2", "--starts=2", "--kind=map"]).exits(0);
    assert_eq!(outcome.out, fit.to_toml());
    assert_mentions(&outcome.err, &[&format!("warning: {}", fit.warnings[0]), "arrive together"]);
    let data = serde_json::to_value(&fit).unwrap();
    assert_eq!((&data["packets"], &data["target"]), (&times.len().into(), &"queueing".into()));
}

#[test]
fn long_work_is_followed_and_can_be_cancelled() {
    let trace = Trace::from_times(&video().times(&Options::default()).unwrap(), &TraceOptions::default()).unwrap();
    for (target, cancels) in
        [FitTarget::Likelihood, FitTarget::Queueing].into_iter().flat_map(|target| [(target, false), (target, true)])
    {
        let counter = Arc::new(Counter { cancels, ..Counter::default() });
        let fit =
            trace.fit(&FitOptions::new(2).starts(2).matching(target), &Options::default().observer(counter.clone()));
        assert_eq!(fit.err().map(|error| error.kind()), cancels.then_some(ErrorKind::Cancelled));
        assert!(cancels || counter.done.load(Relaxed) == counter.total.load(Relaxed));
    }
    let (folder, options) =
        (Folder::new(), Options::default().observer(Arc::new(Counter { cancels: true, ..Counter::default() })));
    let written = video().frames(1_000_000_000).write(folder.path("long.csv"), &options);
    assert_eq!(written.unwrap_err().kind(), ErrorKind::Cancelled);
    assert!(!folder.path("long.csv").exists());
}

#[test]
fn options_out_of_range_are_errors() {
    let trace = Trace::from_times(&[0.1, 0.3, 0.4, 0.8, 0.9], &TraceOptions::default()).unwrap();
    for (settings, cause) in
        [(FitOptions::new(0), "--phases"), (FitOptions::new(1).starts(0), "--starts"), (FitOptions::new(3), "6 gaps")]
    {
        assert_mentions(&trace.fit(&settings, &Options::default()).unwrap_err().to_string(), &[cause]);
    }
    for (times, options, cause) in [
        (&[][..], TraceOptions::default(), "no packets"),
        (&[0.1, f64::NAN], TraceOptions::default(), "value 2"),
        (&[0.1], TraceOptions::default().frame_bytes(0), "--frame-bytes"),
    ] {
        assert_mentions(&Trace::from_times(times, &options).unwrap_err().to_string(), &[cause]);
    }
}
