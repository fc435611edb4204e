//! `airsweep plan`

use super::arguments::{SweepArguments, ThreadArguments};
use super::console;
use crate::engine::{Advice, Backend, Engine};
use crate::error::Result;
use crate::gpu;
use crate::writer::{Estimate, Format, bytes_text};

#[derive(clap::Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    sweep: SweepArguments,
    #[command(flatten)]
    threads: ThreadArguments,
}

pub(super) fn run(arguments: &Arguments) -> Result<()> {
    let plan = arguments.sweep.plan()?;
    let line = |name: &str, text: String| vec![name.to_owned(), text];
    let mut lines = vec![line("model", plan.definition.name.into())];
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
    let estimate = Estimate::measure(&engine, Format::Parquet)?;
    if plan.layout.filtered {
        lines.push(line("rows", format!("about {} pass `where`", console::rounded(estimate.rows, 2))));
    }
    lines.push(line("size", format!("about {} as Parquet", bytes_text(estimate.bytes))));
    let machine = format!("{} ({})", console::threads(engine.threads()), engine.device().1);
    lines.push(line("time", format!("about {} on {machine}", console::duration(estimate.seconds))));
    let Advice { wants_gpu, reason } = plan.advice();
    let choice = match wants_gpu.then(gpu::hardware_adapter) {
        Some(Some(_)) => format!("the GPU: {reason}"),
        Some(None) => format!("the CPU, for want of a GPU: {reason}"),
        None => format!("the CPU: {reason}"),
    };
    lines.push(line("auto", format!("takes {choice}")));
    console::print(&console::table(&lines))
}
