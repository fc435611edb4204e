//! The cells that are not from the papers: `dcf-coupled` and `dcf-aggregate`.

mod aggregate;
mod coupled;
mod dense_coupled;
mod evidence;

/// The stationary weights of a chain whose state 0 can be reached from every other, by state reduction.
fn stationary(mut steps: Vec<Vec<f64>>) -> Vec<f64> {
    let mut leaves = vec![1.0; steps.len()];
    for last in (1..steps.len()).rev() {
        let (rest, row) = steps.split_at_mut(last);
        leaves[last] = row[0][..last].iter().sum::<f64>().max(1e-100);
        for other in rest {
            let through = other[last] / leaves[last];
            other[..last].iter_mut().zip(&row[0]).for_each(|(step, onward)| *step += through * onward);
        }
    }
    let mut weights = vec![1.0];
    for state in 1..steps.len() {
        weights.push((0..state).map(|from| weights[from] * steps[from][state]).sum::<f64>() / leaves[state]);
        let total: f64 = weights.iter().sum();
        weights.iter_mut().for_each(|weight| *weight /= total);
    }
    weights
}

/// The chances of 0, 1, 2… arrivals, far into the tail.
fn poisson(mean: f64) -> Vec<f64> {
    let mut log_term = -mean;
    let term = |count: usize| {
        let term = log_term.exp();
        log_term += (mean / count as f64).ln();
        term
    };
    (1..(150.0 + mean + 12.0 * mean.sqrt()) as usize).map(term).collect()
}
