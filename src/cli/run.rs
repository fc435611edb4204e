//! `airsweep run`

use std::path::PathBuf;
use std::time::Instant;

use super::arguments::{BackendName, SweepArguments, ThreadArguments};
use super::console;
use crate::engine::Engine;
use crate::error::Result;
use crate::output::{self, Destination};

#[derive(clap::Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    sweep: SweepArguments,
    /// NAME.parquet, NAME.csv, - for CSV on standard output, or a folder or s3://… for a dataset
    #[arg(short, long, value_name = "OUT")]
    out: PathBuf,
    /// Where to solve the points
    #[arg(long, value_enum, default_value = "auto")]
    backend: BackendName,
    #[command(flatten)]
    threads: ThreadArguments,
    /// Do only share I, counted from 0, of N
    #[arg(long, value_name = "I/N", value_parser = parse_shard, default_value = "0/1")]
    shard: (u64, u64),
    /// Replace what airsweep wrote there before
    #[arg(long)]
    overwrite: bool,
}

fn parse_shard(text: &str) -> Result<(u64, u64), &'static str> {
    let numbers =
        text.split_once('/').and_then(|(index, count)| Some((index.trim().parse().ok()?, count.trim().parse().ok()?)));
    numbers.ok_or("write it as I/N, such as 0/4")
}

pub(super) fn run(arguments: &Arguments) -> Result<()> {
    let started = Instant::now();
    let plan = arguments.sweep.plan()?;
    let destination =
        Destination::new(&arguments.out).overwrite(arguments.overwrite).shard(arguments.shard.0, arguments.shard.1);
    let range = destination.range(&plan)?;
    let bar = console::progress_bar(range.end - range.start, "points");
    let engine =
        Engine::new(&plan, &arguments.threads.options(arguments.backend))?.with_progress(|points| bar.inc(points));
    let summary = output::write(&engine, &destination);
    bar.finish_and_clear();
    let (summary, (backend, device)) = (summary?, engine.device());
    let time = console::duration(started.elapsed().as_secs_f64());
    console::note(&format!("{} rows in {time} on the {backend} ({device}): {summary}", summary.rows()));
    Ok(())
}
