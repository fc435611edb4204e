//! A dataset is finished as it was begun: with its columns, and with its values for whatever the sweep leaves unset.

use serde_json::Value as Json;

use super::differences::is_same;
use super::{Footer, PartFile, Survey, is_part_name};
use crate::error::{Error, Result};
use crate::files::Place;
use crate::input::Entry;
use crate::plan::{Plan, Source};

/// The plan that a folder's parts belong to, and what is to be said of it.
pub(crate) struct Begun {
    pub plan: Plan,
    pub warnings: Vec<String>,
}

impl Plan {
    /// `None` if the folder holds no dataset, or this very plan, or another.
    pub(crate) fn as_begun_in(&self, folder: &Place) -> Result<Option<Begun>> {
        let Some(first) = folder.list().unwrap_or_default().into_iter().find(|file| is_part_name(&file.name)) else {
            return Ok(None);
        };
        let is_own =
            |(_, footer): (_, Footer)| footer.fingerprint == self.fingerprint && footer.revision >= self.revision;
        if PartFile::read(folder, &first.name, first.bytes).ok().flatten().is_some_and(is_own) {
            return Ok(None);
        }
        let survey = Survey::take(folder, None)?;
        let Some(footer) = &survey.footer else { return Ok(None) };
        let is_whole = survey.has_every_part();
        let refusal = |step: &str| {
            Error::input(format!(
                "{folder} was begun by airsweep {}, and its sweep needs an upgrade step: {step}. Then run it with \
                 --overwrite, or into another folder",
                footer.version
            ))
        };
        if let Some(step) =
            footer.upgrade_step().filter(|_| !is_whole && footer.sweep["model"] == self.resolved["model"])
        {
            return Err(refusal(step));
        }
        let Some((mut plan, taken)) = self.with_values_of(footer) else { return Ok(None) };
        // With one fingerprint no default has changed, so the sweep has lost a setting, and asks for other results.
        if !is_same(footer, &plan) || (is_whole && !taken.is_empty() && plan.fingerprint == footer.fingerprint) {
            return Ok(None);
        }
        let mut warnings = Vec::new();
        if is_whole {
            plan.revision = plan.revision.min(footer.revision);
            warnings.extend(footer.outdated().map(|outdated| format!("{folder} is {outdated} with --overwrite")));
        } else if let Some(rule) = plan.broken_rule() {
            return Err(refusal(&rule));
        }
        if !taken.is_empty() {
            warnings.push(format!("{folder} keeps what it was begun with: {}", taken.join(", ")));
        }
        plan.fingerprint.clone_from(&footer.fingerprint);
        Ok(Some(Begun { plan, warnings }))
    }

    /// Also gives the settings that were taken from the footer.
    fn with_values_of(&self, footer: &Footer) -> Option<(Self, Vec<String>)> {
        let (stored, mut sweep, mut taken) = (&footer.sweep, self.sweep.clone(), Vec::new());
        sweep.is_unchecked = true;
        sweep.columns = serde_json::from_value(stored["outputs"].clone()).ok();
        if let Some(mut search) = sweep.document.get("search").map(Entry::to_json) {
            let begun = &stored["search"]["confirm"];
            let (key, asked) = search.as_object()?.iter().find(|(key, _)| key.eq_ignore_ascii_case("confirm")).unzip();
            let confirm = match (asked, begun.clone()) {
                (None, begun) => begun,
                (Some(asked @ (Json::Bool(true) | Json::Object(_))), Json::Object(mut settings)) => {
                    settings.shift_remove("rows");
                    let own = asked.as_object().into_iter().flatten();
                    settings.extend(own.map(|(key, value)| (key.to_ascii_lowercase(), value.clone())));
                    settings.into()
                }
                (Some(asked), _) => asked.clone(),
            };
            let key = key.cloned().unwrap_or_else(|| "confirm".into());
            search[key] = confirm;
            sweep.replace_key("search", &search);
        }
        // A value that is taken may move other defaults in turn.
        loop {
            let plan = sweep.plan().ok()?;
            let differs = |(name, value): &(&String, &Json)| {
                plan.leaves_unset(name)
                    && !value.is_array()
                    && !value.is_object()
                    && plan.resolved["parameters"][name] != **value
            };
            let unset: Vec<_> = stored["parameters"].as_object()?.iter().filter(differs).collect();
            if unset.is_empty() {
                return plan.writes_what_is_asked().then_some((plan, taken));
            }
            taken.extend(unset.iter().map(|(name, value)| format!("{name} = {value}")));
            let location = &self.sweep.document.location;
            sweep.overrides.extend(unset.iter().map(|(name, value)| Entry::from_json(name, value, location)));
        }
    }

    /// Whether its outputs are those that its sweep names, if that names any.
    fn writes_what_is_asked(&self) -> bool {
        let Some(asked) = self.sweep.document.get("outputs") else { return true };
        let names: Vec<&str> = asked.items().iter().filter_map(|entry| entry.text().ok()).map(str::trim).collect();
        let is_written =
            |name: &&str| *name == "*" || self.columns.iter().any(|column| column.name.eq_ignore_ascii_case(name));
        let is_asked = |name: &str| names.iter().any(|asked| *asked == "*" || asked.eq_ignore_ascii_case(name));
        let mut outputs = self.columns.iter().filter(|column| matches!(column.source, Source::Output(_)));
        names.iter().all(is_written) && outputs.all(|column| is_asked(&column.name))
    }

    /// The rule of the model that every point breaks, in a plan that was made unchecked.
    fn broken_rule(&self) -> Option<String> {
        let mut sweep = self.sweep.clone();
        sweep.is_unchecked = false;
        sweep.plan().err().map(|error| error.to_string())
    }
}
