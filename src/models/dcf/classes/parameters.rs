//! A cell's classes: their own parameters and columns, and each one's share of the load.

use super::deferral::deferrals;
use crate::contract::{Declaration, Output, OutputId, Parameter, ParameterId, Points, Setup};
use crate::models::dcf::cell::Cell;
use crate::models::dcf::contention::MBIT_PER_BIT;
use crate::models::dcf::objection::{Objection, check_first_point};
use crate::models::dcf::offered::OfferedParameters;
use crate::models::dcf::parameters::{CellParameters, RadioParameters};
use crate::models::traffic::TrafficParameters;

/// The parameters of one class. What a class cannot set is the cell's own parameter.
#[derive(Clone)]
pub(crate) struct Class {
    /// Empty for the one class of a cell that names none.
    pub name: String,
    pub cell: CellParameters,
    pub offered: Option<OfferedParameters>,
    pub traffic: Option<TrafficParameters>,
    load_weight: Option<ParameterId>,
}

#[derive(Clone)]
pub(crate) struct Classes {
    /// At least one.
    pub members: Vec<Class>,
    /// The cell's own, whose rate `load` is measured against.
    radio: RadioParameters,
    takes_any_aifs: bool,
}

impl Classes {
    /// Declares each `[[class]]`'s parameters. Without any, the whole cell is one class.
    pub fn declare(
        setup: &Setup,
        model: &mut Declaration,
        cell: &CellParameters,
        offered: Option<&OfferedParameters>,
        traffic: Option<&TrafficParameters>,
    ) -> Self {
        let about = "with classes: a station's share of `load`, against the other stations'";
        let has_weights = offered.is_some() && (setup.listing || !setup.classes.is_empty());
        let load_weight = has_weights.then(|| model.parameter(Parameter::real("load_weight", "", about).default(1.0)));
        let named = |name: &String| {
            let traffic = traffic.map(|traffic| traffic.for_class(model, name));
            let stations = model.class_parameter(name, cell.stations);
            let cell = CellParameters { stations, radio: cell.for_class(model, name) };
            let mut own = |shared| model.class_parameter(name, shared);
            let offered = offered.map(|shared| OfferedParameters {
                buffer: own(shared.buffer),
                arrival_rate: own(shared.arrival_rate),
                load: shared.load,
            });
            Class { name: name.clone(), cell, offered, traffic, load_weight: load_weight.map(own) }
        };
        let mut members: Vec<Class> = setup.classes.iter().map(named).collect();
        if members.is_empty() {
            let (offered, traffic) = (offered.copied(), traffic.cloned());
            members.push(Class { name: String::new(), cell: *cell, offered, traffic, load_weight: None });
        } else {
            model.refuse(
                &["phy", "width_mhz", "guard_ns", "band_ghz"],
                "all the classes share it, so it goes in [parameters]",
            );
        }
        Self { members, radio: cell.radio, takes_any_aifs: false }
    }

    /// For a model in which classes may differ in their AIFS.
    pub fn with_any_aifs(self) -> Self {
        Self { takes_any_aifs: true, ..self }
    }

    /// Each class at one point, or the rule that it breaks, alone or beside the others.
    pub fn cells(&self, points: &Points, row: usize) -> Result<Vec<Cell>, Objection> {
        let cells: Vec<Cell> =
            self.members.iter().map(|class| class.cell.read(points, row)).collect::<Result<_, _>>()?;
        let spacing = [self.radio.slot_us, self.radio.sifs_us, self.radio.difs_us];
        let objection = |reason| {
            let aifsns = self.members.iter().filter_map(|class| Some(class.cell.edca?.aifsn));
            Err(Objection::new(reason, &aifsns.chain(spacing).collect::<Vec<_>>()))
        };
        match deferrals(&cells) {
            None => {
                objection("the classes' AIFS and DIFS must differ by whole slots, 15 at most; give each an `aifsn`")
            }
            Some(slots) if !self.takes_any_aifs && slots.iter().any(|&slots| slots > 0) => objection(
                "this model needs the same `aifsn` in every class; `dcf-saturated` and `dcf-sim` take classes that \
                 differ in it",
            ),
            Some(_) => Ok(cells),
        }
    }

    /// Refuses a sweep whose every point breaks the same rule.
    pub fn check_sweep(&self, first: &Points) -> Result<(), String> {
        check_first_point(self.cells(first, 0), first)?;
        let has_load = self.members[0].offered.is_some_and(|offered| !first.get(offered.load, 0).is_nan());
        let mode = self.radio.mode;
        let is_fixed = [mode.phy, mode.mcs, mode.width_mhz, mode.streams].iter().all(|&id| first.is_constant(id));
        if has_load && is_fixed && self.cells(first, 0).is_ok() {
            self.data_rate_mbps(first, 0)?;
        }
        Ok(())
    }

    /// R, for `load`.
    fn data_rate_mbps(&self, points: &Points, row: usize) -> Result<f64, &'static str> {
        self.radio.data_rate_mbps(points, row).or(Err(
            "`load` is measured against the cell's rate: give the cell an `mcs` that its `phy` allows, or each class \
             its `arrival_rate`",
        ))
    }

    /// Whether the sweep has `[[class]]` tables.
    pub fn are_named(&self) -> bool {
        !self.members[0].name.is_empty()
    }

    /// Declares that the cell gives its `load` or each class its `arrival_rate`, and never both.
    pub fn declare_rates(&self, model: &mut Declaration, required: bool) {
        for offered in self.members.iter().filter_map(|class| class.offered) {
            if required { model.exactly_one_of(&offered.loads()) } else { model.at_most_one_of(&offered.loads()) }
        }
    }

    /// Declares `CLASS_name` for each of the cell's `columns`. One list for each named class.
    pub fn declare_columns(&self, model: &mut Declaration, columns: &[OutputId]) -> Vec<Vec<OutputId>> {
        let of_class = |class: &Class| {
            let own = |column: &OutputId| {
                let shared = model.outputs[column.0].clone();
                let about = format!("as `{}`, for this class alone", shared.name);
                model.output(Output { name: format!("{}_{}", class.name, shared.name), about, ..shared })
            };
            columns.iter().map(own).collect()
        };
        self.members.iter().filter(|class| !class.name.is_empty()).map(of_class).collect()
    }

    /// λ at a station of each class: its share of `load`, its `arrival_rate`, or its traffic's own rate.
    /// NaN where there is none of these. An error says why the row is invalid.
    pub fn arrival_rates(&self, points: &Points, row: usize) -> Result<Vec<f64>, &'static str> {
        let get = |parameter| points.get(parameter, row);
        let weight = |class: &Class| class.load_weight.map_or(1.0, get);
        let total_weight: f64 = self.members.iter().map(|class| weight(class) * get(class.cell.stations)).sum();
        let rate = |class: &Class| {
            let Some(offered) = class.offered else { return Ok(f64::NAN) };
            if get(offered.load).is_nan() {
                let given = get(offered.arrival_rate);
                return Ok(class.traffic.as_ref().map_or(given, |traffic| traffic.rate_or_own(points, row, given)));
            } else if total_weight == 0.0 || total_weight.is_infinite() {
                return Err("the classes' `load_weight`s must have a finite sum above 0");
            }
            let offered_mbps = get(offered.load) * self.data_rate_mbps(points, row)? * (weight(class) / total_weight);
            Ok(offered_mbps / (MBIT_PER_BIT * get(class.cell.payload_bits)))
        };
        self.members.iter().map(rate).collect()
    }
}
