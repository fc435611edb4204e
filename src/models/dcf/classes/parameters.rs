//! A cell's classes: their own parameters and columns, and each one's share of the load.

use crate::contract::{Declaration, Output, OutputId, Parameter, ParameterId, Points, Setup};
use crate::models::dcf::contention::MBIT_PER_BIT;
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
    /// The rate that `load` is measured against.
    data_rate_mbps: ParameterId,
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
            let mut own = |shared| model.class_parameter(name, shared);
            let stations = own(cell.stations);
            let radio = RadioParameters {
                payload_bits: own(cell.payload_bits),
                data_rate_mbps: own(cell.data_rate_mbps),
                window: own(cell.window),
                doublings: own(cell.doublings),
                retry_limit: own(cell.retry_limit),
                ..cell.radio
            };
            let cell = CellParameters { stations, radio };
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
        }
        Self { members, data_rate_mbps: cell.data_rate_mbps }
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
            let offered_mbps = get(offered.load) * get(self.data_rate_mbps) * (weight(class) / total_weight);
            Ok(offered_mbps / (MBIT_PER_BIT * get(class.cell.payload_bits)))
        };
        self.members.iter().map(rate).collect()
    }
}
