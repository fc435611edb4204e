//! `airsweep generate`

use std::path::{Path, PathBuf};

use super::console;
use crate::error::Result;
use crate::{Generator, Options};

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// poisson, video, voice, a name that --sweep defines, or a file such as `airsweep fit` writes
    traffic: String,
    /// A sweep file whose [traffic.NAME] tables to use
    #[arg(long, value_name = "SWEEP.toml")]
    sweep: Option<PathBuf>,
    /// Frames a second [default: the rate of traffic that was typed in or fitted]
    #[arg(long, value_name = "RATE", alias = "rate")]
    arrival_rate: Option<f64>,
    /// The largest batch of batch-modulated traffic
    #[arg(long, value_name = "B")]
    max_batch: Option<u32>,
    /// A batch size's chance over that of one frame fewer, in batch-modulated traffic
    #[arg(long, value_name = "Q")]
    batch_ratio: Option<f64>,
    /// Stop after the batch that reaches this many frames [default: 100000]
    #[arg(long, value_name = "N", alias = "count")]
    frames: Option<u64>,
    /// Stop at this time instead
    #[arg(long, value_name = "S", conflicts_with = "frames")]
    seconds: Option<f64>,
    /// The seed of the random numbers
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// The CSV file to write, gzipped if it ends in .gz [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Replace the file if it exists
    #[arg(long)]
    overwrite: bool,
}

pub(super) fn run(arguments: &Arguments) -> Result<()> {
    let mut generator = Generator::new(&arguments.traffic).seed(arguments.seed).overwrite(arguments.overwrite);
    generator = arguments.sweep.iter().fold(generator, Generator::sweep);
    generator = arguments.arrival_rate.into_iter().fold(generator, Generator::arrival_rate);
    generator = arguments.max_batch.into_iter().fold(generator, Generator::max_batch);
    generator = arguments.batch_ratio.into_iter().fold(generator, Generator::batch_ratio);
    generator = arguments.frames.into_iter().fold(generator, Generator::frames);
    generator = arguments.seconds.into_iter().fold(generator, Generator::seconds);
    let options = Options::default().observer(console::progress("frames"));
    generator.write(arguments.out.as_deref().unwrap_or(Path::new("-")), &options)
}
