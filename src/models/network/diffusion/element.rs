//! One finite element of the density, and its part in an implicit Euler step.
//!
//! The density is a Legendre series on the element. The unknowns and the test functions are P₀, P₁ and
//! P_k − P_(k−2), which vanish at both ends for k ≥ 2 and make the matrix five diagonals wide.

/// Legendre coefficients on an element.
pub const MODES: usize = 9;

/// The coefficients times the element's width, so that the first is its mass.
pub type Modes = [f64; MODES];

/// An element's equations, with all but its two end values eliminated.
#[derive(Clone, Copy, Default)]
pub struct Element {
    /// Unknown k is `load[k]` − `near[k]`·(unknown k − 1) − `far[k]`·(unknown k − 2).
    load: Modes,
    near: Modes,
    far: Modes,
    /// The equations of the left and right ends, in the values there.
    pub matrix: [[f64; 2]; 2],
    pub right_side: [f64; 2],
    /// The mass that a unit value at each end stands for.
    pub mass: [f64; 2],
}

/// ∫P_k² over half its domain's length.
const NORMS: Modes = {
    let mut norms = [0.0; MODES];
    let mut k = 0;
    while k < MODES {
        norms[k] = 1.0 / (2 * k + 1) as f64;
        k += 1;
    }
    norms
};

impl Element {
    /// `shift` and `spread` are β and α times the step.
    pub fn condensed(modes: &Modes, width: f64, shift: f64, spread: f64) -> Self {
        let below = |values: &Modes, k: usize| if k >= 2 { values[k - 2] } else { 0.0 };
        let weighted: Modes = std::array::from_fn(|k| modes[k] * NORMS[k]);
        let stiffness = 2.0 * spread / width;
        let mut load: Modes = std::array::from_fn(|k| weighted[k] - below(&weighted, k));
        let mut diagonal: Modes = std::array::from_fn(|k| {
            width * (NORMS[k] + below(&NORMS, k)) + stiffness * (2 * k).saturating_sub(1) as f64
        });
        let (mut near, mut far, mut upper) = ([-2.0 * shift; MODES], [0.0; MODES], [2.0 * shift; MODES]);
        upper[0] = 0.0;
        for k in (2..MODES).rev() {
            let (inverse, outer) = (1.0 / diagonal[k], -width * NORMS[k - 2]);
            (load[k], near[k], far[k]) = (load[k] * inverse, near[k] * inverse, outer * inverse);
            diagonal[k - 1] -= upper[k - 1] * near[k];
            near[k - 1] -= upper[k - 1] * far[k];
            load[k - 1] -= upper[k - 1] * load[k];
            upper[k - 2] -= outer * near[k];
            diagonal[k - 2] -= outer * far[k];
            load[k - 2] -= outer * load[k];
        }
        // From P₀ and P₁ to the functions that are 1 at one end and 0 at the other.
        let ends = |even: f64, odd: f64| [0.5 * (even - odd), 0.5 * (even + odd)];
        let (mass, tilt) = (ends(diagonal[0], upper[0]), ends(near[1], diagonal[1]));
        let (left, right) = (ends(mass[0], tilt[0]), ends(mass[1], tilt[1]));
        let matrix = [[left[0], right[0]], [left[1], right[1]]];
        Self { load, near, far, matrix, right_side: ends(load[0], load[1]), mass }
    }

    /// The new density, from its values at the ends.
    pub fn expanded(&self, width: f64, left: f64, right: f64) -> Modes {
        let mut unknowns = [0.5 * (left + right); MODES];
        unknowns[1] = 0.5 * (right - left);
        for k in 2..MODES {
            unknowns[k] = self.load[k] - self.near[k] * unknowns[k - 1] - self.far[k] * unknowns[k - 2];
        }
        std::array::from_fn(|k| width * (unknowns[k] - unknowns.get(k + 2).unwrap_or(&0.0)))
    }
}

/// P₀(x) to P_(N−1)(x).
pub fn legendre<const N: usize>(x: f64) -> [f64; N] {
    let mut values = [1.0; N];
    values[1] = x;
    for k in 2..N {
        values[k] = ((2 * k - 1) as f64 * x * values[k - 1] - (k - 1) as f64 * values[k - 2]) / k as f64;
    }
    values
}

/// The element's mass to the left of `x`, which runs from −1 to 1.
pub fn mass_below(modes: &Modes, x: f64) -> f64 {
    let values = legendre::<{ MODES + 1 }>(x);
    let higher: f64 = (1..MODES).map(|k| modes[k] * NORMS[k] * (values[k + 1] - values[k - 1])).sum();
    0.5 * (modes[0] * (x + 1.0) + higher)
}

/// The element as point masses at Gauss's nodes, each with its `x`.
pub fn point_masses(modes: &Modes) -> impl Iterator<Item = (f64, f64)> {
    const NODES: usize = 12;
    static RULE: std::sync::LazyLock<[(f64, f64); NODES]> = std::sync::LazyLock::new(|| {
        std::array::from_fn(|node| {
            let mut x = (std::f64::consts::PI * (node as f64 + 0.75) / (NODES as f64 + 0.5)).cos();
            let mut slope = 0.0;
            for _ in 0..6 {
                let values = legendre::<{ NODES + 1 }>(x);
                slope = NODES as f64 * (values[NODES - 1] - x * values[NODES]) / (1.0 - x * x);
                x -= values[NODES] / slope;
            }
            (x, 1.0 / ((1.0 - x * x) * slope * slope))
        })
    });
    let density = |x: f64| legendre::<MODES>(x).iter().zip(modes.iter()).map(|(value, mode)| value * mode).sum::<f64>();
    RULE.iter().map(move |&(x, weight)| (x, weight * density(x)))
}
