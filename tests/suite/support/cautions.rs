//! Judging a model's cautions by a simulation or an exact model.

use airsweep::arrow_array::Array;

use super::figures::assert_on_page;
use super::{Rows, cases, solve};

/// `parameters` are the inside of an inline table.
pub fn with_cautions(model: &str, parameters: &str) -> Rows {
    solve(&format!("model = '{model}'\noutputs = ['*', 'caution']\nparameters = {{ {parameters} }}"))
}

/// Empty where a row has none.
pub fn cautions(rows: &Rows) -> Vec<&str> {
    (0..rows.len()).map(|row| if rows.batch["caution"].is_null(row) { "" } else { rows.text("caution", row) }).collect()
}

/// For each row, the size of the model's error and whether it has a caution.
#[derive(Default)]
pub struct Verdicts(Vec<(f64, bool)>);

impl Verdicts {
    /// Leaves out the rows that the model gave a status.
    pub fn add(&mut self, modelled: &Rows, truth: &Rows, output: &str) {
        for (row, caution) in cautions(modelled).into_iter().enumerate() {
            if modelled.text("status", row) == "ok" {
                assert_eq!(truth.text("status", row), "ok", "{}", truth.summary);
                self.0.push(((modelled.get(output, row) / truth.get(output, row) - 1.0).abs(), !caution.is_empty()));
            }
        }
    }

    /// [`Self::assert_in`] `docs/accuracy.md`.
    #[track_caller]
    pub fn assert(&self, title: &str, limits: [f64; 2], shares: [f64; 2]) {
        self.assert_in("docs/accuracy.md", title, limits, shares);
    }

    /// At least `least` of the rows that are over `far` off have a caution, and at most `most` of those within `near`.
    /// The `page` has a line that starts with `title` and says so.
    #[track_caller]
    pub fn assert_in(&self, page: &str, title: &str, [far, near]: [f64; 2], [least, most]: [f64; 2]) {
        let count = |keep: &dyn Fn(f64) -> bool| {
            let kept = || self.0.iter().filter(|(error, _)| keep(*error));
            (kept().filter(|(_, has_caution)| *has_caution).count() as f64, kept().count() as f64)
        };
        let ((caught, wrong), (needless, right)) = (count(&|error| error > far), count(&|error| error < near));
        let line = format!(
            "| {title} | {} | {caught} of {wrong} over {:.0} % | {needless} of {right} within {:.0} % |",
            self.0.len(),
            100.0 * far,
            100.0 * near
        );
        println!("{line}");
        assert!(wrong >= 10.0 && right >= 10.0 && caught >= least * wrong && needless <= most * right, "{line}");
        if cases(1) == 1 {
            assert_on_page(page, &[line]);
        }
    }
}
