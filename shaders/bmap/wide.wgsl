// A vector over five or six phases, in two halves. Entries past PHASES stay zero.

alias Vector = mat2x3f;

fn entry(vector: Vector, phase: u32) -> f32 {
    return select(vector[0], vector[1], phase >= 3u)[phase % 3u];
}

fn with_entry(vector: Vector, phase: u32, value: f32) -> Vector {
    let first = select(vector[0], vec3(value), vec3(phase) == vec3(0u, 1u, 2u));
    return Vector(first, select(vector[1], vec3(value), vec3(phase) == vec3(3u, 4u, 5u)));
}

fn inner(left: Vector, right: Vector) -> f32 {
    return dot(left[0], right[0]) + dot(left[1], right[1]);
}

fn pointwise(left: Vector, right: Vector) -> Vector {
    return Vector(left[0] * right[0], left[1] * right[1]);
}
