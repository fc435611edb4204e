//! How one station sends, whoever else is there: its parameters resolved, or the rule that they break.

mod defaults;
pub(super) mod parameters;
mod presets;
mod reader;

pub(super) use reader::RadioReader;

use self::parameters::RadioParameters;
pub(crate) use self::presets::Phy;
use self::presets::{AccessCategory, Role};
use super::airtime::{Forbidden, Link};
use super::backoff::Stages;
use super::objection::{Objection, check_first_point};
use super::timing::{Airtimes, Framing, Modulation, Spacing, Timing};
use crate::contract::{Choice, ParameterId, Points, choices};

choices! {
    pub(crate) enum Access { Basic = "basic", RtsCts = "rts-cts" }
}

choices! {
    pub(crate) enum CollisionWait { Eifs = "eifs", Difs = "difs" }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Radio {
    /// Of one frame.
    pub payload_bits: f64,
    pub data_rate_mbps: f64,
    /// W
    pub window: f64,
    pub stages: Stages,
    /// e, below 1.
    pub frame_error_prob: f64,
    /// The most frames in a transmission: 1 without an `mcs`, and in a model that takes no `max_aggregate`.
    pub aggregate_limit: u32,
    /// AIFS takes the place of DIFS, and EDCA's rules of counting hold.
    pub is_edca: bool,
    pub access: Access,
    pub collision_wait: CollisionWait,
    pub spacing: Spacing,
    framing: Framing,
}

impl Radio {
    /// A station of best effort on `link`, with every other parameter at its default.
    pub fn best_effort(link: Link, payload_bits: f64, max_aggregate: f64) -> Result<Self, Forbidden> {
        let (phy, edca) = (Phy::Ax.preset(), AccessCategory::BestEffort.preset(Role::Station));
        let aifs_us = phy.sifs_us + edca.aifsn * phy.slot_us;
        Ok(Self {
            payload_bits,
            data_rate_mbps: link.data_rate_mbps(),
            window: edca.window,
            stages: Stages::new(edca.doublings, f64::INFINITY),
            frame_error_prob: 0.0,
            aggregate_limit: link.aggregate_limit(payload_bits, max_aggregate)?,
            is_edca: true,
            access: Access::Basic,
            collision_wait: CollisionWait::Difs,
            spacing: Spacing { slot_us: phy.slot_us, sifs_us: phy.sifs_us, aifs_us, propagation_us: 0.0 },
            framing: Framing::ByMcs(link),
        })
    }

    /// For a transmission of 1 to `aggregate_limit` frames.
    pub fn airtimes(&self, frames: u32) -> Airtimes {
        self.framing.airtimes(self.payload_bits, frames)
    }

    pub fn timing(&self, frames: u32) -> Timing {
        Timing::new(self.airtimes(frames), self.spacing, self.access, self.collision_wait)
    }
}

impl RadioParameters {
    pub fn read(&self, points: &Points, row: usize) -> Result<Radio, Objection> {
        let get = |id| points.get(id, row);
        let has_mcs = !get(self.mode.mcs).is_nan();
        let (framing, aggregate_limit) =
            if has_mcs { self.framing_by_mcs(points, row)? } else { (self.fixed_framing(points, row)?, 1) };
        if get(self.frame_error_prob) == 1.0 {
            let reason = "`frame_error_prob` must be below 1, or no frame would ever get through";
            return Err(Objection::new(reason, &[self.frame_error_prob]));
        }
        let cell_has_aifs = has_mcs || self.edca.is_some_and(|edca| !get(edca.cell_aifsn).is_nan());
        if cell_has_aifs && !get(self.difs_us).is_nan() {
            let reason = "`difs_us` does not go with `mcs`, `aifsn` or `access_category`: AIFS takes its place";
            return Err(Objection::new(reason, &[self.difs_us]));
        }
        let aifsn = match self.edca {
            Some(edca) => Some(get(edca.aifsn)).filter(|aifsn| !aifsn.is_nan()),
            None => has_mcs.then(|| AccessCategory::BestEffort.preset(Role::Station).aifsn),
        };
        let (slot_us, sifs_us) = (get(self.slot_us), get(self.sifs_us));
        let aifs_us = aifsn.map_or(get(self.difs_us), |aifsn| sifs_us + aifsn * slot_us);
        Ok(Radio {
            payload_bits: get(self.payload_bits),
            data_rate_mbps: framing.data_rate_mbps(),
            window: get(self.window),
            stages: Stages::new(get(self.doublings), get(self.retry_limit)),
            frame_error_prob: get(self.frame_error_prob),
            aggregate_limit,
            is_edca: aifsn.is_some(),
            access: points.choice(self.access, row),
            collision_wait: points.choice(self.collision_wait, row),
            framing,
            spacing: Spacing { slot_us, sifs_us, aifs_us, propagation_us: get(self.propagation_us) },
        })
    }

    /// Refuses a sweep whose every point breaks the same rule.
    pub fn check_sweep(&self, first: &Points) -> Result<(), String> {
        check_first_point(self.read(first, 0), first)
    }

    /// The rate that is given, or that the `mcs` stands for. `None` if there is neither.
    pub fn data_rate_mbps(&self, points: &Points, row: usize) -> Option<f64> {
        if points.get(self.mode.mcs, row).is_nan() {
            return Some(points.get(self.data_rate_mbps, row)).filter(|rate| !rate.is_nan());
        }
        let mode = self.mode.mode(points.choice(self.phy, row).amendment()?, points, row);
        Some(mode.link().ok()?.data_rate_mbps())
    }

    fn framing_by_mcs(&self, points: &Points, row: usize) -> Result<(Framing, u32), Objection> {
        let phy = points.choice(self.phy, row);
        let Some(amendment) = phy.amendment() else {
            let reason = format!("{} has no `mcs`; set `phy` to 80211n, 80211ac, 80211ax or 80211be", phy.name());
            return Err(Objection::new(reason, &[self.phy.id]));
        };
        if let Some((id, name)) = first_given(self.of_fixed_rate(), points, row) {
            let reason = format!("give `mcs` or `{name}`, not both: the MCS sets the rates, preambles and headers");
            return Err(Objection::new(reason, &[id]));
        }
        let max_aggregate = self.max_aggregate.map_or(1.0, |id| points.get(id, row));
        let (link, aggregate_limit) = self.mode.link(amendment, self.payload_bits, max_aggregate, points, row)?;
        Ok((Framing::ByMcs(link), aggregate_limit))
    }

    fn fixed_framing(&self, points: &Points, row: usize) -> Result<Framing, Objection> {
        let (get, mode, phy) = (|id| points.get(id, row), &self.mode, points.choice(self.phy, row));
        if phy.preset().fixed_rate.is_none() {
            return Err(Objection::new(format!("{} needs an `mcs`", phy.name()), &[mode.phy, mode.mcs]));
        }
        let of_mcs = [(mode.width_mhz, "width_mhz"), (mode.streams, "streams"), (mode.guard_ns, "guard_ns")];
        let aggregates = self.max_aggregate.filter(|&id| get(id) > 1.0).map(|id| (id, "max_aggregate"));
        if let Some((id, name)) = first_given(of_mcs, points, row).or(aggregates) {
            let reason = format!("`{name}` needs an `mcs`, with a `phy` of 80211n, 80211ac, 80211ax or 80211be");
            // Any value of the others is wrong, but an aggregate of 1 is not.
            let between = if Some(id) == self.max_aggregate { &[mode.mcs, id][..] } else { &[mode.mcs] };
            return Err(Objection::new(reason, between));
        }
        let modulation = |rate, preamble, symbol| Modulation {
            rate_mbps: get(rate),
            overhead_us: get(preamble) + get(self.signal_extension_us),
            symbol_us: get(symbol),
        };
        Ok(Framing::FixedRate {
            data: modulation(self.data_rate_mbps, self.preamble_us, self.symbol_us),
            control: modulation(self.ack_rate_mbps, self.control_preamble_us, self.control_symbol_us),
            control_preamble_us: get(self.control_preamble_us),
            mac_header_bits: get(self.mac_header_bits),
            ack_bits: get(self.ack_bits),
        })
    }
}

type Named = (ParameterId, &'static str);

fn first_given<const COUNT: usize>(parameters: [Named; COUNT], points: &Points, row: usize) -> Option<Named> {
    parameters.into_iter().find(|&(id, _)| !points.get(id, row).is_nan())
}
