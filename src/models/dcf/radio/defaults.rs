//! Each radio parameter's default. One that does not apply has none, so a result's footer can be run again, and a value
//! where there should be none shows that the sweep gave it.

use super::CollisionWait;
use super::parameters::{EdcaParameters, RadioParameters};
use super::presets::{AccessCategory, EdcaPreset, FixedRate, Format, Preset, Role};
use crate::contract::Fallback::{self, Like, Unset, Value};
use crate::contract::{Choice, ChoiceId, Declaration, ParameterId};
use crate::models::dcf::airtime::parameters::{
    DEFAULT_GUARD_NS, DEFAULT_MAX_AGGREGATE, DEFAULT_STREAMS, DEFAULT_WIDTH_MHZ,
};

fn set(model: &mut Declaration, id: ParameterId, fallback: Fallback) {
    model.parameters[id.0] = model[id].clone().falls_back(fallback);
}

fn if_given(id: ParameterId, with: Fallback, without: Fallback) -> Fallback {
    Fallback::ByPresence(id, Box::new([with, without]))
}

fn choice(value: impl Choice) -> Fallback {
    Value(value.index() as f64)
}

/// The fallback for the first of `choices` that has a value, or else for `otherwise`.
fn by_first<T: Choice>(choices: &[ChoiceId<T>], otherwise: T, fallback_of: &dyn Fn(T) -> Fallback) -> Fallback {
    let prefer = |later, &id: &ChoiceId<T>| if_given(id.id, Fallback::by_choice(id, fallback_of), later);
    choices.iter().rev().fold(fallback_of(otherwise), prefer)
}

type EdcaField = fn(EdcaPreset) -> f64;

impl RadioParameters {
    /// The cell has an MCS where `mcs` has a value: its own parameter, or with classes the first class's.
    pub fn set_defaults(&self, model: &mut Declaration, mcs: ParameterId) {
        let preset = |field: fn(Preset) -> f64| Fallback::by_choice(self.phy, |phy| Value(field(phy.preset())));
        let by_rate = |fallback_of: &dyn Fn(FixedRate) -> Fallback| {
            if_given(
                mcs,
                Unset,
                Fallback::by_choice(self.phy, |phy| phy.preset().fixed_rate.map_or(Unset, fallback_of)),
            )
        };
        let fixed = |field: fn(FixedRate) -> f64| by_rate(&|rate| Value(field(rate)));
        let control = |field: fn(Format) -> f64, of_data| {
            by_rate(&|rate| rate.control.map_or(Like(of_data), |format| Value(field(format))))
        };
        let only_with_mcs = |value| if_given(mcs, Value(value), Unset);
        let difs = fixed(|rate| rate.difs_us);
        let defaults = [
            (self.data_rate_mbps, fixed(|rate| rate.data_rate_mbps)),
            (self.ack_rate_mbps, fixed(|rate| rate.ack_rate_mbps)),
            (self.slot_us, preset(|preset| preset.slot_us)),
            (self.sifs_us, preset(|preset| preset.sifs_us)),
            (self.difs_us, self.edca.map_or(difs.clone(), |edca| if_given(edca.aifsn, Unset, difs))),
            (self.propagation_us, if_given(mcs, Value(0.0), Value(2.0))),
            (self.preamble_us, fixed(|rate| rate.data.preamble_us)),
            (self.symbol_us, fixed(|rate| rate.data.symbol_us)),
            (self.control_preamble_us, control(|format| format.preamble_us, self.preamble_us)),
            (self.control_symbol_us, control(|format| format.symbol_us, self.symbol_us)),
            (self.signal_extension_us, fixed(|rate| rate.signal_extension_us)),
            (self.mac_header_bits, if_given(mcs, Unset, Value(224.0))),
            (self.ack_bits, if_given(mcs, Unset, Value(112.0))),
            (self.window, preset(|preset| preset.window)),
            (self.doublings, preset(|preset| preset.doublings)),
            (self.collision_wait.id, if_given(mcs, choice(CollisionWait::Difs), choice(CollisionWait::Eifs))),
            (self.mode.mcs, Unset),
            (self.mode.width_mhz, only_with_mcs(DEFAULT_WIDTH_MHZ)),
            (self.mode.streams, only_with_mcs(DEFAULT_STREAMS)),
            (self.mode.guard_ns, only_with_mcs(DEFAULT_GUARD_NS)),
        ];
        let aggregates = self.max_aggregate.map(|id| (id, only_with_mcs(DEFAULT_MAX_AGGREGATE)));
        for (id, fallback) in defaults.into_iter().chain(aggregates) {
            set(model, id, fallback);
        }

        let Some(edca) = self.edca else { return };
        let best_effort = || choice(AccessCategory::BestEffort);
        set(model, edca.role.id, if_given(mcs, choice(Role::Station), Unset));
        set(model, edca.category.id, if_given(mcs, best_effort(), if_given(edca.role.id, best_effort(), Unset)));
        set(model, edca.aifsn, Unset);
        for (id, field) in self.set_by_category(edca) {
            let preset = Fallback::by_choice(edca.category, |category| {
                by_first(&[edca.role], Role::Station, &|role| Value(field(category.preset(role))))
            });
            set(model, id, if_given(edca.category.id, preset, model[id].fallback.clone()));
        }
    }

    /// A class that names a category or a role takes that preset, whatever window the cell has.
    pub(super) fn set_class_defaults(&self, model: &mut Declaration, cell: &Self) {
        let Some((own, shared)) = self.edca.zip(cell.edca) else { return };
        set(model, own.category.id, Unset);
        set(model, own.role.id, Unset);
        for (id, field) in self.set_by_category(own) {
            let preset = by_first(&[own.category, shared.category], AccessCategory::BestEffort, &|category| {
                by_first(&[own.role, shared.role], Role::Station, &|role| Value(field(category.preset(role))))
            });
            let without_category = if_given(own.role.id, preset.clone(), model[id].fallback.clone());
            set(model, id, if_given(own.category.id, preset, without_category));
        }
    }

    fn set_by_category(&self, edca: EdcaParameters) -> [(ParameterId, EdcaField); 3] {
        [
            (self.window, |preset| preset.window),
            (self.doublings, |preset| preset.doublings),
            (edca.aifsn, |preset| preset.aifsn),
        ]
    }
}
