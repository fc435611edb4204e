// A vector over up to four phases. The host declares Vector and PHASE_NUMBERS; entries past PHASES stay zero.

fn entry(vector: Vector, phase: u32) -> f32 {
    return vector[phase];
}

// FXC refuses to set an entry by a variable index.
fn with_entry(vector: Vector, phase: u32, value: f32) -> Vector {
    return select(vector, Vector(value), PHASE_NUMBERS == Vector(f32(phase)));
}

fn inner(left: Vector, right: Vector) -> f32 {
    return dot(left, right);
}

fn pointwise(left: Vector, right: Vector) -> Vector {
    return left * right;
}
