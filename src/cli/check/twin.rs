//! A seeded sample of a result's rows, and the `dcf-sim` sweep of the same cells.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{ArrayRef, RecordBatch, StringArray, UInt32Array};
use rand::SeedableRng;
use serde_json::{Map, json};

use crate::contract::{Declaration, Kind, Setup, Status};
use crate::error::{Error, Location, Result};
use crate::input::{Entry, Table};
use crate::models::simulation::Random;
use crate::plan::{Sweep, declare, find_model};
use crate::reader::{Footer, ResultReader, numbers};

const SIMULATOR: &str = "dcf-sim";
/// The models that can be checked, each with the traffic that it assumes if it has no such parameter.
const CHECKED: [(&str, Option<&str>); 3] =
    [("dcf-saturated", Some("saturated")), ("dcf-poisson", Some("poisson")), ("dcf-bursty", None)];
/// The parameter that can choose a backoff that the simulator lacks, and the value that it has.
const BACKOFF: (&str, &str) = ("backoff", "beb");

/// What a result's footer says of its cells.
pub(super) struct Study<'a> {
    footer: &'a Footer,
    source: Location,
    pub model: &'static str,
    traffic: Option<&'static str>,
    pub classes: Vec<String>,
    /// The parameters that have a column, as they differ from row to row.
    pub varying: Vec<String>,
}

impl<'a> Study<'a> {
    pub fn new(footer: &'a Footer, source: Location) -> Result<Self> {
        let sweep = &footer.sweep;
        let name = sweep["model"].as_str().unwrap_or_default();
        let Some(&(model, traffic)) = CHECKED.iter().find(|(model, _)| *model == name) else {
            let known = CHECKED.map(|(model, _)| model).join(", ");
            return Err(
                source.error(format!("these are results of `{name}`; the models that can be checked are {known}"))
            );
        };
        let classes = sweep["class"].as_array().into_iter().flatten().filter_map(|class| class["name"].as_str());
        let on_axes = footer.layout.axes.iter().flat_map(|axis| &axis.factors).flat_map(|factor| factor.split('+'));
        let derived = sweep["derived"].as_object().into_iter().flat_map(Map::keys).map(String::as_str);
        let varying = on_axes.chain(derived).chain(sweep["search"]["over"].as_str()).filter(|name| !name.is_empty());
        let (classes, varying) = (classes.map(String::from).collect(), varying.map(String::from).collect());
        Ok(Self { footer, source, model, traffic, classes, varying })
    }

    /// Whether each row of a batch that starts with `status`, and then any backoff, can be simulated.
    fn eligible(batch: &RecordBatch, varies_backoff: bool) -> Result<Vec<bool>> {
        let holds = |column: usize, word: &str| -> Result<Vec<bool>> {
            let words = batch.column(column).as_string_opt::<i32>();
            Ok(words
                .ok_or_else(|| Error::input("a column of words holds none"))?
                .iter()
                .map(|cell| cell == Some(word))
                .collect())
        };
        let solved = holds(0, Status::Ok.name())?;
        if !varies_backoff {
            return Ok(solved);
        }
        Ok(solved.into_iter().zip(holds(1, BACKOFF.1)?).map(|(solved, is_known)| solved && is_known).collect())
    }

