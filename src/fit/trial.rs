//! The trial that ends every fit: the trace and the fit in the same queues, with a fixed service time.

use rand::SeedableRng;
use rayon::prelude::*;
use serde_json::json;

use super::{Progress, QueueTrial, matrices};
use crate::arrow_array::Array;
use crate::arrow_array::cast::AsArray;
use crate::arrow_array::types::Float64Type;
use crate::engine::{Backend, Options};
use crate::error::{Location, Result};
use crate::input::Entry;
use crate::input::{Recording, TIE_SHARE};
use crate::models::simulation::{Random, Sampler};
use crate::models::traffic::Bmap;
use crate::plan::Sweep;
use crate::trace::rounded;

const UTILISATIONS: [f64; 4] = [0.3, 0.5, 0.65, 0.8];
const BUFFERS: [usize; 2] = [20, 200];
/// Two delays are far apart when one is this many times the other.
const FAR_APART: f64 = 1.5;
/// A fit whose queue would take more multiplications than this is simulated instead.
const MAX_SOLVING_WORK: f64 = 2e9;
/// A simulation draws this many frames, unless they would take more than so many events. Too few say nothing.
const DRAWN_FRAMES: f64 = 1e6;
const MAX_DRAWN_EVENTS: f64 = 2e7;
const MIN_DRAWN_FRAMES: f64 = 1e4;

/// The mean delay in services, and the share of frames refused.
type Outcome = (f64, f64);

pub(super) fn run(trace: &Recording, process: &Bmap, progress: &Progress) -> Result<Vec<QueueTrial>> {
    let (rate, drawn) = (trace.arrival_rate(), std::sync::OnceLock::new());
    let queues: Vec<(usize, f64)> =
        BUFFERS.iter().flat_map(|&buffer| UTILISATIONS.map(|load| (buffer, load))).collect();
    let trial = |&(buffer, utilisation): &(usize, f64)| {
        progress(0)?;
        let service_time_s = utilisation / rate;
        let (delay, trace_blocking_prob) = play(trace, service_time_s, buffer);
        let simulate = || drawn.get_or_init(|| draw(process)).as_ref().map(|drawn| play(drawn, service_time_s, buffer));
        let fitted = solve(process, service_time_s, buffer).or_else(simulate);
        Ok(QueueTrial {
            utilisation,
            buffer,
            service_time_s,
            trace_delay_s: delay * service_time_s,
            fit_delay_s: fitted.map(|(delay, _)| delay * service_time_s),
            trace_blocking_prob,
            fit_blocking_prob: fitted.map(|(_, blocking)| blocking),
        })
    };
    queues.par_iter().map(trial).collect()
}

/// Lindley's recursion from an empty queue, with the work in services.
fn play(trace: &Recording, service_time: f64, buffer: usize) -> Outcome {
    let (mut work, mut offered, mut admitted, mut delays) = (0.0f64, 0.0, 0.0, 0.0);
    for (gap, batch) in [(&0.0, &trace.opening)].into_iter().chain(trace.gaps.iter().zip(&trace.batches)) {
        work = (work - gap / service_time).max(0.0);
        let frames = f64::from(*batch).min(buffer as f64 - (work - TIE_SHARE).ceil());
        delays += frames * (work + (frames + 1.0) / 2.0);
        (work, offered, admitted) = (work + frames, offered + f64::from(*batch), admitted + frames);
    }
    (delays / admitted, 1.0 - admitted / offered)
}

/// By `bmap-buffer`, where that is quick.
fn solve(process: &Bmap, service_time: f64, buffer: usize) -> Option<Outcome> {
    let terms = 2.0 * process.fastest() * service_time + 60.0;
    let product = (process.phases().pow(3) + 30 * process.phases()) as f64;
    if (buffer * process.d.len()) as f64 * terms * product > MAX_SOLVING_WORK {
        return None;
    }
    let sweep = json!({
        "model": "bmap-buffer",
        "parameters": { "traffic": "fit", "service_time_s": 1, "service_scv": 0, "buffer": buffer },
        "traffic": { "fit": { "kind": "bmap", "d": matrices(&process.sped_up(service_time)) } },
    });
    let plan = Sweep::from_document(Entry::from_json("", &sweep, &Location::new("the fit"))).plan().ok()?;
    let (rows, _) = plan.collect(&Options::default().backend(Backend::Cpu).threads(1)).ok()?;
    let value = |name: &str| rows[name].is_valid(0).then(|| rows[name].as_primitive::<Float64Type>().value(0));
    value("delay_s").zip(value("blocking_prob"))
}

fn draw(process: &Bmap) -> Option<Recording> {
    let (sampler, mut random) = (Sampler::new(process), Random::seed_from_u64(1));
    let seconds = (DRAWN_FRAMES / sampler.arrival_rate).min(MAX_DRAWN_EVENTS / sampler.event_rate);
    let (mut drawn, mut last) = (Recording::default(), 0.0);
    let mut source = Some(seconds * sampler.arrival_rate)
        .filter(|&frames| frames >= MIN_DRAWN_FRAMES)
        .map(|_| sampler.start(seconds, &mut random))?;
    while source.time.is_finite() {
        drawn.gaps.push(source.time - std::mem::replace(&mut last, source.time));
        drawn.batches.push(source.frames);
        sampler.advance(&mut source, seconds, &mut random);
    }
    Some(drawn).filter(|drawn| !drawn.gaps.is_empty())
}

/// What to say if the fit is far from the trace in any queue, or could not be tried. `advice` says what to do.
pub(super) fn verdict(trials: &[QueueTrial], advice: &str) -> Option<String> {
    let ratios = trials.iter().filter_map(|trial| Some((trial, trial.fit_delay_s? / trial.trace_delay_s)));
    match ratios.max_by(|(_, a), (_, b)| a.ln().abs().total_cmp(&b.ln().abs())) {
        Some((worst, ratio)) if ratio.max(ratio.recip()) > FAR_APART => Some(format!(
            "the fit's delay is far from the trace's: {} times it, at a utilisation of {} with a buffer of {}; {advice}",
            rounded(ratio, 2),
            worst.utilisation,
            worst.buffer
        )),
        _ => trials.iter().any(|trial| trial.fit_delay_s.is_none()).then(|| {
            format!("the fit changes phase too fast to be tried in a queue, so its delay is unchecked; {advice}")
        }),
    }
}
