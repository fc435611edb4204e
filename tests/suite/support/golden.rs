//! Reference values from a separate, slow implementation: `tests/golden/*.csv`.
//!
//! Plain columns are parameters, `expect_X` is the right value of output X, and a blank is not checked.

use airsweep::Options;

use super::{Rows, agree, repository, solve_points};

/// Whether a column's value (the second argument) is near enough to the expected one.
pub type Tolerance<'a> = &'a dyn Fn(&str, f64, f64) -> bool;

pub fn on_cpu(_: &str, found: f64, expected: f64) -> bool {
    agree(found, expected, 1e-8, 1e-60)
}

pub fn on_gpu(column: &str, found: f64, expected: f64) -> bool {
    let is_loose = ["blocking_prob", "loss_prob", "_std"].iter().any(|part| column.contains(part));
    agree(found, expected, if is_loose { 2e-3 } else { 1e-4 }, 1e-25)
}

/// Runs `tests/golden/NAME.csv` as the points of the sweep `toml`, and checks every expected value.
pub fn check(name: &str, toml: &str, options: &Options, tolerance: Tolerance) -> Rows {
    let csv = std::fs::read_to_string(repository(&format!("tests/golden/{name}.csv"))).unwrap();
    let labels: Vec<&str> = csv.lines().next().unwrap().split(',').filter(|name| name.starts_with("expect_")).collect();
    let rows = solve_points(&format!("labels = {labels:?}\n{toml}"), &csv, options);
    assert_eq!(rows.len(), csv.lines().count() - 1);
    let mut faults = Vec::new();
    for row in 0..rows.len() {
        for label in &labels {
            let column = &label["expect_".len()..];
            let expected = match rows.text(label, row) {
                "" => continue,
                status if column == "status" => {
                    assert_eq!(rows.text("status", row), status, "{name}, line {}", row + 2);
                    continue;
                }
                "true" => 1.0,
                "false" => 0.0,
                number => number.parse().unwrap(),
            };
            let found = rows.get(column, row);
            if !tolerance(column, found, expected) {
                faults.push(format!("line {}: {column} is {found:e}, not {expected:e}", row + 2));
            }
        }
    }
    assert!(faults.is_empty(), "{name}:\n{}\n{}", faults.join("\n"), rows.summary);
    rows
}

/// Checks every real or boolean column of `found` against the same one of `expected`.
pub fn compare(found: &Rows, expected: &Rows, tolerance: Tolerance) {
    use airsweep::arrow_schema::DataType;
    assert_eq!(found.len(), expected.len());
    assert_eq!(&found.batch["status"], &expected.batch["status"], "{}\n{}", found.summary, expected.summary);
    let fields = expected.batch.schema_ref().fields();
    for name in fields
        .iter()
        .filter(|field| matches!(field.data_type(), DataType::Float64 | DataType::Boolean))
        .map(|field| field.name())
    {
        for (row, (value, right)) in found.column(name).into_iter().zip(expected.column(name)).enumerate() {
            let is_fine = tolerance(name, value, right) || (value.is_nan() && right.is_nan());
            assert!(
                is_fine,
                "row {row}: {name} is {value:e}, not {right:e}, at {:?}",
                expected.batch.slice(row, 1).columns()
            );
        }
    }
}