    /// Up to `count` rows, all as likely as each other, with their `point`, their parameters and `outputs`. Also
    /// how many rows there were to choose from.
    pub fn sample(
        &self,
        stored: &ResultReader,
        outputs: &[&str],
        count: usize,
        seed: u64,
    ) -> Result<(RecordBatch, usize)> {
        let varies_backoff = self.varying.iter().any(|name| name == BACKOFF.0);
        let fixed_backoff = self.footer.sweep["parameters"][BACKOFF.0].as_str().filter(|_| !varies_backoff);
        if let Some(backoff) = fixed_backoff.filter(|backoff| *backoff != BACKOFF.1) {
            return Err(self.source.error(format!("{SIMULATOR} has only binary exponential backoff, not `{backoff}`")));
        }
        let mut names = if varies_backoff { vec!["status", BACKOFF.0] } else { vec!["status"] };
        let mut eligible = 0;
        stored.read(&names, |batch| {
            eligible += Self::eligible(&batch, varies_backoff)?.into_iter().filter(|&is_eligible| is_eligible).count();
            Ok(())
        })?;
        if eligible == 0 {
            return Err(self.source.error("none of its rows is both `ok` and a cell that can be simulated"));
        }
        let mut chosen =
            rand::seq::index::sample(&mut Random::seed_from_u64(seed), eligible, count.min(eligible)).into_vec();
        chosen.sort_unstable();

        names.push("point");
        names.extend(self.varying.iter().map(String::as_str).filter(|name| *name != BACKOFF.0));
        names.extend(outputs);
        let (mut chosen, mut rank, mut taken) = (chosen.into_iter().peekable(), 0, Vec::new());
        stored.read(&names, |batch| {
            let mut rows = Vec::new();
            for (row, _) in (0..).zip(Self::eligible(&batch, varies_backoff)?).filter(|(_, is_eligible)| *is_eligible) {
                rows.extend(chosen.next_if_eq(&rank).map(|_| row));
                rank += 1;
            }
            if !rows.is_empty() {
                taken.push(
                    arrow_select::take::take_record_batch(&batch, &UInt32Array::from(rows)).map_err(Error::input)?,
                );
            }
            Ok(())
        })?;
        let schema = taken.first().ok_or_else(|| self.source.error("it changed while it was being read"))?.schema();
        Ok((arrow_select::concat::concat_batches(&schema, &taken).map_err(Error::input)?, eligible))
    }

    fn simulator(&self) -> Result<Declaration> {
        let setup = Setup { classes: self.classes.clone(), listing: true, ..Setup::default() };
        Ok(declare(find_model(SIMULATOR)?, &setup)?.1)
    }

    /// The varying parameters of the sample, with the null that stands for no limit spelled out.
    pub fn parameters(&self, sample: &RecordBatch) -> Result<Table> {
        let simulator = self.simulator()?;
        let mut table = Table::from_batch(sample, &self.source)?;
        table.columns.retain(|(name, _)| self.varying.contains(name));
        for (name, array) in &mut table.columns {
            if simulator.find_parameter(name).is_some_and(|id| simulator[id].kind == Kind::Limit) {
                let spell = |limit: f64| if limit.is_nan() { "none".into() } else { limit.to_string() };
                *array = Arc::new(StringArray::from_iter_values(numbers(array).into_iter().map(spell))) as ArrayRef;
            }
        }
        Ok(table)
    }

    /// One point for each row of `parameters`; or only one, if they differ in nothing that a simulation has.
    pub fn twin(&self, mut parameters: Table) -> Result<Sweep> {
        // What the simulator lacks is a choice within a formula, such as its branch, and no property of the cell.
        let simulator = self.simulator()?;
        let is_known = |name: &str| simulator.find_parameter(name).is_some();
        let stored = &self.footer.sweep;
        let mut fixed = stored["parameters"].as_object().cloned().unwrap_or_default();
        fixed.retain(|name, _| is_known(name) && !self.varying.contains(name));
        fixed.extend(self.traffic.map(|traffic| ("traffic".into(), traffic.into())));
        let mut document = json!({ "model": SIMULATOR, "parameters": fixed });
        for section in ["class", "traffic"] {
            if let Some(tables) = stored.get(section) {
                document[section] = tables.clone();
            }
        }
        let sweep = Sweep::from_document(Entry::from_json("", &document, &self.source));
        parameters.columns.retain(|(name, _)| is_known(name));
        Ok(if parameters.columns.is_empty() { sweep } else { sweep.with_table(parameters) })
    }
}
