//! `airsweep report`

use std::path::PathBuf;

use super::arguments::SweepArguments;
use super::console;
use crate::engine::{Backend, Engine, Options};
use crate::error::{Error, Result};
use crate::files::PendingFile;

#[derive(clap::Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    sweep: SweepArguments,
    /// The point to report on
    #[arg(long, value_name = "INDEX", default_value_t = 0)]
    point: u64,
    /// The file to write [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Replace the file if it exists
    #[arg(long)]
    overwrite: bool,
}

pub(super) fn run(arguments: &Arguments) -> Result<()> {
    let (plan, index) = (arguments.sweep.plan()?, arguments.point);
    let point = (index < plan.points()).then(|| plan.batch(index..index + 1)).filter(|point| point.len() == 1);
    let mut point = point.ok_or_else(|| Error::input(format!("the sweep has no point {index}")))?;
    let failure = Engine::new(&plan, &Options::default().backend(Backend::Cpu))?.search_at(&mut point);
    if let Some(reason) = failure {
        return Err(Error::input(format!("at point {index}, the search found nothing: {reason}")));
    }
    if let Some((_, parameter)) = plan.faults(&point).first() {
        return Err(Error::input(format!("at point {index}, `{}` must be {}", parameter.name, parameter.domain())));
    }
    let lacking = || Err(Error::input("this model has no report; only `lan` has one"));
    let report = plan.model.report(&point).unwrap_or_else(lacking)?;
    match arguments.out.as_ref().filter(|path| path.as_os_str() != "-") {
        Some(path) => PendingFile::save(path, arguments.overwrite, report.as_bytes()),
        None => console::print(&report),
    }
}
