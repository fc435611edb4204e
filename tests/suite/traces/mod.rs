//! Traces through the library: their formats, playing them, and fitting them for queues.

mod captures;
mod field;
mod formats;
mod headings;
mod library;
mod queueing;
mod replay;
mod totals;

use airsweep::{Trace, TraceOptions};
use rand::RngExt;
use rand_distr::Exp1;

use crate::support::{Folder, seeded};

fn read(contents: impl AsRef<[u8]>, options: &TraceOptions) -> airsweep::Result<Trace> {
    Trace::read(Folder::new().write("trace", contents), options)
}

/// Timestamps of bursts with Pareto lengths, over a steady stream: traffic with swings on every time scale.
fn self_similar(packets: usize, seed: u64) -> Vec<f64> {
    let (mut random, mut times, mut time) = (seeded(seed), Vec::new(), 0.0);
    while times.len() < packets {
        for mean_gap in [0.001, 0.008] {
            let length = (6.0 * (1.0 - random.random::<f64>()).powf(-1.0 / 1.4)).min(600.0);
            for _ in 0..length as usize {
                time += mean_gap * random.sample::<f64, _>(Exp1);
                times.push(time);
            }
        }
    }
    times
}

/// Each frame's delay in a queue with a fixed service, or `None` if it is refused: it leaves a service after it
/// arrives or after the frame before it leaves (Lindley), and finds room if the one `buffer` places ahead has left.
fn lindley(times: &[f64], service: f64, buffer: usize) -> Vec<Option<f64>> {
    let mut departures: Vec<f64> = Vec::new();
    let delay = |&time: &f64| {
        let is_full = departures.len().checked_sub(buffer).is_some_and(|ahead| departures[ahead] > time);
        (!is_full).then(|| {
            departures.push(departures.last().map_or(time, |last| last.max(time)) + service);
            departures[departures.len() - 1] - time
        })
    };
    times.iter().map(delay).collect()
}

/// The mean delay, and the share refused.
fn delay_and_loss(times: &[f64], service: f64, buffer: usize) -> (f64, f64) {
    let delays: Vec<f64> = lindley(times, service, buffer).into_iter().flatten().collect();
    (delays.iter().sum::<f64>() / delays.len() as f64, 1.0 - delays.len() as f64 / times.len() as f64)
}

fn lines(times: &[f64]) -> String {
    times.iter().map(|time| format!("{time}\n")).collect()
}
