//! `bss`: against closed forms, ns-3 and `bss-sim`, on a GPU, and in searches.

mod accuracy;
mod device;
mod planning;
mod random;
mod rules;
mod tables;

use airsweep::Sweep;

use crate::support::*;

/// A sweep file with these `[parameters]`, clients and flows, each table given by its keys.
fn cell(parameters: &str, clients: &[&str], flows: &[&str]) -> String {
    let tables = |list: &[&str]| list.iter().map(|keys| format!("{{ {keys} }}")).collect::<Vec<_>>().join(", ");
    format!("model = 'bss'\nclient = [{}]\nflow = [{}]\n[parameters]\n{parameters}\n", tables(clients), tables(flows))
}

/// A file of the repository, with `settings` in place of its own.
fn sweep_file(path: &str, settings: &[(&str, &str)]) -> Sweep {
    let mut sweep = Sweep::from_file(repository(path)).unwrap();
    for (name, value) in settings {
        sweep.set(name, value).unwrap();
    }
    sweep
}

/// The first `count` of the benchmark's million halls.
fn halls(count: usize) -> Sweep {
    Sweep::from_toml(
        &figures::text_of("benches/sweeps/hall.toml").replace("count = 1000000", &format!("count = {count}")),
    )
    .unwrap()
}

/// Whether two values of a column agree as far as the passes settle them.
fn settle_alike(name: &str, found: f64, expected: f64) -> bool {
    (found - expected).abs() <= 2e-3 * expected.abs() + if name.ends_with("_prob") { 1e-5 } else { 0.0 }
}
