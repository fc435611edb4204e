//! Which random numbers a simulated point gets.
//!
//! They follow from the names and values of the parameters that are not at their defaults, so that a point gives the
//! same in any sweep.

use sha2::{Digest, Sha256};

use super::{Declaration, Parameter, ParameterId, Points};

pub(crate) struct StreamKey {
    /// The parameters that count, by name.
    parts: Vec<(ParameterId, Parameter)>,
    purpose: &'static str,
}

impl StreamKey {
    /// `model` must be complete. Keys of different `purpose` share no stream.
    pub fn new(model: &Declaration, left_out: &[ParameterId], purpose: &'static str) -> Self {
        let counted = (0..model.parameters.len()).map(ParameterId).filter(|id| !left_out.contains(id));
        let mut parts: Vec<_> = counted.map(|id| (id, model[id].clone())).collect();
        parts.sort_by(|(_, one), (_, other)| one.name.cmp(&other.name));
        Self { parts, purpose }
    }

    pub fn seed(&self, points: &Points, row: usize) -> [u8; 32] {
        let mut hash = Sha256::new_with_prefix(self.purpose);
        for (id, parameter) in &self.parts {
            let value = points.get(*id, row) + 0.0;
            if !value.is_nan() && value != parameter.fallback.value(points, row) {
                hash.update(format!("{}={};", parameter.name, parameter.kind.show(value)));
            }
        }
        hash.finalize().into()
    }
}
