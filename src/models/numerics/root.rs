//! The root of a rising function within a bracket, by false position as Anderson and Björck modified it.

/// After so many steps the function is taken to be too rough for secants, and the bracket is halved.
const SECANT_STEPS: usize = 24;
const MAX_STEPS: usize = 1200;

/// The least x from `low` to `high` at which `gap` is not negative, to the relative `tolerance`. Each end comes
/// with its gap, which may be infinite.
pub(crate) fn find_root(gap: impl Fn(f64) -> f64, mut low: (f64, f64), mut high: (f64, f64), tolerance: f64) -> f64 {
    if low.1 >= 0.0 {
        return low.0;
    }
    let mut was_below = None;
    for step in 0..MAX_STEPS {
        let width = high.0 - low.0;
        if width <= tolerance * high.0 {
            break;
        }
        let rise = high.1 - low.1;
        let share = if step < SECANT_STEPS && rise.is_finite() && rise > 0.0 { -low.1 / rise } else { 0.5 };
        // A step that ends beside the root must cross it, so that the bracket closes.
        let margin = 0.4 * tolerance * (low.0 + share * width);
        let x = (low.0 + share * width).max(low.0 + margin).min(high.0 - margin);
        let value = gap(x);
        let (moved, kept) = if value < 0.0 { (&mut low, &mut high) } else { (&mut high, &mut low) };
        if was_below.replace(value < 0.0) == Some(value < 0.0) {
            let progress = 1.0 - value / moved.1;
            kept.1 *= if progress > 0.0 { progress } else { 0.5 };
        }
        *moved = (x, value);
    }
    high.0
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use super::find_root;

    #[test]
    fn a_smooth_root_takes_few_steps_and_a_jump_is_still_found() {
        let calls = Cell::new(0);
        let square = |x: f64| {
            calls.set(calls.get() + 1);
            x * x - 2.0
        };
        assert!((find_root(square, (0.0, -2.0), (3.0, 7.0), 1e-12) - 2f64.sqrt()).abs() < 2e-12);
        assert!(calls.get() <= 12, "{}", calls.get());
        let jump = |x: f64| if x < 1e-7 { -1e-9 } else { f64::INFINITY };
        assert!((find_root(jump, (0.0, -1e-9), (1e9, f64::INFINITY), 1e-9) / 1e-7 - 1.0).abs() < 2e-9);
    }
}
