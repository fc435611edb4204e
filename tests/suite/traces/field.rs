//! Made-up traffic, as tshark, tcpdump, ns-2, ns-3, SciPy and spreadsheets wrote it.

use airsweep::{TimeUnit, Trace, TraceOptions};

use crate::support::{Folder, assert_close, assert_mentions, repository};

#[test]
fn each_file_gives_the_figures_of_the_index() {
    let index = std::fs::read_to_string(repository("tests/traces/index.csv")).unwrap();
    let rows: Vec<Vec<&str>> = index.lines().skip(1).map(|line| line.split(',').collect()).collect();
    assert_eq!(rows.len(), 16);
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

fn field(file: &str, options: TraceOptions) -> airsweep::Result<Trace> {
    Trace::read(repository("tests/field/traces").join(file), &options)
}

#[test]
fn what_would_be_misread_is_refused_with_its_way_out() {
    for (file, causes) in [
        ("epoch-ms.csv", &["--unit"][..]),
        ("stray-zero.csv", &["stray-zero.csv:2", "correct it"]),
        ("three-hops.tr", &["--queue", "0-1 (100)"]),
        ("wifi-export.csv", &["wifi-export.csv:3", "export data frames only"]),
        ("offloaded.pcap", &["--frame-bytes"]),
        ("../../traces/windows-1252.csv", &["windows-1252.csv:2", "save the file as UTF-8"]),
    ] {
        assert_mentions(&field(file, TraceOptions::default()).unwrap_err().to_string(), causes);
    }
}

#[test]
fn types_retries_and_fragments_are_read_right() {
    let all = TraceOptions::default;
    assert_close(field("duration-gaps.parquet", all()).unwrap().seconds(), 1.86067, 1e-5);
    assert_close(field("epoch-ms.csv", all().unit(TimeUnit::Milliseconds)).unwrap().seconds(), 1.487, 1e-12);
    for (file, options, packets) in [
        ("timestamps.parquet", all(), 200),
        ("three-hops.tr", all().queue("0-1"), 100),
        ("three-hops.tr", all().queue("all"), 300),
        ("only-retry.pcap", all(), 40),
        ("fragments.pcap", all().port(5000), 60),
        ("offloaded.pcap", all().frame_bytes(1514), 100),
    ] {
        assert_eq!(field(file, options).unwrap().packets(), packets, "{file}");
    }
}
