//! With `--nocapture`, this prints its figures for `docs/accuracy.md`.

use std::collections::HashMap;

use airsweep::Sweep;

use crate::support::figures::{Spread, assert_documented, text_of};
use crate::support::{Rows, cpu, repository};

#[test]
fn access_points_agree_with_ns3() {
    let (expected, mut cells) = (text_of("tests/golden/ns3-bss/expected.csv"), HashMap::new());
    let figures = [("throughput_mbps", 2, 1.0, 4.0), ("delay_s", 4, 5.0, 22.0), ("delay_p99_s", 6, 9.0, 30.0)];
    let mut errors = [const { Vec::new() }; 3];
    for line in expected.lines().skip(1).map(|line| line.split(',').collect::<Vec<_>>()) {
        let rows = cells.entry(line[0]).or_insert_with(|| {
            let mut sweep = Sweep::from_file(repository(&format!("tests/golden/ns3-bss/{}.toml", line[0]))).unwrap();
            sweep.set("seconds", "20").unwrap();
            Rows::of(&sweep, &cpu())
        });
        for ((name, column, ..), errors) in figures.iter().zip(&mut errors) {
            let error = |ns3: f64| rows.get(&format!("{}_{name}", line[1]), 0) / ns3 - 1.0;
            errors.extend(line[*column].parse().map(error));
        }
    }
    assert_eq!((cells.len(), errors.each_ref().map(Vec::len)), (34, [90, 80, 80]));
    assert!(errors.iter().flatten().all(|error| error.is_finite()));
    let spreads = errors.map(|errors| Spread::of(&errors));
    figures.into_iter().zip(&spreads).for_each(|((.., median, high), spread)| spread.assert_within(median, high));
    assert_documented(&[format!("| `bss-sim` | 90 | {} | {} | {} |", spreads[0], spreads[1], spreads[2])]);
}
