//! `airsweep fit --match likelihood`, against a likelihood computed directly with Padé matrix exponentials.

use airsweep::Sweep;
use nalgebra::{DMatrix, RowDVector};
use rand::RngExt;
use rand_distr::{Exp1, Gamma};

use super::{Fitted, assert_within_sampling_error, batches_of, descriptors};
use crate::support::{Folder, Rows, assert_close, assert_mentions, cpu, seeded};

const LIKELIHOOD: &str = "--match=likelihood";
/// Two slow phases, of which the quicker brings larger batches.
const SOURCE: &str =
    "kind = 'bmap'\nd = [[[-102, 1], [0.5, -11]], [[40, 1], [0.5, 9]], [[0, 0], [0, 0]], [[60, 0], [0, 1]]]";

fn log_likelihood(d: &[DMatrix<f64>], batches: &[(f64, usize)]) -> f64 {
    let phases = d[0].nrows();
    // φ solves φ(−D₀)⁻¹(D − D₀) = φ and sums to 1.
    let embedded = (-&d[0]).try_inverse().unwrap() * d[1..].iter().sum::<DMatrix<f64>>();
    let system = DMatrix::identity(phases, phases) - embedded + DMatrix::repeat(phases, phases, 1.0);
    let mut vector = RowDVector::repeat(phases, 1.0) * system.try_inverse().unwrap();
    let mut total = 0.0;
    for &(gap, frames) in batches {
        vector = vector * (&d[0] * gap).exp() * &d[frames];
        total += vector.sum().ln();
        vector /= vector.sum();
    }
    total
}

fn generate(folder: &Folder, frames: &str) -> Vec<(f64, usize)> {
    folder.write("source.toml", SOURCE);
    folder.run(&["generate", "source.toml", "--frames", frames, "-o", "trace.csv"]).exits(0);
    batches_of(&std::fs::read_to_string(folder.path("trace.csv")).unwrap())
}

fn fit_gaps(gaps: &[f64], options: &[&str]) -> (Fitted, Vec<(f64, usize)>) {
    let folder = Folder::new();
    folder.write("gaps.txt", gaps.iter().map(|gap| format!("{gap:e}\n")).collect::<String>());
    let fitted =
        Fitted::parse(&folder.run(&[&["fit", "gaps.txt", LIKELIHOOD, "--times=gaps"], options].concat()).exits(0).out);
    (fitted, gaps.iter().map(|&gap| (gap, 1)).collect())
}

#[test]
fn a_fit_recovers_the_traffic_that_made_the_trace() {
    let folder = Folder::new();
    let batches = generate(&folder, "70000");
    let shown = folder
        .run(&["fit", "trace.csv", LIKELIHOOD, "--phases=2", "-o", "fit.toml", "--history=steps.csv"])
        .exits(0)
        .out;
    assert_mentions(&shown, &["arrival_rate", "interarrival_scv", "lag1_correlation", "batch_mean", "hurst"]);
    let described = |file: &str| {
        let sweep = format!("model = 'traffic'\nparameters.traffic = 'x'\ntraffic.x.file = '{file}'");
        let sweep = Sweep::from_file(folder.write("sweep.toml", sweep)).unwrap();
        assert_eq!(sweep.plan().unwrap().warnings(), [""; 0]);
        descriptors(&Rows::of(&sweep, &cpu()))
    };
    assert_within_sampling_error(described("fit.toml"), described("source.toml"), &batches);

    let fitted = Fitted::parse(&std::fs::read_to_string(folder.path("fit.toml")).unwrap());
    assert_eq!(fitted.d[2], DMatrix::zeros(2, 2));
    assert_close(fitted.log_likelihood, log_likelihood(&fitted.d, &batches), 1e-10);
    // Twice the gain over the truth is χ² with at most 10 degrees of freedom (Wilks).
    let truth = Fitted::parse(&format!("log_likelihood = 0.0\n{SOURCE}"));
    let gain = fitted.log_likelihood - log_likelihood(&truth.d, &batches);
    assert!((0.0..18.0).contains(&gain), "{gain}");

    let history = std::fs::read_to_string(folder.path("steps.csv")).unwrap();
    let steps: Vec<Vec<f64>> =
        history.lines().skip(1).map(|line| line.split(',').map(|cell| cell.parse().unwrap()).collect()).collect();
    assert!(steps.len() > 200 && steps.iter().any(|step| step[4] == fitted.log_likelihood));
    for pair in steps.windows(2).filter(|pair| pair[1][3] > 0.0) {
        assert!(pair[1][4] >= pair[0][4], "the objective fell: {pair:?}");
    }
}

/// On a short trace the start's share of the likelihood matters, so this checks its gradient too.
#[test]
fn no_rate_can_be_nudged_to_a_higher_likelihood() {
    let folder = Folder::new();
    let batches = generate(&folder, "300");
    let fitted = Fitted::parse(&folder.run(&["fit", "trace.csv", LIKELIHOOD, "--phases=2"]).exits(0).out);
    for (k, i, j) in (0..16).map(|index| (index / 4, index / 2 % 2, index % 2)).filter(|(k, i, j)| *k > 0 || i != j) {
        for share in [-0.02, 0.02] {
            let (mut d, change) = (fitted.d.clone(), share * fitted.d[k][(i, j)]);
            d[k][(i, j)] += change;
            d[0][(i, i)] -= change;
            assert!(log_likelihood(&d, &batches) < fitted.log_likelihood + 1e-6, "D{k}[{i}, {j}]");
        }
    }
}

