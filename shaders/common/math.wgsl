// Functions that WGSL lacks, or has only to absolute accuracy.

// e^-x and 1 − e^-x, each to full relative precision.
struct Decay {
    left: f32,
    gone: f32,
}

fn decay(x: f32) -> Decay {
    if x < 0.5 {
        let inner = 1.0 - x / 5.0 * (1.0 - x / 6.0 * (1.0 - x / 7.0 * (1.0 - x / 8.0)));
        let gone = x * (1.0 - x / 2.0 * (1.0 - x / 3.0 * (1.0 - x / 4.0 * inner)));
        return Decay(1.0 - gone, gone);
    }
    let left = select(exp(-min(x, 85.0)), 0.0, x > 85.0);
    return Decay(left, 1.0 - left);
}

// −ln(1 − p), for p < 1.
fn intensity_of(p: f32) -> f32 {
    if p < 0.3 {
        let z = p / (2.0 - p);
        let z2 = z * z;
        return 2.0 * z * (1.0 + z2 * (1.0 / 3.0 + z2 * (0.2 + z2 * (1.0 / 7.0 + z2 / 9.0))));
    }
    return -log(1.0 - p);
}
