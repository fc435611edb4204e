// Functions that WGSL lacks, or has only to absolute accuracy.

// No compiler can know that a window has fewer than 2^31 rows.
fn hidden_zero() -> u32 {
    return window.rows >> 31u;
}

// The same value, with its origin hidden. Fast math, which wgpu leaves on in Metal, would cancel the corrections below.
fn as_rounded(x: f32) -> f32 {
    return bitcast<f32>(bitcast<u32>(x) ^ hidden_zero());
}

// WGSL lets a quotient be 2.5 units in the last place off, always the same way. Over a long buffer's levels that adds
// up, so a Newton step takes it out.
fn reciprocal(x: f32) -> f32 {
    let rough = as_rounded(1.0 / x);
    return rough + rough * as_rounded(fma(-x, rough, 1.0));
}

// e^-x and 1 − e^-x, each to full relative precision.
struct Decay {
    left: f32,
    gone: f32,
}

// For x > −0.5. It does without `exp`, which WGSL allows to be 3 + 2x units in the last place off.
fn decay(x: f32) -> Decay {
    let bounded = min(x, 85.0);
    let halvings = select(round(bounded * 1.442695), 0.0, x < 0.5);
    // ln 2 in two parts, of which the first times `halvings` is exact.
    let rest = as_rounded(bounded - halvings * 0.693145751953125) - halvings * 1.42860682e-6;
    let inner = 1.0 / 120.0 - rest * (1.0 / 720.0 - rest * (1.0 / 5040.0 - rest * (1.0 / 40320.0)));
    let gone = rest * (1.0 - rest * (0.5 - rest * (1.0 / 6.0 - rest * (1.0 / 24.0 - rest * inner))));
    let left = select((1.0 - gone) * bitcast<f32>((127u - u32(halvings)) << 23u), 0.0, x > 85.0);
    return Decay(left, select(1.0 - left, gone, x < 0.5));
}

// −ln(1 − p), for p < 1.
fn intensity_of(p: f32) -> f32 {
    if p < 0.3 {
        let z = p / (2.0 - p);
        let z2 = z * z;
        return 2.0 * z * (1.0 + z2 * (1.0 / 3.0 + z2 * (0.2 + z2 * (1.0 / 7.0 + z2 * (1.0 / 9.0)))));
    }
    return -log(1.0 - p);
}