#[test]
fn threads_do_not_change_a_fit() {
    let folder = Folder::new();
    generate(&folder, "40000");
    let fit = |threads| {
        folder.run(&["fit", "trace.csv", LIKELIHOOD, "--phases=2", "--starts=3", "--threads", threads]).exits(0).out
    };
    assert_eq!(fit("1"), fit("3"));
}

#[test]
fn erlang_gaps_get_their_chain_of_phases() {
    let mut random = seeded(1);
    let gaps: Vec<f64> = (0..1000).map(|_| random.sample(Gamma::new(3.0, 0.01).unwrap())).collect();
    let (fitted, batches) = fit_gaps(&gaps, &["--phases=3", "--kind=map"]);
    let rate = 3.0 * gaps.len() as f64 / gaps.iter().sum::<f64>();
    let best_erlang: f64 = gaps.iter().map(|gap| (rate.powi(3) * gap * gap / 2.0).ln() - rate * gap).sum();
    assert!(fitted.log_likelihood > best_erlang - 1e-3, "{} < {best_erlang}", fitted.log_likelihood);
    assert_close(fitted.log_likelihood, log_likelihood(&fitted.d, &batches), 1e-9);
}

#[test]
fn an_mmpp_keeps_its_zeros() {
    let folder = Folder::new();
    folder.write("source.toml", "kind = 'mmpp'\ngenerator = [[-2, 2], [1, -1]]\nrates = [90, 0]");
    let trace = folder.run(&["generate", "source.toml", "--frames=5000"]).exits(0).out;
    folder.write("trace.csv", &trace);
    let fitted =
        Fitted::parse(&folder.run(&["fit", "trace.csv", LIKELIHOOD, "--phases=2", "--kind=mmpp"]).exits(0).out);
    assert_eq!((fitted.d.len(), fitted.d[1][(0, 1)], fitted.d[1][(1, 0)]), (2, 0.0, 0.0));
    assert_close(fitted.d[1].max(), 90.0, 0.06);
    let truth = [[-92.0, 2.0, 1.0, -1.0], [90.0, 0.0, 0.0, 0.0]].map(|rows| DMatrix::from_row_slice(2, 2, &rows));
    assert!(fitted.log_likelihood >= log_likelihood(&truth, &batches_of(&trace)));
}

#[test]
fn bursts_a_billion_times_quicker_than_the_silences_are_fitted() {
    let mut random = seeded(2);
    let means = |index: usize| if index.is_multiple_of(10) { 1e3 } else { 1e-6 };
    let gaps: Vec<f64> = (0..500).map(|index| means(index) * random.sample::<f64, _>(Exp1)).collect();
    let (fitted, _) = fit_gaps(&gaps, &["--phases=2", "--starts=8"]);
    // The mixture of the two exponentials is one of the processes to choose from.
    let mixture: f64 = gaps.iter().map(|gap| (1e-4 * (-gap / 1e3).exp() + 9e5 * (-gap / 1e-6).exp()).ln()).sum();
    assert!((0.0..30.0).contains(&(fitted.log_likelihood - mixture)), "{} and {mixture}", fitted.log_likelihood);
}

#[test]
fn many_phases_and_equal_gaps_are_fitted() {
    let (fitted, batches) = fit_gaps(&[0.02; 80], &["--phases=4"]);
    // No density of four phases is higher at a point than the Erlang with its mean there.
    assert_close(fitted.log_likelihood, 80.0 * (4f64.powi(4) / 6.0 * (-4f64).exp() / 0.02).ln(), 1e-6);
    for phases in ["--phases=9", "--phases=17"] {
        let (fitted, _) = fit_gaps(&[0.02; 80], &[phases, "--starts=1", "--max-steps=5"]);
        assert_close(fitted.log_likelihood, log_likelihood(&fitted.d, &batches), 1e-9);
    }
}

#[test]
fn the_hurst_exponent_tells_long_memory_from_none() {
    let hurst = |gaps: Vec<f64>| {
        let folder = Folder::new();
        folder.write("gaps.txt", gaps.iter().map(|gap| format!("{gap:.6}\n")).collect::<String>());
        let shown = folder.run(&["fit", "gaps.txt", "--phases=1", "--starts=1", "-o", "fit.toml"]).exits(0).out;
        let line = shown.lines().find(|line| line.starts_with("hurst")).unwrap();
        line.split_whitespace().nth(1).unwrap().parse::<f64>().unwrap()
    };
    let mut random = seeded(3);
    let poisson = hurst((0..100_000).map(|_| random.sample(Exp1)).collect());
    assert!((poisson - 0.5).abs() < 0.05, "{poisson}");
    // Renewal gaps with a Pareto tail of index α have H = (3 − α)/2.
    let pareto = hurst((0..100_000).map(|_| (1.0 - random.random::<f64>()).powf(-1.0 / 1.4)).collect());
    assert!((pareto - 0.8).abs() < 0.1, "{pareto}");
}
