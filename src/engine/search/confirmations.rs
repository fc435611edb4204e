//! What became of the rows that were to be confirmed, for the summary.

use crate::plan::Plan;

#[derive(Clone, Debug, Default)]
pub(in crate::engine) struct Confirmations {
    /// How far each model's answer is from its confirmed value, as a share of that.
    pub(super) errors: Vec<f64>,
    /// The rows that were simulated, and those of them in which no value holds.
    pub(super) simulated: u64,
    pub(super) unconfirmed: u64,
    /// Those in which some value kept the limits on average, but not with confidence.
    pub(super) in_doubt: u64,
    /// Why a simulation could not be run.
    pub(super) failure: Option<String>,
}

impl Confirmations {
    pub fn append(&mut self, later: Self) {
        self.errors.extend(later.errors);
        self.simulated += later.simulated;
        self.unconfirmed += later.unconfirmed;
        self.in_doubt += later.in_doubt;
        self.failure = self.failure.take().or(later.failure);
    }

    /// Of a search with so many `rows`, of which some are `cautioned`.
    pub fn notes(&self, plan: &Plan, rows: u64, cautioned: u64) -> Vec<String> {
        let Some(confirm) = &plan.confirm else {
            let is_offered = cautioned > 0 && plan.model.simulator().is_some();
            let note = format!("{cautioned} of the searches ended at a caution, and are not confirmed");
            return Vec::from_iter(is_offered.then(|| note + "; `confirm = true` in [search] simulates them"));
        };
        let Some(simulation) = confirm.simulation.as_ref().filter(|_| confirm.cautions.is_some()) else {
            return Vec::new();
        };
        let (simulator, Self { simulated, unconfirmed, in_doubt, .. }) = (simulation.simulator.model, self);
        let skipped = |condition| format!("`confirm` skipped {condition}, which {simulator} cannot judge");
        let mut notes: Vec<String> = simulation.skipped.iter().map(skipped).collect();
        if confirm.rows.is_some_and(|most| rows > most) {
            notes.push(format!(
                "{simulated} of {rows} rows were simulated, and the others are not confirmed; `confirm = true` \
                 simulates them all"
            ));
        }
        if *unconfirmed > 0 {
            let why = self.failure.as_ref().map_or(String::new(), |reason| format!(" ({reason})"));
            notes
                .push(format!("in {unconfirmed} of the rows no value holds in {simulator}, so none is confirmed{why}"));
        }
        if *in_doubt > 0 {
            let more = if simulation.is_transient { "replications" } else { "seconds" };
            notes.push(format!("in {in_doubt} of those the runs were too short to tell; raise `{more}` in `confirm`"));
        }
        notes
    }

    /// This is no note, since it calls for nothing to be done.
    pub fn describe_errors(&self) -> Option<String> {
        let mut percents: Vec<f64> = self.errors.iter().map(|error| 100.0 * error).collect();
        percents.sort_by(f64::total_cmp);
        match percents[..] {
            [] => None,
            [only] => Some(format!("the model's answer is {only:+.1} % from the confirmed value")),
            [lowest, .., highest] => {
                let median = percents[(percents.len() - 1) / 2].midpoint(percents[percents.len() / 2]);
                Some(format!(
                    "the model's answers are {median:+.1} % from the confirmed values at the median, and {lowest:+.1} \
                     to {highest:+.1} % in all"
                ))
            }
        }
    }
}
