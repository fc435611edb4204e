// A vector over up to four phases. The host declares Vector; entries past PHASES stay zero.

fn entry(vector: Vector, phase: u32) -> f32 {
    return vector[phase];
}

fn with_entry(vector: Vector, phase: u32, value: f32) -> Vector {
    var changed = vector;
    changed[phase] = value;
    return changed;
}

fn inner(left: Vector, right: Vector) -> f32 {
    return dot(left, right);
}

fn pointwise(left: Vector, right: Vector) -> Vector {
    return left * right;
}
