//! One run into a dataset: what it must say first, the parts that it writes, and the mark of wholeness.

use std::collections::BTreeSet;

use super::{Dataset, parts, presence};
use crate::engine::{Backend, Engine, Options, Summary};
use crate::error::{Error, Result};
use crate::files::Place;
use crate::plan::Plan;
use crate::writer::{Destination, Format, begin, check_row_groups};

pub(in crate::writer) fn write(
    plan: &Plan,
    folder: Place,
    destination: &Destination,
    options: &Options,
) -> Result<Summary> {
    let new_folder = folder.local().filter(|path| !path.exists()).map(ToOwned::to_owned);
    let outcome = complete(plan, folder, destination, options);
    if let Some(path) = new_folder.filter(|_| outcome.is_err()) {
        // This fails, as it should, unless the run left it empty.
        let _ = std::fs::remove_dir(path);
    }
    outcome
}

impl Plan {
    /// Which of `count` shards have parts of a dataset to write. It changes nothing, and refuses what they would.
    pub fn shards_with_work(&self, destination: &Destination, count: u64, options: &Options) -> Result<Vec<u64>> {
        if Format::of(&destination.path) != Format::Dataset {
            return Err(Error::input(
                "shards write to a dataset, so the output must be a folder or s3://…, not one file",
            ));
        }
        let folder = Place::new(&destination.path)?;
        let begun = if destination.overwrite { None } else { self.as_begun_in(&folder)? };
        let plan = begun.as_ref().map_or(self, |begun| &begun.plan);
        let dataset = Dataset::inspect(plan, folder, destination, options.backend)?;
        Ok(dataset.to_do().map(|part| part % count.max(1)).collect::<BTreeSet<_>>().into_iter().collect())
    }
}

fn complete(plan: &Plan, folder: Place, destination: &Destination, options: &Options) -> Result<Summary> {
    let begun = if destination.overwrite { None } else { plan.as_begun_in(&folder)? };
    let plan = begun.as_ref().map_or(plan, |begun| &begun.plan);
    let presence = presence::announce(&folder, plan, destination);
    let dataset = Dataset::inspect(plan, folder, destination, options.backend)?;
    let options = options.clone().backend(dataset.backend);
    let engine = Engine::new(dataset.plan, &options)?;
    let (parts, points) = dataset
        .to_do()
        .fold((0, 0), |(parts, points), index| (parts + 1, points + dataset.range(index).count() as u64));
    warnings(&dataset)
        .chain(begun.iter().flat_map(|begun| begun.warnings.clone()))
        .for_each(|warning| engine.observer.warn(&warning));

    let mut summary = Summary::default().concluded(&engine);
    if parts > 0 {
        // A folder that cannot be written to is no fault while there is nothing to write.
        let _presence = presence?;
        let may_lack_rows = plan.layout.filtered || !dataset.scheme.partition_by.is_empty();
        check_row_groups(&engine, &dataset.range(0), may_lack_rows, "lower --part-points")?;
        if dataset.obsolete.is_empty() {
            dataset.clear(&[])?;
        }
        begin(&engine, &dataset.folder, Format::Dataset, points)?;
        summary = match parts::write(&engine, &dataset) {
            // A shard without a GPU finished a part first, and so made it an f64 dataset.
            Err(_) if options.backend == Backend::Auto && dataset.precision_for(engine.is_on_gpu()).is_err() => {
                parts::write(&Engine::new(dataset.plan, &options.clone().backend(Backend::Cpu))?, &dataset)?
            }
            outcome => outcome?,
        };
    } else if !dataset.survey.has_every_part() && dataset.obsolete.is_empty() {
        dataset.clear(&[])?;
    }
    let is_whole = dataset.mark_if_whole()?;
    if !is_whole && destination.shard.1 == 1 {
        return Err(Error::failure(format!(
            "parts of {} went missing while it was written; run again to complete it",
            dataset.folder
        )));
    }
    let state = if is_whole { "the dataset is whole" } else { "other shards have parts still to write" };
    summary.add_note(format!("wrote {parts} of {} parts; {state}", dataset.part_count()));
    Ok(summary)
}

fn warnings(dataset: &Dataset) -> impl Iterator<Item = String> {
    let Dataset { folder, survey, plan, afresh, .. } = dataset;
    let foreign = survey.foreign.first();
    let outdated = Some(survey.outdated.len()).filter(|&files| files > 0 && !afresh);
    let (model, revision) = (plan.model_name, plan.revision);
    [
        foreign.map(|name| format!("{folder} also holds {name}, which airsweep leaves alone but readers may trip over")),
        outdated.map(|files| format!("{files} files of {folder} are from before revision {revision} of `{model}`, which corrected its results, so they are solved again")),
        survey.mixed_precision().filter(|_| !afresh).map(|mixed| format!("{folder} has {mixed}. It resumes on the CPU")),
    ]
    .into_iter()
    .flatten()
}
