//! Made-up traffic, as tshark, tcpdump, ns-2, ns-3, SciPy and spreadsheets wrote it.

use crate::support::{Folder, assert_close, assert_mentions, repository};

#[test]
fn each_file_gives_the_figures_of_the_index() {
    let index = std::fs::read_to_string(repository("tests/traces/index.csv")).unwrap();
    let rows: Vec<Vec<&str>> = index.lines().skip(1).map(|line| line.split(',').collect()).collect();
    assert_eq!(rows.len(), 17);
    for row in rows {
        let path = repository("tests/traces").join(row[0]);
        let arguments = ["fit", path.to_str().unwrap(), "--phases=1", "--starts=1"].into_iter();
        let outcome = Folder::new().run(&arguments.chain(row[1].split_whitespace()).collect::<Vec<_>>()).exits(0);
        assert_mentions(&outcome.err, &[&format!("read {} packets over ", row[2])]);
        let seconds = outcome.err.split(" over ").nth(1).unwrap().split(' ').next().unwrap();
        assert_close(seconds.parse().unwrap(), row[3].parse().unwrap(), 5e-6);
        // A fit has the trace's rate.
        let file: toml::Table = outcome.out.parse().unwrap();
        let rates = file["d"].as_array().unwrap().iter().map(|matrix| matrix[0][0].as_float().unwrap());
        assert_close(rates.enumerate().map(|(frames, rate)| frames as f64 * rate).sum(), row[4].parse().unwrap(), 1e-8);
    }
}
