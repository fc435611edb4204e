//! Fits that match the queueing, as they do by default, and the trial that ends every fit.

use airsweep::{Fit, FitOptions, FitTarget, Options, Sweep, Trace, TraceOptions};
use rand::RngExt;

use super::{delay_and_loss, lines, self_similar};
use crate::support::{Folder, Rows, assert_close, assert_mentions, cpu, seeded};

fn fit(times: &[f64], settings: &FitOptions) -> Fit {
    Trace::from_times(times, &TraceOptions::default()).unwrap().fit(settings, &Options::default()).unwrap()
}

fn queueing(phases: usize) -> FitOptions {
    FitOptions::new(phases).starts(4)
}

fn descriptor(fit: &Fit, name: &str) -> (f64, f64) {
    let row = fit.descriptors.iter().find(|row| row.name == name).unwrap();
    (row.trace.unwrap(), row.fit.unwrap())
}

/// The sizes of the misses of `bmap-buffer`'s delay, in order, at loads and buffers that the fit does not look at.
fn misses(fit: &Fit, times: &[f64]) -> Vec<f64> {
    let rate = descriptor(fit, "arrival_rate").0;
    let services = [0.33, 0.55, 0.77].map(|load| load / rate);
    let parameters = format!("traffic = 'x'\nservice_scv = 0\nservice_time_s = {services:?}\nbuffer = [25, 70, 300]");
    let sweep = format!("model = 'bmap-buffer'\n[parameters]\n{parameters}\n[traffic.x]\n{}", fit.to_toml());
    let rows = Rows::of(&Sweep::from_toml(&sweep).unwrap(), &cpu());
    let miss = |row| {
        let (delay, _) = delay_and_loss(times, rows.get("service_time_s", row), rows.get("buffer", row) as usize);
        (rows.get("delay_s", row) / delay - 1.0).abs()
    };
    let mut misses: Vec<f64> = (0..9).map(miss).collect();
    misses.sort_by(f64::total_cmp);
    misses
}

#[test]
fn a_queueing_fit_gives_the_delays_of_self_similar_traffic() {
    let smooth = self_similar(40_000, 1);
    let ticked: Vec<f64> = smooth.iter().map(|time| (time * 250.0).floor() / 250.0).collect();
    for times in [smooth, ticked] {
        let fit = fit(&times, &queueing(4));
        let misses = misses(&fit, &times);
        assert!(misses[4] < 0.1 && misses[8] < 0.25, "{misses:?}");
        assert_eq!(fit.warnings, [""; 0]);
        for name in ["arrival_rate", "batch_mean"] {
            assert_close(descriptor(&fit, name).1, descriptor(&fit, name).0, 1e-9);
        }
    }
}

#[test]
fn regular_traffic_gets_erlang_gaps() {
    let mut random = seeded(2);
    let times: Vec<f64> = (0..5000).map(|tick| 0.02 * (f64::from(tick) + 0.9 * random.random::<f64>())).collect();
    assert_close(descriptor(&fit(&times, &queueing(4)), "interarrival_scv").1, 0.25, 1e-9);
}

#[test]
fn one_phase_is_poisson_with_its_likelihood_and_its_delay() {
    let times = self_similar(20_000, 3);
    let fit = fit(&times, &queueing(1));
    let (gaps, rate) = (times.len() as f64 - 1.0, descriptor(&fit, "arrival_rate").0);
    assert_close(fit.log_likelihood, gaps * (rate.ln() - 1.0), 1e-10);
    for queue in &fit.queues {
        let (delay, loss) = delay_and_loss(&times, queue.service_time_s, queue.buffer);
        assert_close(queue.trace_delay_s, delay, 1e-6);
        assert!((queue.trace_blocking_prob - loss).abs() < 1e-4);
    }
    // Pollaczek and Khinchine, as a buffer of 200 is as good as none.
    for queue in fit.queues.iter().filter(|queue| queue.buffer == 200) {
        let services = 1.0 + queue.utilisation / (2.0 * (1.0 - queue.utilisation));
        assert_close(queue.fit_delay_s.unwrap(), services * queue.service_time_s, 1e-8);
    }
    assert_mentions(&fit.warnings[0], &["far from the trace's", "more phases"]);
}

#[test]
fn threads_and_instruction_sets_do_not_change_a_queueing_fit() {
    let trace = Trace::from_times(&self_similar(3000, 4), &TraceOptions::default()).unwrap();
    let fit = |options: Options| trace.fit(&queueing(2).starts(2).max_steps(4), &options).unwrap().d;
    assert_eq!(fit(Options::default().threads(1).instruction_set("scalar")), fit(Options::default().threads(3)));
}

#[test]
fn crowded_instants_are_spread_over_the_clocks_tick() {
    let times: Vec<f64> = self_similar(12_000, 5).iter().map(|time| (time * 2.0).floor() / 2.0).collect();
    for settings in [FitOptions::new(1).matching(FitTarget::Likelihood).starts(1), queueing(2).starts(1).max_steps(5)] {
        let fit = fit(&times, &settings);
        assert!(fit.d.len() <= 65);
        assert_mentions(&fit.notes[0], &["at most 64 frames", "tick of 0.5 s"]);
        let counted = times.iter().filter(|&&time| time > times[0]).count() as f64;
        assert_close(descriptor(&fit, "arrival_rate").1, counted / (times[times.len() - 1] - times[0]), 1e-7);
    }
}

#[test]
fn the_command_warns_of_a_poor_fit_and_draws_it() {
    let folder = Folder::new();
    folder.write("trace.txt", lines(&self_similar(5000, 6)));
    let outcome =
        folder.run(&["fit", "trace.txt", "--phases=1", "--starts=1", "-o", "fit.toml", "--plot=fit.svg"]).exits(0);
    assert_mentions(&outcome.out, &["trace_delay_s", "fit_delay_s"]);
    assert_mentions(&outcome.err, &["warning: the fit's delay is far from the trace's", "more phases"]);
    assert_mentions(
        &std::fs::read_to_string(folder.path("fit.svg")).unwrap(),
        &["trace, buffer = 200", "fit, buffer = 20"],
    );
    for (option, cause) in [
        ("--plot=fit.pdf", ".svg or .png"),
        ("--plot=fit.svg", "--overwrite"),
        ("--seed=1", "16 phases; for more, pass --match likelihood"),
    ] {
        assert_mentions(&folder.run(&["fit", "trace.txt", "--phases=17", option]).exits(2).err, &[cause]);
    }
}
