//! `airsweep run`

use std::time::Instant;

use super::arguments::{BackendArguments, DestinationArguments, SweepArguments, ThreadArguments};
use super::console;
use crate::error::Result;

#[derive(clap::Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    sweep: SweepArguments,
    #[command(flatten)]
    destination: DestinationArguments,
    #[command(flatten)]
    backend: BackendArguments,
    #[command(flatten)]
    threads: ThreadArguments,
    /// Do only share I, counted from 0, of N
    #[arg(long, value_name = "I/N", value_parser = parse_shard, default_value = "0/1")]
    shard: (u64, u64),
}

fn parse_shard(text: &str) -> Result<(u64, u64), &'static str> {
    let numbers =
        text.split_once('/').and_then(|(index, count)| Some((index.trim().parse().ok()?, count.trim().parse().ok()?)));
    numbers.ok_or("write it as I/N, such as 0/4")
}

pub(super) fn run(arguments: &Arguments) -> Result<()> {
    let started = Instant::now();
    let plan = arguments.sweep.plan()?;
    let destination = arguments.destination.destination().shard(arguments.shard.0, arguments.shard.1);
    let options = arguments.threads.options(arguments.backend.name);
    let summary = plan.write(&destination, &options.observer(console::progress("points")))?;
    let (time, (backend, device)) = (console::duration(started.elapsed().as_secs_f64()), &summary.device);
    console::note(&format!("{} rows in {time} on the {backend} ({device}): {summary}", summary.rows()));
    Ok(())
}
