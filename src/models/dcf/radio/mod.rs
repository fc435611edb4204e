//! How one station sends, whoever else is there: its parameters resolved, or the rule that they break.

mod defaults;
pub(super) mod parameters;
mod presets;
mod reader;

pub(super) use reader::RadioReader;

use self::parameters::{Named, RadioParameters};
pub(crate) use self::presets::{AccessCategory, Phy, Role, STANDARD_RETRY_LIMIT};
use super::airtime::{Amendment, Forbidden, Link};
use super::backoff::Stages;
use super::objection::{Objection, check_first_point};
pub(crate) use super::timing::{Access, CollisionWait};
use super::timing::{Airtimes, Framing, MAX_FIXED_RATE_FRAME_BITS, Modulation, Spacing, Timing};
use crate::contract::{Choice, Points};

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
    /// The most frames in a transmission: 1 before 802.11n.
    pub aggregate_limit: u32,
    /// Likewise 1.
    pub block_ack_window: u32,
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
            stages: Stages::new(edca.doublings, STANDARD_RETRY_LIMIT),
            frame_error_prob: 0.0,
            aggregate_limit: link.aggregate_limit(payload_bits, max_aggregate)?,
            block_ack_window: link.mode().amendment.block_ack_window(),
            is_edca: true,
            access: Access::Basic,
            collision_wait: CollisionWait::Difs,
            spacing: Spacing { slot_us: phy.slot_us, sifs_us: phy.sifs_us, aifs_us, propagation_us: 0.0 },
            framing: Framing::ByMcs(link),
        })
    }

    /// Whether `payload_bits` can take the place of its own, with nothing else to work out or check.
    fn takes_payload(&self, payload_bits: f64) -> bool {
        match self.framing {
            Framing::FixedRate { mac_header_bits, .. } => mac_header_bits + payload_bits <= MAX_FIXED_RATE_FRAME_BITS,
            Framing::ByMcs(_) => payload_bits == self.payload_bits,
        }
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
        let amendment = points.choice(self.phy, row).amendment();
        let has_mcs = amendment.is_some();
        let (framing, aggregate_limit) = match amendment {
            Some(amendment) => self.framing_by_mcs(amendment, points, row)?,
            None => (self.fixed_framing(points, row)?, 1),
        };
        if get(self.frame_error_prob) == 1.0 {
            let reason = "`frame_error_prob` must be below 1, or no frame would ever get through";
            return Err(Objection::new(reason, &[self.frame_error_prob]));
        }
        let cell_has_aifs = has_mcs || self.edca.is_some_and(|edca| !get(edca.cell_aifsn).is_nan());
        if cell_has_aifs && !get(self.difs_us).is_nan() {
            let reason =
                "`difs_us` does not go with 802.11n and later, `aifsn` or `access_category`: AIFS takes its place";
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
            block_ack_window: get(self.block_ack_window).max(1.0) as u32,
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

    /// The rate that is given, or that the `mcs` stands for.
    pub fn data_rate_mbps(&self, points: &Points, row: usize) -> Result<f64, Forbidden> {
        match points.choice(self.phy, row).amendment() {
            Some(amendment) => Ok(self.mode.mode(amendment, points, row).link()?.data_rate_mbps()),
            None => Ok(points.get(self.data_rate_mbps, row)),
        }
    }

    fn framing_by_mcs(&self, amendment: Amendment, points: &Points, row: usize) -> Result<(Framing, u32), Objection> {
        let (phy, name) = (self.phy.id, amendment.name());
        if let Some((id, given)) = first_given(self.of_fixed_rate(), points, row) {
            let reason = format!(
                "`{given}` does not go with {name}, whose `mcs` sets the rates, preambles and headers; for a fixed \
                 rate, set `phy` to 80211a"
            );
            return Err(Objection::new(reason, &[phy, id]));
        }
        let [window, max_aggregate] = [self.block_ack_window, self.max_aggregate].map(|id| points.get(id, row));
        if window > amendment.block_ack_window().into() {
            let reason = format!("{name} has a `block_ack_window` of at most {}", amendment.block_ack_window());
            return Err(Objection::new(reason, &[phy, self.block_ack_window]));
        }
        let (link, limit) = self.mode.link(amendment, self.payload_bits, max_aggregate.min(window), points, row)?;
        if !self.aggregates && max_aggregate > 1.0 {
            let reason = "this radio would aggregate its frames, and this model sends one at a time; use `bss`, \
                          `dcf-aggregate`, `dcf-saturated` or a simulator such as `dcf-sim`, or set `max_aggregate = 1`";
            return Err(Objection::new(reason, &[phy, self.max_aggregate]));
        }
        Ok((Framing::ByMcs(link), limit))
    }

    fn fixed_framing(&self, points: &Points, row: usize) -> Result<Framing, Objection> {
        let (get, mode) = (|id| points.get(id, row), &self.mode);
        let of_mcs = [
            (mode.mcs, "mcs"),
            (mode.width_mhz, "width_mhz"),
            (mode.streams, "streams"),
            (mode.guard_ns, "guard_ns"),
            (self.block_ack_window, "block_ack_window"),
        ];
        let given = first_given(of_mcs.into_iter().chain(mode.band_ghz.map(|id| (id, "band_ghz"))), points, row);
        let aggregates = (get(self.max_aggregate) > 1.0).then_some((self.max_aggregate, "max_aggregate"));
        if let Some((id, name)) = given.or(aggregates) {
            let phy = points.choice(self.phy, row).name();
            let reason = format!("{phy} has no `{name}`; set `phy` to 80211n, 80211ac, 80211ax or 80211be");
            // Any value of the others is wrong, but an aggregate of 1 is not.
            let between = if id == self.max_aggregate { &[mode.phy, id][..] } else { &[mode.phy] };
            return Err(Objection::new(reason, between));
        }
        if get(self.mac_header_bits) + get(self.payload_bits) > MAX_FIXED_RATE_FRAME_BITS {
            let reason = format!(
                "before 802.11n a frame has at most {} bytes, so `payload_bits` and `mac_header_bits` add up to at \
                 most {MAX_FIXED_RATE_FRAME_BITS}",
                MAX_FIXED_RATE_FRAME_BITS / 8.0
            );
            return Err(Objection::new(reason, &[mode.phy, self.payload_bits, self.mac_header_bits]));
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

fn first_given(parameters: impl IntoIterator<Item = Named>, points: &Points, row: usize) -> Option<Named> {
    parameters.into_iter().find(|&(id, _)| !points.get(id, row).is_nan())
}
