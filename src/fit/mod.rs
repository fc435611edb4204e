//! Fitting traffic to a trace, and judging the fit.

mod crowds;
mod likelihood;
mod options;
#[cfg(feature = "plot")]
mod picture;
mod queueing;
mod report;
mod statistics;
mod trial;

use nalgebra::DMatrix;
pub use options::{FitOptions, FitTarget, ProcessKind};
pub use report::{Descriptor, Fit, FitHistory, QueueTrial};

use self::statistics::Statistics;
use crate::engine::Options;
use crate::error::{Error, Result};
use crate::input::Recording;
use crate::models::traffic::{Bmap, Descriptors};
use crate::trace::{Sizes, Trace};

/// A correlation below this is rounding.
const MIN_CORRELATION: f64 = 1e-12;

/// Is told of work that is done, and fails once the fit is cancelled.
type Progress<'a> = dyn Fn(u64) -> Result<()> + Sync + 'a;

/// What either kind of fit finds.
struct Found {
    process: Bmap,
    /// If it is known already.
    log_likelihood: Option<f64>,
    converged: bool,
    histories: Vec<FitHistory>,
}

impl Trace {
    /// Fits traffic to the trace. Of `options` it takes the threads, the instruction set and the observer.
    ///
    /// ```
    /// use airsweep::{FitOptions, Generator, Options, Trace, TraceOptions};
    ///
    /// let times = Generator::new("video").arrival_rate(200.0).frames(2000).times(&Options::default())?;
    /// let trace = Trace::from_times(&times, &TraceOptions::default())?;
    /// let fit = trace.fit(&FitOptions::new(2).starts(4), &Options::default())?;
    /// // D0, and a matrix for each size of batch.
    /// assert_eq!(fit.d.len(), 4);
    /// assert!(fit.to_toml().contains("kind = \"bmap\""));
    /// # Ok::<(), airsweep::Error>(())
    /// ```
    pub fn fit(&self, settings: &FitOptions, options: &Options) -> Result<Fit> {
        settings.check()?;
        let (mut notes, mut warnings) = (self.notes().to_vec(), self.warnings().to_vec());
        let payload_bits = if let Sizes::Framed { payload_bits } = self.sizes { Some(payload_bits) } else { None };
        if settings.kind == ProcessKind::Bmap {
            if self.sizes == Sizes::Unused {
                notes.push("each packet counts as one frame; --frame-bytes or --size-bins would use the sizes".into());
            }
        } else if payload_bits.is_some() {
            return Err(Error::input("packet sizes become batches, which only --kind bmap has"));
        } else if self.recording.largest_batch() > 1 {
            let batches = self.recording.batches.iter().filter(|&&batch| batch > 1).count();
            warnings.push(format!("at {batches} instants several packets arrive together, so the fit has batches too"));
        }

        let (trace, held) = (&self.recording, &*crowds::spread(&self.recording, &mut notes)?);
        if held.gaps.len() < 2 * settings.phases || trace.gaps.len() < 2 {
            let (phases, gaps) = (settings.phases, trace.gaps.len());
            return Err(Error::input(format!(
                "a fit of {phases} phases needs at least {} gaps between distinct times, and the trace has {gaps}",
                2 * phases
            )));
        }

        let (pool, instructions) = (options.thread_pool()?, options.instructions()?);
        let progress = |work| {
            options.watcher().advance(work);
            options.check_cancelled()
        };
        let (found, unfinished, advice) = if settings.target == FitTarget::Queueing {
            let fitter = queueing::Fitter::new(trace, held, settings)?;
            options.watcher().begin(fitter.work());
            let advice = "try more phases or --starts, or simulate the trace itself as kind = \"trace\"";
            (pool.install(|| fitter.run(instructions, &progress))?, "the misfit was still falling", advice)
        } else {
            let fitter = likelihood::Fitter::new(held, settings)?;
            options.watcher().begin(fitter.work());
            let advice = "--match queueing fits what a queue feels";
            (pool.install(|| fitter.run(instructions, &progress))?, "the likelihood was still rising", advice)
        };
        if !found.converged {
            warnings.push(format!("{unfinished} after {} steps; raise --max-steps", settings.max_steps));
        }
        let queues = pool.install(|| trial::run(trace, &found.process, &progress))?;
        warnings.extend(trial::verdict(&queues, advice));
        let likelihood = || pool.install(|| likelihood::of_process(held, &found.process, instructions));
        Ok(Fit {
            d: matrices(&found.process),
            target: settings.target,
            log_likelihood: found.log_likelihood.unwrap_or_else(likelihood),
            converged: found.converged,
            packets: self.packets(),
            seconds: self.seconds(),
            gaps: self.recording.gaps.len(),
            reading: self.reading().into(),
            payload_bits,
            descriptors: describe(&self.recording, &found.process),
            queues,
            notes,
            warnings,
            history: found.histories,
            source: self.source.clone(),
        })
    }
}

fn matrices(process: &Bmap) -> Vec<Vec<Vec<f64>>> {
    let rows = |matrix: &DMatrix<f64>| matrix.row_iter().map(|row| row.iter().copied().collect()).collect();
    process.d.iter().map(rows).collect()
}

fn describe(trace: &Recording, process: &Bmap) -> Vec<Descriptor> {
    let (seen, fitted) = (Statistics::of(trace), Descriptors::of(process));
    let correlation = if fitted.correlation(1).abs() < MIN_CORRELATION { 0.0 } else { fitted.correlation(1) };
    let figures = [
        ("arrival_rate", seen.arrival_rate, fitted.arrival_rate),
        ("batch_rate", seen.batch_rate, fitted.batch_rate),
        ("batch_mean", seen.batch_mean, fitted.batch_mean),
        ("interarrival_scv", seen.interarrival_scv, fitted.interarrival_scv),
        ("lag1_correlation", seen.lag1_correlation, correlation),
        ("idc_1s", seen.idc_1s, fitted.idc(1.0)),
        ("idc_limit", f64::NAN, fitted.idc_limit()),
        ("hurst", seen.hurst, f64::NAN),
    ];
    let known = |value: f64| value.is_finite().then_some(value);
    figures.map(|(name, seen, fitted)| Descriptor { name, trace: known(seen), fit: known(fitted) }).into()
}
