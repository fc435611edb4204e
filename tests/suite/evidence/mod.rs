//! Traces, fitting, the simulators and `check`.

mod accuracy;
mod cautions;
mod cell;
mod check;
mod fitting;
mod generating;
mod modern_cell;
mod queue;
mod reading;

use nalgebra::DMatrix;

/// What `airsweep fit` writes.
struct Fitted {
    d: Vec<DMatrix<f64>>,
    log_likelihood: f64,
}

impl Fitted {
    fn parse(text: &str) -> Self {
        #[derive(serde::Deserialize)]
        struct File {
            kind: String,
            d: Vec<Vec<Vec<f64>>>,
            log_likelihood: f64,
        }
        let file: File = toml::from_str(text).unwrap_or_else(|error| panic!("{error}: {text}"));
        assert_eq!(file.kind, "bmap");
        let matrix = |rows: &Vec<Vec<f64>>| DMatrix::from_row_slice(rows.len(), rows.len(), &rows.concat());
        Self { d: file.d.iter().map(matrix).collect(), log_likelihood: file.log_likelihood }
    }
}

/// The gap before each batch but the first, and its frames, from what `airsweep generate` writes.
fn batches_of(csv: &str) -> Vec<(f64, usize)> {
    let times: Vec<f64> = csv.lines().skip(1).map(|line| line.parse().unwrap()).collect();
    let batches: Vec<&[f64]> = times.chunk_by(|a, b| a == b).collect();
    batches.windows(2).map(|pair| (pair[1][0] - pair[0][0], pair[1].len())).collect()
}

/// The frames a second, the gaps' SCV and lag-1 correlation, and the mean batch.
fn describe(batches: &[(f64, usize)]) -> [f64; 4] {
    let count = batches.len() as f64;
    let mean_gap = batches.iter().map(|(gap, _)| gap).sum::<f64>() / count;
    let mean_batch = batches.iter().map(|(_, frames)| *frames as f64).sum::<f64>() / count;
    let covariance = |lag: usize| {
        let products = batches.iter().zip(&batches[lag..]).map(|(a, b)| (a.0 - mean_gap) * (b.0 - mean_gap));
        products.sum::<f64>() / (count - lag as f64)
    };
    [mean_batch / mean_gap, covariance(0) / mean_gap.powi(2), covariance(1) / covariance(0), mean_batch]
}

/// The standard error of each figure of [`describe`], from its spread over stretches of the trace.
fn standard_errors(batches: &[(f64, usize)]) -> [f64; 4] {
    const STRETCHES: usize = 20;
    let (whole, parts) = (describe(batches), batches.chunks_exact(batches.len() / STRETCHES).map(describe));
    let parts: Vec<[f64; 4]> = parts.collect();
    let squares = |figure: usize| parts.iter().map(|part| (part[figure] - whole[figure]).powi(2)).sum::<f64>();
    std::array::from_fn(|figure| (squares(figure) / (STRETCHES * (STRETCHES - 1)) as f64).sqrt())
}

/// The figures of [`describe`] for the first point of a sweep of the model `traffic`.
fn descriptors(rows: &crate::support::Rows) -> [f64; 4] {
    let [batch_rate, scv, correlation, batch_mean] =
        ["batch_rate", "interarrival_scv", "lag1_correlation", "batch_mean"].map(|name| rows.get(name, 0));
    [batch_rate * batch_mean, scv, correlation, batch_mean]
}

#[track_caller]
fn assert_within_sampling_error(found: [f64; 4], expected: [f64; 4], batches: &[(f64, usize)]) {
    for (figure, error) in standard_errors(batches).into_iter().enumerate() {
        let miss = (found[figure] - expected[figure]).abs();
        assert!(miss <= 4.0 * error + 1e-9, "figure {figure} of {found:?} is not within 4 × {error} of {expected:?}");
    }
}

/// Whether a simulated column is within twice its 95 % interval of `expected`, with that interval narrow enough
/// for this to mean something.
#[track_caller]
fn assert_simulates(rows: &crate::support::Rows, name: &str, row: usize, expected: f64) {
    let (found, half_width) = (rows.get(name, row), rows.get(&format!("{name}_ci95"), row));
    let is_near = (found - expected).abs() <= 2.0 * half_width + 1e-9 * expected;
    assert!(
        is_near && half_width < 0.05 * expected,
        "{name} is {found} ± {half_width}, not {expected}: {}",
        rows.summary
    );
}
