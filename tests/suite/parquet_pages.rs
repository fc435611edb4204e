//! Our own Parquet pages, read back by the `parquet` crate.

use std::fs::File;
use std::path::Path;
use std::sync::Arc;

use airsweep::arrow_array::{Array, ArrayRef, BooleanArray, Float64Array, Int64Array, RecordBatch, StringArray};
use airsweep::{Destination, Options, Sweep};
use parquet::arrow::ArrowWriter;
use parquet::file::reader::{FileReader, SerializedFileReader};
use rand::RngExt;

use crate::support::*;

const ROWS: usize = 70_001;

/// Stretches that are constant, slowly changing, noisy or null, with or without scattered nulls.
fn patchwork(seed: u64) -> Vec<Option<i64>> {
    let (mut random, mut values) = (seeded(seed), Vec::new());
    while values.len() < ROWS {
        let (repeats, nulls) =
            ([1, 40, 100_000][random.random_range(0..3)], [0.0, 0.0, 0.1, 1.0][random.random_range(0..4)]);
        let mut value = 0;
        for row in 0..random.random_range(1..9000) {
            value = if row % repeats == 0 { random.random_range(-500..500) } else { value };
            values.push((!random.random_bool(nulls)).then_some(value));
        }
    }
    values.truncate(ROWS);
    values
}

fn labels() -> Vec<(&'static str, ArrayRef)> {
    let each = |seed| patchwork(seed).into_iter();
    // More values than a byte can index, and a null stretch longer than a page.
    let steps = || (0..ROWS as i64).map(|row| (row / 5000 != 3).then_some(row / 100));
    vec![
        ("whole", Arc::new(Int64Array::from(patchwork(1)))),
        ("real", Arc::new(each(2).map(|value| Some(value? as f64 / 7.0)).collect::<Float64Array>())),
        ("flag", Arc::new(each(3).map(|value| Some(value? > 0)).collect::<BooleanArray>())),
        (
            "text",
            Arc::new(
                each(4).map(|value| Some("é".repeat(value?.unsigned_abs() as usize % 9))).collect::<StringArray>(),
            ),
        ),
        ("steps", Arc::new(steps().collect::<Int64Array>())),
        ("named_steps", Arc::new(steps().map(|step| Some(format!("step {}", step?))).collect::<StringArray>())),
        ("nothing", Arc::new(Float64Array::new_null(ROWS))),
    ]
}

fn write_with_the_crate(batch: &RecordBatch, path: &Path) {
    let mut writer = ArrowWriter::try_new(File::create(path).unwrap(), batch.schema(), None).unwrap();
    writer.write(batch).unwrap();
    writer.close().unwrap();
}

/// For each row group, its rows and each column's bounds and nulls.
fn statistics(path: &Path) -> Vec<(usize, Vec<String>)> {
    let reader = SerializedFileReader::new(File::open(path).unwrap()).unwrap();
    let of_group = |group: &parquet::file::metadata::RowGroupMetaData| {
        let of_column = |column: &parquet::file::metadata::ColumnChunkMetaData| {
            let found = column.statistics().unwrap();
            format!(
                "{} {:?}",
                column.column_path(),
                (found.min_bytes_opt(), found.max_bytes_opt(), found.null_count_opt())
            )
        };
        (group.num_rows() as usize, group.columns().iter().map(of_column).collect())
    };
    reader.metadata().row_groups().iter().map(of_group).collect()
}

/// Checks the rows against `expected`, and the statistics against those that the crate finds for the same rows.
fn assert_written_faithfully(folder: &Folder, name: &str, expected: &RecordBatch, group_rows: &[usize]) {
    assert_eq!(read_parquet(&folder.path(name)).0.columns(), expected.columns());
    let (groups, mut start) = (statistics(&folder.path(name)), 0);
    assert_eq!(groups.iter().map(|group| group.0).collect::<Vec<_>>(), group_rows);
    for group in groups {
        write_with_the_crate(&expected.slice(start, group.0), &folder.path("theirs.parquet"));
        start += group.0;
        assert_eq!(vec![group], statistics(&folder.path("theirs.parquet")));
    }
}

