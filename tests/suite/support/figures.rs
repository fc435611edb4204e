//! The figures of `docs/accuracy.md`. With `--nocapture` the tests that measure them print its lines.

use super::repository;

pub fn text_of(path: &str) -> String {
    std::fs::read_to_string(repository(path)).unwrap().replace("\r\n", "\n")
}

/// Linear between the two nearest values.
pub fn quantile(values: &[f64], share: f64) -> f64 {
    let mut values = values.to_vec();
    values.sort_by(f64::total_cmp);
    let place = share * (values.len() - 1) as f64;
    (1.0 - place.fract()) * values[place.floor() as usize] + place.fract() * values[place.ceil() as usize]
}

/// The sizes of relative errors, in percent.
pub struct Spread {
    pub median: f64,
    /// The 90th percentile.
    pub high: f64,
    pub worst: f64,
}

impl Spread {
    pub fn of(errors: &[f64]) -> Self {
        let sizes: Vec<f64> = errors.iter().map(|error| 100.0 * error.abs()).collect();
        let [median, high, worst] = [0.5, 0.9, 1.0].map(|share| quantile(&sizes, share));
        Self { median, high, worst }
    }

    #[track_caller]
    pub fn assert_within(&self, median: f64, high: f64) {
        assert!(self.median < median && self.high < high, "{self} is not within {median} and {high} %");
    }
}

impl std::fmt::Display for Spread {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(out, "{:.1}, {:.1}, {:.1} %", self.median, self.high, self.worst)
    }
}

#[track_caller]
pub fn assert_documented(lines: &[String]) {
    println!("{}", lines.join("\n"));
    assert_on_page("docs/accuracy.md", lines);
}

#[track_caller]
pub fn assert_on_page(page: &str, lines: &[String]) {
    let text = text_of(page);
    let missing: Vec<_> = lines.iter().filter(|line| !text.contains(*line)).collect();
    assert!(missing.is_empty(), "{page} lacks {missing:#?}");
}
