//! The parameters that choose a [`Mode`], for `airtime` and for every model that has a radio.

use super::link::Rule;
use super::{Amendment, Forbidden, Link, Mode};
use crate::contract::{Declaration, Parameter, ParameterId, Points};
use crate::models::dcf::objection::Objection;

pub(crate) const DEFAULT_WIDTH_MHZ: f64 = 20.0;
pub(crate) const DEFAULT_STREAMS: f64 = 1.0;
pub(crate) const DEFAULT_GUARD_NS: f64 = 800.0;
pub(crate) const DEFAULT_MAX_AGGREGATE: f64 = 64.0;

#[derive(Clone, Copy)]
pub(crate) struct ModeParameters {
    pub phy: ParameterId,
    pub mcs: ParameterId,
    pub width_mhz: ParameterId,
    pub streams: ParameterId,
    pub guard_ns: ParameterId,
}

pub(crate) fn payload_parameter() -> Parameter {
    let payload = Parameter::integer("payload_bits", "bit", "payload of a frame").default(8000.0).at_least(1.0);
    payload.converted_from("payload_bytes", |bytes| 8.0 * bytes)
}

pub(crate) fn max_aggregate_parameter() -> Parameter {
    let most = Parameter::integer("max_aggregate", "frames", "the most frames in one transmission (A-MPDU)");
    let mut most = most.at_least(1.0).default(DEFAULT_MAX_AGGREGATE).known_as("ampdu").added();
    // A cell without an `mcs` is the same whether or not it is told to send one frame at a time.
    most.shares_streams = true;
    most
}

impl ModeParameters {
    /// The limits depend on `phy`, so they are left to [`Self::link`], which names the rule.
    pub fn templates() -> [Parameter; 4] {
        let mcs = Parameter::integer("mcs", "", "modulation and coding of each stream, in 802.11n, ac, ax and be");
        let width = Parameter::integer("width_mhz", "MHz", "channel width: 20, 40, 80, 160 or 320");
        let streams = Parameter::integer("streams", "", "spatial streams").at_least(1.0).known_as("nss");
        let guard = Parameter::integer("guard_ns", "ns", "guard interval: 400, 800, 1600 or 3200");
        let (width, guard) =
            (width.among(&[20.0, 40.0, 80.0, 160.0, 320.0]), guard.among(&[400.0, 800.0, 1600.0, 3200.0]));
        let width = width.default(DEFAULT_WIDTH_MHZ).known_as("channel_width").known_as("bandwidth_mhz");
        let guard = guard.default(DEFAULT_GUARD_NS).known_as("guard_interval").known_as("gi");
        [mcs, width, streams.default(DEFAULT_STREAMS), guard].map(Parameter::added)
    }

    pub fn declare(model: &mut Declaration, phy: ParameterId) -> Self {
        let [mcs, width_mhz, streams, guard_ns] = Self::templates().map(|parameter| model.parameter(parameter));
        Self { phy, mcs, width_mhz, streams, guard_ns }
    }

    pub fn mode(&self, amendment: Amendment, points: &Points, row: usize) -> Mode {
        let [mcs, width_mhz, streams, guard_ns] =
            [self.mcs, self.width_mhz, self.streams, self.guard_ns].map(|id| points.whole(id, row));
        Mode { amendment, mcs, width_mhz, streams, guard_ns }
    }

    /// A row's link, and its aggregate limit.
    pub fn link(
        &self,
        amendment: Amendment,
        payload_bits: ParameterId,
        max_aggregate: f64,
        points: &Points,
        row: usize,
    ) -> Result<(Link, u32), Objection> {
        let objection = |forbidden: Forbidden| {
            let Self { phy, mcs, width_mhz, streams, guard_ns } = *self;
            let between: &[ParameterId] = match forbidden.rule {
                Rule::Mcs => &[phy, mcs],
                Rule::Width => &[phy, width_mhz],
                Rule::Streams => &[phy, streams],
                Rule::Guard => &[phy, guard_ns],
                Rule::Combination => &[phy, mcs, width_mhz, streams],
                Rule::FrameLength => &[phy, mcs, width_mhz, streams, guard_ns, payload_bits],
            };
            Objection::new(forbidden.to_string(), between)
        };
        let link = self.mode(amendment, points, row).link().map_err(objection)?;
        Ok((link, link.aggregate_limit(points.get(payload_bits, row), max_aggregate).map_err(objection)?))
    }
}
