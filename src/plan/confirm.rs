//! `confirm` in `[search]`: which rows are confirmed, and for how long. The engine carries it out.

use serde_json::{Value as Json, json};

use super::simulation::{Searched, Simulation};
use super::twin::models_with_simulators;
use crate::contract::{Caution, CautionId, Declaration, Model};
use crate::error::Result;
use crate::input::{Entry, Value, number_json};

/// The rows that are confirmed when the sweep does not say.
const USUAL_ROWS: u64 = 64;

const UNCONFIRMED: Caution = Caution {
    name: "unconfirmed",
    advice: "the simulator kept the limits at no value, so the model's answer is not one to plan with; ease the \
             limits, or search over the simulator itself",
};
const SIMULATED_ONLY: Caution = Caution {
    name: "simulated-only",
    advice: "the model keeps the limits at no value, and the simulator does; the row is at the confirmed value, so \
             go by its `simulated_` columns",
};

pub(crate) struct Confirm {
    /// At most so many rows, spread over the plan. `None` for all.
    pub rows: Option<u64>,
    /// `None` where the runs are measured in frames.
    pub seconds: Option<f64>,
    pub replications: u64,
    seed: u64,
    /// Only an exact model can do without.
    pub simulation: Option<Simulation>,
    /// `None` for an exact model, whose answers stand as they are.
    pub cautions: Option<ConfirmCautions>,
}

#[derive(Clone, Copy)]
pub(crate) struct ConfirmCautions {
    pub unconfirmed: CautionId,
    pub simulated_only: CautionId,
}

impl ConfirmCautions {
    /// Declares them if `search`, the table, has the answers of an approximate model confirmed.
    pub(super) fn declare(search: Option<&Entry>, model: &dyn Model, declaration: &mut Declaration) -> Option<Self> {
        (!is_declined(search?) && !model.is_exact() && model.simulator().is_some()).then(|| Self {
            unconfirmed: declaration.caution(UNCONFIRMED),
            simulated_only: declaration.caution(SIMULATED_ONLY),
        })
    }
}

fn is_declined(search: &Entry) -> bool {
    search.get("confirm").is_some_and(|confirm| matches!(confirm.value, Value::Flag(false)))
}

impl Confirm {
    /// `table` is `[search]`. `None` if nothing is to be confirmed.
    pub(super) fn read(table: &Entry, searched: &Searched, cautions: Option<ConfirmCautions>) -> Result<Option<Self>> {
        match table.get("confirm") {
            _ if is_declined(table) => Ok(None),
            Some(entry) => Self::as_asked(entry, searched, cautions).map(Some),
            None if cautions.is_none() => Ok(None),
            // What the simulator cannot take, such as a station's power, is no fault of a sweep that did not ask.
            None => {
                let usual = Entry::from_json("confirm", &json!({ "rows": USUAL_ROWS }), &table.location);
                Ok(Self::as_asked(&usual, searched, cautions).ok())
            }
        }
    }

    fn as_asked(entry: &Entry, searched: &Searched, cautions: Option<ConfirmCautions>) -> Result<Self> {
        match entry.value {
            Value::Flag(_) => {}
            Value::Table(_) => entry.allow_only(&["rows", "seconds", "replications", "seed"])?,
            _ => return Err(entry.mismatch("true, false, or a table of rows, seconds, replications and seed")),
        }
        let rows = entry.get("rows").map(|rows| rows.integer(1..=10_000)).transpose()?;
        let seconds = entry.get("seconds").map(Entry::number).transpose()?;
        // An interval takes two runs.
        let replications = entry.get("replications").map(|count| count.integer(2..=10_000)).transpose()?;
        let seed = entry.get("seed").map_or(Ok(1), |seed| seed.integer(0..=1 << 53))?;
        let simulation = match searched.model.simulator() {
            Some(simulator) => Some(Simulation::new(simulator, searched, seed, seconds, &entry.location)?),
            None if searched.model.is_exact() => None,
            None => {
                let (model, known) = (searched.study["model"].as_str().unwrap_or_default(), models_with_simulators());
                return Err(entry.error(format!(
                    "`confirm` needs a simulator, and this case of `{model}` has none; these have one: {known}"
                )));
            }
        };
        let usual = simulation.as_ref().map_or(2, |simulation| simulation.usual_replications);
        Ok(Self { rows, seconds, replications: replications.unwrap_or(usual), seed, simulation, cautions })
    }

    pub(super) fn to_json(&self) -> Json {
        let mut json = json!({ "replications": self.replications, "seed": self.seed });
        if let Some(seconds) = self.seconds {
            json["seconds"] = number_json(seconds);
        }
        if let Some(rows) = self.rows {
            json["rows"] = rows.into();
        }
        json
    }
}
