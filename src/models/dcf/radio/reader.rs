//! Reading the radios of many rows. Samples and searches change little from one row to the next.

use super::Radio;
use super::parameters::RadioParameters;
use crate::contract::{Column, Points};
use crate::models::dcf::airtime::parameters::ModeParameters;
use crate::models::dcf::backoff::Stages;
use crate::models::dcf::objection::Objection;
use crate::models::dcf::timing::Timing;

pub(crate) struct RadioReader<'a> {
    ids: &'a RadioParameters,
    points: &'a Points,
    /// The varying parameters whose change needs the radio to be read and checked anew.
    watched: Vec<&'a [f64]>,
    /// The last row that was read in full, and the last radio with its timing.
    latest: Option<(usize, Radio, Timing)>,
}

impl<'a> RadioReader<'a> {
    pub fn new(ids: &'a RadioParameters, points: &'a Points) -> Self {
        // Every field is named, so that a new one cannot be forgotten.
        #[rustfmt::skip]
        let RadioParameters {
            payload_bits: _, window: _, doublings: _, retry_limit: _,
            data_rate_mbps: _, ack_rate_mbps: _, preamble_us: _, symbol_us: _, control_preamble_us: _,
            control_symbol_us: _, signal_extension_us: _, mac_header_bits: _, ack_bits: _,
            mode: ModeParameters { phy, mcs, width_mhz, streams, guard_ns, band_ghz }, phy: _, aggregates: _,
            slot_us, sifs_us, difs_us, propagation_us, access, collision_wait, frame_error_prob, edca, max_aggregate,
            block_ack_window,
        } = *ids;
        let watched = [phy, mcs, width_mhz, streams, guard_ns, slot_us, sifs_us, difs_us, propagation_us]
            .into_iter()
            .chain([access.id, collision_wait.id, frame_error_prob, block_ack_window, max_aggregate])
            .chain(ids.of_fixed_rate().map(|(id, _)| id))
            .chain(edca.into_iter().flat_map(|edca| [edca.aifsn, edca.cell_aifsn]))
            .chain(band_ghz);
        let varying = watched.filter_map(|id| match &points.columns[id.0] {
            Column::Varying(values) => Some(&values[..]),
            Column::Constant(_) => None,
        });
        Self { ids, points, watched: varying.collect(), latest: None }
    }

    /// The radio, and its timing for as many frames as it can send.
    #[inline]
    pub fn read(&mut self, row: usize) -> Result<(&Radio, &Timing), Objection> {
        let (ids, get) = (self.ids, |id| self.points.get(id, row));
        let payload_bits = get(ids.payload_bits);
        self.latest.take_if(|(known, radio, _)| {
            self.watched.iter().any(|values| values[row].to_bits() != values[*known].to_bits())
                || !radio.takes_payload(payload_bits)
        });
        let (_, radio, timing) = match &mut self.latest {
            Some(latest) => latest,
            unknown => {
                let radio = ids.read(self.points, row)?;
                unknown.insert((row, radio, radio.timing(radio.aggregate_limit)))
            }
        };
        (radio.window, radio.stages) = (get(ids.window), Stages::new(get(ids.doublings), get(ids.retry_limit)));
        if payload_bits != radio.payload_bits {
            radio.payload_bits = payload_bits;
            *timing = radio.timing(radio.aggregate_limit);
        }
        Ok((radio, timing))
    }
}
