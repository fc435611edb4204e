//! Which random numbers a simulated point gets.
//!
//! They follow from the point's values, so that a point gives the same in any sweep. They must also survive the
//! model's growth, so what the first release had counts by its rank among such things, and what was added counts by
//! its name, and only where it is not at its default.

use sha2::{Digest, Sha256};

use super::{Declaration, Kind, Parameter, ParameterId, Points};

pub(crate) struct StreamKey {
    /// Each parameter that counts, with its rank if the first release had it.
    parts: Vec<(ParameterId, Option<u64>, Parameter)>,
    purpose: &'static str,
}

impl StreamKey {
    /// `model` must be complete. Keys of different `purpose` share no stream.
    pub fn new(model: &Declaration, left_out: &[ParameterId], purpose: &'static str) -> Self {
        let mut ranks = 0..;
        let part = |(id, parameter): (usize, &Parameter)| {
            (ParameterId(id), if parameter.is_added { None } else { ranks.next() }, parameter.clone())
        };
        let mut parts: Vec<_> = model.parameters.iter().enumerate().map(part).collect();
        parts.retain(|(id, _, parameter)| !left_out.contains(id) && !parameter.shares_streams);
        parts.sort_by(|(_, rank, own), (_, other_rank, other)| (rank, &own.name).cmp(&(other_rank, &other.name)));
        Self { parts, purpose }
    }

    pub fn seed(&self, points: &Points, row: usize) -> [u8; 32] {
        let mut hash = Sha256::new_with_prefix(self.purpose);
        for (id, rank, parameter) in &self.parts {
            let value = points.get(*id, row) + 0.0;
            if value.is_nan() || (rank.is_none() && value == parameter.fallback.value(points, row)) {
                continue;
            }
            match rank.zip(released_value(parameter, value)) {
                Some((rank, value)) => {
                    hash.update(rank.to_le_bytes());
                    hash.update(value.to_le_bytes());
                }
                None => hash.update(format!("{}={};", parameter.name, parameter.kind.show(value))),
            }
        }
        hash.finalize().into()
    }
}

/// The value as the first release held it. `None` for a choice that it lacked.
fn released_value(parameter: &Parameter, value: f64) -> Option<f64> {
    let Kind::Choice(_) = parameter.kind else { return Some(value) };
    parameter.released_choices().position(|choice| choice == value).map(|rank| rank as f64)
}
