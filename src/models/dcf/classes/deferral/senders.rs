//! How many of some stations send in a slot, in sums of positive terms.

#[derive(Clone, Copy)]
pub(super) struct Crowd {
    pub none: f64,
    pub one: f64,
    pub several: f64,
}

impl Crowd {
    pub const EMPTY: Self = Self { none: 1.0, one: 0.0, several: 0.0 };

    /// Each of the `stations` sends with the same chance.
    pub fn of(stations: f64, sends: f64) -> Self {
        if stations < 2.0 {
            return Self { none: 1.0 - stations * sends, one: stations * sends, several: 0.0 };
        }
        let rest_silent = (1.0 - sends).powi(stations as i32 - 1);
        let (none, one) = ((1.0 - sends) * rest_silent, stations * sends * rest_silent);
        if stations * sends > 0.05 {
            return Self { none, one, several: (1.0 - none - one).max(0.0) };
        }
        let (odds, mut term, mut several) = (sends / (1.0 - sends), one, 0.0);
        for senders in 2..10 {
            term *= odds * (stations + 1.0 - f64::from(senders)) / f64::from(senders);
            several += term;
        }
        Self { none, one, several }
    }

    pub fn some(self) -> f64 {
        self.one + self.several
    }

    pub fn with(self, other: Self) -> Self {
        Self {
            none: self.none * other.none,
            one: self.one * other.none + self.none * other.one,
            several: self.several + self.one * other.some() + self.none * other.several,
        }
    }
}
