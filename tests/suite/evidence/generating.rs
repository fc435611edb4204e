//! `airsweep generate`

use super::{assert_within_sampling_error, batches_of, describe, descriptors};
use crate::support::{Folder, assert_mentions, eval};

#[test]
fn a_trace_has_the_descriptors_of_its_traffic() {
    for (traffic, rate) in [("poisson", "250"), ("video", "3"), ("voice", "6")] {
        let trace = Folder::new().run(&["generate", traffic, "--arrival-rate", rate]).exits(0).out;
        // The last batch, of up to three frames, is whole.
        assert!((100_000..100_003).contains(&trace.lines().skip(1).count()));
        let batches = batches_of(&trace);
        let exact = descriptors(&eval("traffic", &format!("traffic={traffic} arrival_rate={rate}")));
        assert_within_sampling_error(describe(&batches), exact, &batches);
    }
}

#[test]
fn the_seed_fixes_the_trace() {
    let folder = Folder::new();
    let trace =
        |seed| folder.run(&["generate", "video", "--arrival-rate=50", "--seconds=9", "--seed", seed]).exits(0).out;
    assert_eq!(trace("7"), trace("7"));
    assert_ne!(trace("7"), trace("8"));
    let last: f64 = trace("7").lines().last().unwrap().parse().unwrap();
    assert!((8.0..9.0).contains(&last), "{last}");
}

#[test]
fn traffic_comes_from_a_file_or_from_a_sweep() {
    let folder = Folder::new();
    folder.write("pairs.toml", "kind = 'bmap'\nd = [[[-4]], [[0]], [[4]]]");
    folder.write("sweep.toml", "model = 'traffic'\nparameters.traffic = 'pairs'\ntraffic.pairs.file = 'pairs.toml'");
    let from_file = folder.run(&["generate", "pairs.toml", "--frames=20000"]).exits(0).out;
    assert_eq!(from_file, folder.run(&["generate", "pairs", "--sweep=sweep.toml", "--frames=20000"]).exits(0).out);
    assert_eq!(folder.run(&["generate", "pairs.toml", "--frames=3"]).exits(0).out.lines().skip(1).count(), 4);
    let batches = batches_of(&from_file);
    assert_within_sampling_error(describe(&batches), [8.0, 1.0, 0.0, 2.0], &batches);
}

#[test]
fn what_cannot_be_drawn_is_refused() {
    let folder = Folder::new();
    folder.write("taken.csv", "");
    for (arguments, cause) in [
        ("video", "--arrival-rate"),
        ("vidoe --arrival-rate=1", "did you mean `video`"),
        ("video --arrival-rate=0", "above 0"),
        ("video --arrival-rate=1 --max-batch=0", "`max_batch`"),
        ("poisson --arrival-rate=1e9 --seconds=1e9", "limit"),
        ("voice --arrival-rate=1e-30", "limit"),
        ("missing.toml", "cannot read"),
        ("poisson --arrival-rate=1 -o taken.csv", "--overwrite"),
    ] {
        let arguments: Vec<&str> = ["generate"].into_iter().chain(arguments.split(' ')).collect();
        assert_mentions(&folder.run(&arguments).exits(2).err, &[cause]);
    }
}
