//! `airsweep plan`

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use super::arguments::{SweepArguments, ThreadArguments};
use super::console;
use crate::engine::{Advice, Backend, Engine};
use crate::error::{Error, Result};
use crate::gpu;
use crate::writer::{Estimate, Format, bytes_text};

const LONGEST_TRIAL: Duration = Duration::from_secs(1);

#[derive(clap::Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    sweep: SweepArguments,
    #[command(flatten)]
    threads: ThreadArguments,
}

pub(super) fn run(arguments: &Arguments) -> Result<()> {
    let plan = Arc::new(arguments.sweep.plan()?);
    let line = |name: &str, text: String| vec![name.to_owned(), text];
    let mut lines = vec![line("model", plan.model_name.into())];
    for axis in &plan.layout.axes {
        let things = if axis.kind == "grid" { "values".to_owned() } else { format!("rows ({})", axis.kind) };
        lines.push(line("axis", format!("{}: {} {things}", axis.factors.join(", "), axis.length)));
    }
    lines.extend(
        plan.search.iter().map(|search| line("search", format!("over {}", plan.declaration[search.over].name))),
    );
    lines.push(line("points", plan.points().to_string()));
    lines.push(line("columns", plan.columns.iter().map(|column| column.name.as_str()).collect::<Vec<_>>().join(", ")));

    let options = arguments.threads.options(Backend::Cpu);
    let engine = Engine::new(&plan, &options)?;
    let machine = format!("{} ({})", console::threads(engine.threads()), engine.device().1);
    // A model cannot be stopped within a point, so the trial has a thread of its own, which may be left behind.
    let (begun, (sender, receiver)) = (Arc::new(AtomicU64::new(0)), mpsc::channel());
    let trial = {
        let (plan, options, begun) = (plan.clone(), options.clone(), begun.clone());
        move || {
            sender.send(
                Engine::new(&plan, &options).and_then(|engine| Estimate::measure(&engine, Format::Parquet, &begun)),
            )
        }
    };
    std::thread::Builder::new().stack_size(8 << 20).spawn(trial).map_err(|cause| Error::io("start a trial", &cause))?;
    match receiver.recv_timeout(LONGEST_TRIAL) {
        Ok(estimate) => {
            let estimate = estimate?;
            if plan.layout.filtered {
                lines.push(line("rows", format!("about {} pass `where`", console::rounded(estimate.rows, 2))));
            }
            lines.push(line("size", format!("about {} as Parquet", bytes_text(estimate.bytes))));
            lines.push(line("time", format!("about {} on {machine}", console::duration(estimate.seconds))));
        }
        Err(RecvTimeoutError::Timeout) => {
            let trials = plan.points() as f64 / begun.load(Relaxed).max(1) as f64 / engine.threads() as f64;
            let least = console::duration(trials.max(1.0) * LONGEST_TRIAL.as_secs_f64());
            lines.push(line("time", format!("more than {least} on {machine}: the trial was cut short after a second")));
        }
        Err(RecvTimeoutError::Disconnected) => {
            return Err(Error::failure("the trial failed; this is a bug in airsweep"));
        }
    }
    let Advice { wants_gpu, reason } = plan.advice();
    let choice = match wants_gpu.then(gpu::hardware_adapter) {
        Some(Some(_)) => format!("the GPU: {reason}"),
        Some(None) => format!("the CPU, for want of a GPU: {reason}"),
        None => format!("the CPU: {reason}"),
    };
    lines.push(line("auto", format!("takes {choice}")));
    console::print(&console::table(&lines))
}
