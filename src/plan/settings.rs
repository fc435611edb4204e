//! Matching a sweep's settings to the model's parameters, and arranging them into axes.

use serde_json::Value as Json;

use super::grid::Axis;
use super::rules::Origin;
use super::sample::{Factor, Sample};
use super::values::{Listed, Setting, Values};
use crate::contract::{Declaration, ParameterId};
use crate::error::{Location, Result};
use crate::input::Entry;

pub(super) struct Settings<'a> {
    declaration: &'a Declaration,
    /// What `--set` gave. One value may stand in for a zipped list.
    overrides: &'a [Entry],
    pub origins: Vec<Origin>,
    /// Where each parameter was set.
    places: Vec<Option<Location>>,
    pub constants: Vec<f64>,
    /// The plain form of each value, list and range.
    pub given: Vec<(ParameterId, Json)>,
}

impl<'a> Settings<'a> {
    pub fn new(declaration: &'a Declaration, overrides: &'a [Entry]) -> Self {
        let count = declaration.parameters.len();
        let origins = (0..count).map(|_| Origin::Default).collect();
        Self {
            declaration,
            overrides,
            origins,
            places: vec![None; count],
            constants: vec![f64::NAN; count],
            given: Vec::new(),
        }
    }

    /// The parameter that `entry` sets.
    pub fn parameter_set_by(&self, entry: &Entry) -> Result<ParameterId> {
        let id = self.declaration.find_parameter(&entry.key);
        id.ok_or_else(|| entry.error(self.declaration.unknown_parameter(&entry.key, entry.number().ok())))
    }

    /// The parameter that the text of `entry` names.
    pub fn parameter_named_by(&self, entry: &Entry) -> Result<ParameterId> {
        let name = entry.text()?;
        self.declaration.find_parameter(name).ok_or_else(|| entry.error(self.declaration.unknown_parameter(name, None)))
    }

    pub fn claim(&mut self, id: ParameterId, origin: Origin, place: &Location) -> Result<()> {
        if let Some(earlier) = self.places[id.0].replace(place.clone()) {
            return Err(place.error(format!("`{}` is set both here and at {earlier}", self.declaration[id].name)));
        }
        self.origins[id.0] = origin;
        Ok(())
    }

    /// Checks that what must be given is, and that no two alternatives are.
    pub fn check_complete(&self, has_value: &[bool], source: &Location) -> Result<()> {
        let declaration = self.declaration;
        let is_missing = |&id: &ParameterId| !has_value[id.0] && declaration.is_needed(id);
        if let Some(missing) = (0..has_value.len()).map(ParameterId).find(is_missing).map(|id| &declaration[id]) {
            return Err(
                source.error(format!("`{}` has no default, so it must be given ({})", missing.name, missing.about))
            );
        }
        for alternatives in &declaration.alternatives {
            let given: Vec<&ParameterId> = alternatives.parameters.iter().filter(|id| has_value[id.0]).collect();
            // Each row of a table may fill in another one.
            let by_row = given.iter().all(|id| matches!(self.origins[id.0], Origin::Table { has_blanks: true }));
            if let Some(fault) = alternatives.fault(declaration, if by_row { given.len().min(1) } else { given.len() })
            {
                return Err(given.get(1).and_then(|id| self.places[id.0].as_ref()).unwrap_or(source).error(fault));
            }
        }
        Ok(())
    }

    /// Reads values, lists and ranges. Returns the axes that they make, with any sample last.
    pub fn read_axes(&mut self, entries: &[Entry], zip: Option<&Entry>, sample: Option<&Entry>) -> Result<Vec<Axis>> {
        let named =
            |list: &Entry| list.items().iter().map(|name| self.parameter_named_by(name)).collect::<Result<Vec<_>>>();
        let gridded = sample.and_then(|sample| sample.get("grid")).map_or(Ok(Vec::new()), named)?;
        let groups: Vec<Vec<ParameterId>> = zip.map_or(&[][..], zip_groups).iter().map(named).collect::<Result<_>>()?;
        let is_drawn = |id| sample.is_some() && !gridded.contains(&id);

        let mut factors: Vec<Factor> = Vec::new();
        for entry in entries {
            let id = self.parameter_set_by(entry)?;
            self.claim(id, Origin::Given, &entry.location)?;
            let group = groups.iter().find(|group| group.contains(&id));
            let (setting, json) = Setting::read(entry, &self.declaration[id], is_drawn(id) && group.is_none())?;
            self.given.push((id, json));
            match setting {
                Setting::Single(value) => self.constants[id.0] = value,
                Setting::Span(span) if self.declaration[id].kind.is_whole() => factors.push(Factor::Integer(id, span)),
                Setting::Span(span) => factors.push(Factor::Real(id, span)),
                Setting::Distribution(law) => {
                    self.origins[id.0] = Origin::Unchecked;
                    factors.push(Factor::Distributed(id, law));
                }
                Setting::Many(values) => self.add_listed(&mut factors, id, values, group, entry)?,
            }
        }
        if let Some(zip) = zip {
            self.check_zipped(&groups, &factors, zip)?;
        }

        let (mut axes, mut drawn) = (Vec::new(), Vec::new());
        for factor in factors {
            match factor {
                Factor::Listed(listed) if !listed.columns.iter().all(|(id, _)| is_drawn(*id)) => {
                    axes.push(Axis::Listed(listed))
                }
                factor => drawn.push(factor),
            }
        }
        axes.extend(sample.map(|sample| Sample::read(sample, drawn)).transpose()?.map(Axis::Sample));
        Ok(axes)
    }

    /// A zipped parameter joins the axis of the first of its group.
    fn add_listed(
        &self,
        factors: &mut Vec<Factor>,
        id: ParameterId,
        values: Values,
        group: Option<&Vec<ParameterId>>,
        entry: &Entry,
    ) -> Result<()> {
        for factor in factors.iter_mut() {
            if let Factor::Listed(listed) = factor
                && group.is_some_and(|group| group.contains(&listed.columns[0].0))
            {
                if listed.len != values.len() {
                    let (first, second) = (&self.declaration[listed.columns[0].0].name, &self.declaration[id].name);
                    let lengths = format!("{} and {} values", listed.len, values.len());
                    return Err(entry.error(format!("`{first}` and `{second}` are zipped, but have {lengths}")));
                }
                listed.columns.push((id, values));
                return Ok(());
            }
        }
        factors.push(Factor::Listed(Listed { len: values.len(), columns: vec![(id, values)] }));
        Ok(())
    }

    fn check_zipped(&self, groups: &[Vec<ParameterId>], factors: &[Factor], zip: &Entry) -> Result<()> {
        let zipped = groups.concat();
        for (index, id) in zipped.iter().enumerate() {
            let holds_it = |factor: &Factor| matches!(factor, Factor::Listed(listed) if listed.columns.iter().any(|(member, _)| member == id));
            let name = &self.declaration[*id].name;
            if zipped[..index].contains(id) {
                return Err(zip.error(format!("`{name}` is zipped twice")));
            } else if !factors.iter().any(holds_it) && !self.overrides.iter().any(|setting| setting.is(name)) {
                return Err(zip.error(format!("`{name}` is zipped, so it needs a list or a range")));
            }
        }
        Ok(())
    }
}

/// `zip = ["a", "b"]` is taken as one group.
fn zip_groups(zip: &Entry) -> &[Entry] {
    if zip.items().iter().all(|item| item.text().is_ok()) { std::slice::from_ref(zip) } else { zip.items() }
}
