//! Each radio parameter's default. One that does not apply has none, so a result's footer can be run again, and a value
//! where there should be none shows that the sweep gave it.

use super::parameters::{EdcaParameters, RadioParameters};
use super::presets::{AccessCategory, EdcaPreset, FixedRate, Preset, Role, STANDARD_RETRY_LIMIT};
use crate::contract::Fallback::{self, Like, Unset, Value};
use crate::contract::{Choice, ChoiceId, Declaration, ParameterId};
use crate::models::dcf::airtime::{Amendment, Band};
use crate::models::dcf::timing::{CollisionWait, difs_default};

fn choice(value: impl Choice) -> Fallback {
    Value(value.index() as f64)
}

/// The fallback for the first of `choices` that has a value, or else for `otherwise`.
fn by_first<T: Choice>(choices: &[ChoiceId<T>], otherwise: T, fallback_of: &dyn Fn(T) -> Fallback) -> Fallback {
    let prefer = |later, &id: &ChoiceId<T>| Fallback::if_given(id.id, Fallback::by_choice(id, fallback_of), later);
    choices.iter().rev().fold(fallback_of(otherwise), prefer)
}

type EdcaField = fn(EdcaPreset) -> f64;

impl RadioParameters {
    /// One fallback for 802.11n, ac, ax and be, and one for the papers' presets.
    fn by_phy(
        &self,
        modern: impl Fn(Amendment) -> Fallback,
        fixed: impl Fn(Preset, FixedRate) -> Fallback,
    ) -> Fallback {
        Fallback::by_choice(self.phy, |phy| match phy.preset().fixed_rate {
            Some(rate) => fixed(phy.preset(), rate),
            None => phy.amendment().map_or(Unset, &modern),
        })
    }

    /// The defaults that follow from a parameter which can differ by class.
    pub(super) fn dependent_defaults(&self) -> [(ParameterId, Fallback); 2] {
        let basic_rate = |rate: f64, _| [24.0, 12.0, 6.0].into_iter().find(|&basic| basic <= rate).unwrap_or(rate);
        let by_data_rate = Fallback::following(self.data_rate_mbps, basic_rate, "6, 12 or 24 by the data rate");
        let ack_rate = |_, rate: FixedRate| if rate.symbol_us > 0.0 { by_data_rate.clone() } else { Value(1.0) };
        [(self.ack_rate_mbps, self.by_phy(|_| Unset, ack_rate)), (self.max_aggregate, Like(self.block_ack_window))]
    }

    pub(super) fn set_defaults(&self, model: &mut Declaration) {
        let preset = |field: fn(Preset) -> f64| Fallback::by_choice(self.phy, |phy| Value(field(phy.preset())));
        let either = |modern: Fallback, fixed: Fallback| self.by_phy(|_| modern.clone(), |_, _| fixed.clone());
        let fixed = |field: fn(FixedRate) -> f64| self.by_phy(|_| Unset, |_, rate| Value(field(rate)));
        let modern = |field: fn(Amendment) -> f64| self.by_phy(|amendment| Value(field(amendment)), |_, _| Unset);
        let difs = either(Unset, difs_default(self.sifs_us, self.slot_us));
        let sifs_of_band = |ghz, _| Band::of_ghz(ghz).unwrap_or(Band::Ghz5).sifs_us();
        let by_band = |band| Fallback::following(band, sifs_of_band, "16, or 10 at 2.4 GHz");
        let sifs = self.by_phy(|_| self.mode.band_ghz.map_or(Unset, by_band), |preset, _| Value(preset.sifs_us));
        let defaults = [
            (self.data_rate_mbps, fixed(|rate| rate.data_rate_mbps)),
            (self.slot_us, preset(|preset| preset.slot_us)),
            (self.sifs_us, sifs),
            (self.difs_us, self.edca.map_or(difs.clone(), |edca| Fallback::if_given(edca.aifsn, Unset, difs))),
            (self.propagation_us, either(Value(0.0), Value(2.0))),
            (self.preamble_us, fixed(|rate| rate.preamble_us)),
            (self.symbol_us, fixed(|rate| rate.symbol_us)),
            (self.control_preamble_us, Like(self.preamble_us)),
            (self.control_symbol_us, Like(self.symbol_us)),
            (self.signal_extension_us, fixed(|rate| rate.signal_extension_us)),
            (self.mac_header_bits, either(Unset, Value(224.0))),
            (self.ack_bits, either(Unset, Value(112.0))),
            (self.window, preset(|preset| preset.window)),
            (self.doublings, preset(|preset| preset.doublings)),
            (self.retry_limit, either(Value(STANDARD_RETRY_LIMIT), Value(f64::INFINITY))),
            (self.collision_wait.id, either(choice(CollisionWait::Difs), choice(CollisionWait::Eifs))),
            (self.mode.mcs, modern(|amendment| amendment.default_mcs() as f64)),
            (self.block_ack_window, modern(|amendment| amendment.block_ack_window().into())),
        ];
        for (id, fallback) in defaults.into_iter().chain(self.dependent_defaults()) {
            model.set_fallback(id, fallback);
        }
        for id in [self.mode.width_mhz, self.mode.streams, self.mode.guard_ns].into_iter().chain(self.mode.band_ghz) {
            model.set_fallback(id, either(model[id].fallback.clone(), Unset));
        }

        let Some(edca) = self.edca else { return };
        let best_effort = || choice(AccessCategory::BestEffort);
        model.set_fallback(edca.role.id, either(choice(Role::Station), Unset));
        model.set_fallback(edca.category.id, Fallback::if_given(edca.role.id, best_effort(), Unset));
        model.set_fallback(edca.aifsn, Unset);
        for (id, field) in self.set_by_category(edca) {
            let preset = Fallback::by_choice(edca.category, |category| {
                by_first(&[edca.role], Role::Station, &|role| Value(field(category.preset(role))))
            });
            model.set_fallback(id, Fallback::if_given(edca.category.id, preset, model[id].fallback.clone()));
        }
    }

    /// A class that names a category or a role takes that preset, whatever window the cell has.
    pub(super) fn set_class_defaults(&self, model: &mut Declaration, cell: &Self) {
        for ((id, fallback), (shared, _)) in self.dependent_defaults().into_iter().zip(cell.dependent_defaults()) {
            model.set_fallback(shared, Unset);
            model.set_fallback(id, Fallback::if_given(shared, Like(shared), fallback));
        }
        let Some((own, shared)) = self.edca.zip(cell.edca) else { return };
        model.set_fallback(own.category.id, Unset);
        model.set_fallback(own.role.id, Unset);
        for (id, field) in self.set_by_category(own) {
            let preset = by_first(&[own.category, shared.category], AccessCategory::BestEffort, &|category| {
                by_first(&[own.role, shared.role], Role::Station, &|role| Value(field(category.preset(role))))
            });
            let without_category = Fallback::if_given(own.role.id, preset.clone(), model[id].fallback.clone());
            model.set_fallback(id, Fallback::if_given(own.category.id, preset, without_category));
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