#[test]
fn every_kind_of_column_keeps_its_values_nulls_and_bounds() {
    let (folder, labels) = (Folder::new(), labels());
    let names: Vec<&str> = labels.iter().map(|(name, _)| *name).collect();
    // Rows with no stations are invalid, so the outputs and the status are a patchwork too.
    let stations: Int64Array = patchwork(5).iter().map(|value| value.unwrap_or(0).abs()).collect();
    let table = RecordBatch::try_from_iter(labels.iter().cloned().chain([("stations", Arc::new(stations) as _)]));
    write_with_the_crate(&table.unwrap(), &folder.path("points.parquet"));
    let sweep = format!("model = 'dcf-saturated'\npoints = 'points.parquet'\nlabels = {names:?}");
    let plan = Sweep::from_file(folder.write("sweep.toml", sweep)).unwrap().plan().unwrap();
    let expected = plan.collect(&cpu()).unwrap().0;
    assert!(labels.iter().all(|(name, array)| &expected[name] == array) && expected["attempt_prob"].null_count() > 0);

    plan.write(&Destination::new(folder.path("all.parquet")), &cpu()).unwrap();
    assert_written_faithfully(&folder, "all.parquet", &expected, &[65_536, ROWS - 65_536]);
    // This shard starts within a byte of the null masks.
    plan.write(&Destination::new(folder.path("end.parquet")).shard(2, 3), &cpu()).unwrap();
    assert_written_faithfully(&folder, "end.parquet", &expected.slice(46_667, 23_334), &[18_869, ROWS - 65_536]);
}

/// A sweep of two points with this label.
fn labelled(folder: &Folder, site: ArrayRef) -> airsweep::Plan {
    let stations: ArrayRef = Arc::new(Int64Array::from(vec![2, 3]));
    let table = RecordBatch::try_from_iter([("site", site), ("stations", stations)]).unwrap();
    write_with_the_crate(&table, &folder.path("points.parquet"));
    let sweep = "model = 'dcf-saturated'\npoints = 'points.parquet'\nlabels = ['site']";
    Sweep::from_file(folder.write("sweep.toml", sweep)).unwrap().plan().unwrap()
}

#[test]
fn a_label_of_nan_is_null() {
    let plan = labelled(&Folder::new(), Arc::new(Float64Array::from(vec![f64::NAN, 2.5])));
    let expected: ArrayRef = Arc::new(Float64Array::from(vec![None, Some(2.5)]));
    assert_eq!(&plan.collect(&cpu()).unwrap().0["site"], &expected);
}

#[test]
fn labels_that_are_equal_only_as_reals_are_another_plan() {
    let folder = Folder::new();
    let write = |site: ArrayRef| labelled(&folder, site).write(&Destination::new(folder.path("out")), &cpu());
    let integers = |first: i64| Arc::new(Int64Array::from(vec![first, 7]));
    write(integers(1 << 60)).unwrap();
    write(integers(1 << 60)).unwrap();
    for other in [integers((1 << 60) + 1) as ArrayRef, Arc::new(Float64Array::from(vec![2f64.powi(60), 7.0]))] {
        assert_mentions(&write(other).unwrap_err().to_string(), &["another plan", "labels"]);
    }
}

#[test]
fn the_long_pages_of_a_gpu_are_read_back() {
    let Some(gpu): Option<Options> = gpu() else { return };
    let folder = Folder::new();
    let mut sweep = Sweep::for_model("dcf-saturated");
    sweep.set("stations", "{ from = 1, to = 200 }").unwrap().set("window", "{ from = 16, to = 215 }").unwrap();
    let plan = sweep.plan().unwrap();
    plan.write(&Destination::new(folder.path("gpu.parquet")), &gpu).unwrap();
    assert_written_faithfully(&folder, "gpu.parquet", &plan.collect(&gpu).unwrap().0, &[40_000]);
}
