//! Long lists and slow points take neither all the memory nor all day.

use parquet::file::reader::{FileReader, SerializedFileReader};

use crate::support::*;

#[test]
fn row_groups_of_long_lists_are_bounded_by_their_bytes() {
    let folder = Folder::new();
    let parameters = "traffic = 'poisson', service_time_s = 1, buffer = [2, 20000], utilisation = { from = 0.5, to = 1, count = 80 }";
    folder.write(
        "sweep.toml",
        format!("model = 'bmap-buffer'\noutputs = ['queue_distribution']\nparameters = {{ {parameters} }}"),
    );
    folder.run(&["run", "sweep.toml", "-o", "out.parquet", "--backend=cpu"]).exits(0);
    let file = SerializedFileReader::new(std::fs::File::open(folder.path("out.parquet")).unwrap()).unwrap();
    let sizes: Vec<i64> = file.metadata().row_groups().iter().map(|group| group.total_byte_size()).collect();
    assert!(sizes.iter().sum::<i64>() > 12_000_000 && sizes.iter().all(|&bytes| bytes < 8 << 20), "{sizes:?}");
}

#[test]
fn plan_does_not_wait_for_a_slow_point() {
    let folder = Folder::new();
    folder.write(
        "sweep.toml",
        "model = 'dcf-sim'\nparameters = { stations = 20, buffer = 9, load = 1, seconds = 50000 }",
    );
    assert_mentions(&folder.run(&["plan", "sweep.toml", "--threads=1"]).exits(0).out, &["more than", "cut short"]);
}
