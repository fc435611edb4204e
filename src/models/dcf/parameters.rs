//! The parameters that every cell model shares.

use super::radio::parameters::Abilities;
pub(crate) use super::radio::parameters::RadioParameters;
use crate::contract::{Declaration, Parameter, ParameterId};

#[derive(Clone, Copy)]
pub(crate) struct CellParameters {
    pub stations: ParameterId,
    pub radio: RadioParameters,
}

impl std::ops::Deref for CellParameters {
    type Target = RadioParameters;
    fn deref(&self) -> &RadioParameters {
        &self.radio
    }
}

impl CellParameters {
    /// For a model that sends one frame at a time.
    pub fn declare(model: &mut Declaration) -> Self {
        Self::declare_with(model, Abilities::Edca)
    }

    /// With `max_aggregate`.
    pub fn declare_aggregating(model: &mut Declaration) -> Self {
        Self::declare_with(model, Abilities::EdcaAndAggregates)
    }

    fn declare_with(model: &mut Declaration, abilities: Abilities) -> Self {
        let stations = Parameter::integer("stations", "", "contending stations").at_least(1.0).at_most(1e6);
        let stations = model.parameter(stations.known_as("n").known_as("nodes"));
        Self { stations, radio: RadioParameters::declare_with(model, abilities) }
    }
}
