//! One row's search: the values tried so far, and where to try next.
//!
//! Each gap between two trials has a promise: the most that the slopes on either side could carry the merit to
//! within it. The gap with the most promise is halved, until none promises a gain. That follows smooth peaks,
//! the edges of limits and jumps alike, and goes back to a rival peak when it may be the higher.

/// A gap narrower than this, relatively, is not split.
const RESOLUTION: f64 = 1e-11;
/// Slopes are extended a little further than they point, since the merit may be convex.
const OPTIMISM: f64 = 1.2;
/// Two infeasible trials that break different limits may have a feasible stretch between them, down to this width.
const NARROWEST_WINDOW: f64 = 1e-6;

#[derive(Clone, Copy)]
pub(super) struct Trial {
    pub value: f64,
    /// The objective, signed so that more is better. NaN if the point has no solution.
    pub merit: f64,
    /// Bit 0 if it has no solution, and bit i + 1 if it breaks limit i.
    pub broken: u64,
}

impl Trial {
    pub fn unsolved(value: f64) -> Self {
        Self { value, merit: f64::NAN, broken: 1 }
    }
}

pub(super) struct Trials {
    /// In order of value, each with the promise of the gap above it.
    sorted: Vec<(Trial, f64)>,
    best: Option<Trial>,
    is_whole: bool,
    tolerance: f64,
    scan_length: usize,
}

impl Trials {
    pub fn new(is_whole: bool, tolerance: f64, scan_length: usize) -> Self {
        Self { sorted: Vec::with_capacity(scan_length + 32), best: None, is_whole, tolerance, scan_length }
    }

    pub fn len(&self) -> usize {
        self.sorted.len()
    }

    /// NaN while nothing is feasible.
    pub fn best_value(&self) -> f64 {
        self.best.map_or(f64::NAN, |best| best.value)
    }

    /// Returns whether the trial is the best so far.
    pub fn add(&mut self, trial: Trial) -> bool {
        let place = self.sorted.partition_point(|(other, _)| other.value < trial.value);
        self.sorted.insert(place, (trial, f64::NEG_INFINITY));
        // A promise looks two gaps to either side.
        let stale = match self.len().cmp(&self.scan_length) {
            std::cmp::Ordering::Less => 0..0,
            std::cmp::Ordering::Equal => 0..self.len() - 1,
            std::cmp::Ordering::Greater => place.saturating_sub(3)..(place + 3).min(self.len() - 1),
        };
        for gap in stale {
            self.sorted[gap].1 = self.promise(gap);
        }
        // On a plateau, rounding must not pick the winner.
        let is_best =
            trial.broken == 0 && self.best.is_none_or(|best| trial.merit > best.merit + 1e-12 * best.merit.abs());
        if is_best {
            self.best = Some(trial);
        }
        is_best
    }

    pub fn next_value(&self) -> Option<f64> {
        let worthwhile = self.best.map_or(f64::NEG_INFINITY, |best| best.merit + self.tolerance * best.merit.abs());
        let gaps = self.sorted.iter().map(|(_, promise)| *promise).enumerate();
        let (gap, _) = gaps.filter(|(_, promise)| *promise > worthwhile).max_by(|a, b| a.1.total_cmp(&b.1))?;
        let middle = 0.5 * (self.sorted[gap].0.value + self.sorted[gap + 1].0.value);
        Some(if self.is_whole { middle.floor() } else { middle })
    }

    fn trial(&self, index: isize) -> Option<&Trial> {
        self.sorted.get(usize::try_from(index).ok()?).map(|(trial, _)| trial)
    }

    /// How fast the merit rises on arriving at trial `end` by steps of `direction`.
    fn approach(&self, end: isize, direction: isize) -> Option<f64> {
        let slope = |end: isize| {
            let (to, from) = (self.trial(end)?, self.trial(end - direction)?);
            Some((to.merit - from.merit) / (to.value - from.value).abs()).filter(|slope| !slope.is_nan())
        };
        // A jump makes one slope steep, and says nothing about what follows it.
        let nearest = slope(end)?;
        Some(slope(end - direction).map_or(nearest, |further| nearest.min(2.0 * further.abs())))
    }

    fn promise(&self, gap: usize) -> f64 {
        let (left, right) = (&self.sorted[gap].0, &self.sorted[gap + 1].0);
        let width = right.value - left.value;
        let range = self.sorted[self.len() - 1].0.value - self.sorted[0].0.value;
        let size = left.value.abs().max(right.value.abs()).max(RESOLUTION * range);
        let both_broken = left.broken != 0 && right.broken != 0;
        let narrowest =
            if self.is_whole { 1.0 } else { size * if both_broken { NARROWEST_WINDOW } else { RESOLUTION } };
        if width <= narrowest || left.broken & right.broken != 0 {
            return f64::NEG_INFINITY;
        }
        let reach = |end: &Trial, slope: Option<f64>| slope.map(|slope| end.merit + OPTIMISM * width * slope.max(0.0));
        let from_left = reach(left, self.approach(gap as isize, 1));
        let from_right = reach(right, self.approach(gap as isize + 1, -1));
        // With no slope behind an end that is the better one, a peak may hide just inside it.
        let blind = |end: &Trial, other: &Trial| {
            end.merit + if other.merit.is_nan() { f64::INFINITY } else { (end.merit - other.merit).max(0.0) }
        };
        from_left
            .unwrap_or_else(|| blind(left, right))
            .max(from_right.unwrap_or_else(|| blind(right, left)))
            .max(f64::NEG_INFINITY)
    }

    /// An index into [`crate::plan::Search::binding_names`].
    pub fn binding_limit(&self) -> usize {
        let Some(best) = self.best else { return 0 };
        let place = self.sorted.partition_point(|(other, _)| other.value < best.value) as isize;
        // A limit binds if the merit would go on rising beyond it. Trials that tie with the best are passed over.
        let blocked = |direction: isize| {
            let mut beyond = (1..).map_while(|steps| self.trial(place + steps * direction));
            let next = beyond.find(|trial| trial.broken != 0 || trial.merit < best.merit)?;
            let rises = next.merit.is_nan()
                || next.merit > best.merit
                || self.approach(place, direction).is_some_and(|slope| slope > 0.0);
            (next.broken != 0 && rises).then(|| 3 + next.broken.trailing_zeros() as usize)
        };
        let at_end = [(place == 0, 1), (place as usize + 1 == self.len(), 2)].into_iter().find(|(is_end, _)| *is_end);
        blocked(1).or_else(|| blocked(-1)).or(at_end.map(|(_, name)| name)).unwrap_or(0)
    }
}
