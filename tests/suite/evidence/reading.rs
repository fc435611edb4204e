//! The forms of trace that `airsweep fit` reads. A fit of one phase shows what was read: its D_k is the number of
//! batches of k frames over the trace's length.

use std::io::Write;

use super::Fitted;
use crate::support::{Folder, Outcome, assert_close, assert_mentions};

/// Microseconds and bytes. After the first packet come four lone ones and a pair, in 0.005 s.
const PACKETS: [(u64, u32); 7] =
    [(0, 60), (1001, 1500), (1500, 60), (3007, 900), (3007, 100), (3100, 2001), (5000, 64)];
const EPOCH_S: u64 = 1_700_000_000;
const BY_PACKETS: [f64; 2] = [4.0, 1.0];
/// With a frame for each 1000 bytes.
const BY_SIZES: [f64; 3] = [2.0, 2.0, 1.0];

fn fit(contents: impl AsRef<[u8]>, options: &str) -> Outcome {
    let folder = Folder::new();
    folder.write("trace", contents);
    let options = options.split_whitespace();
    folder.run(
        &["fit", "trace", "--phases=1", "--starts=1", "--match=likelihood"]
            .into_iter()
            .chain(options)
            .collect::<Vec<_>>(),
    )
}

#[track_caller]
fn assert_reads(contents: impl AsRef<[u8]>, options: &str, batches: &[f64]) -> String {
    let outcome = fit(contents, options).exits(0);
    let fitted = Fitted::parse(&outcome.out);
    assert_eq!(fitted.d.len(), batches.len() + 1);
    for (matrix, count) in fitted.d[1..].iter().zip(batches) {
        assert_close(matrix[0], count / 0.005, 1e-8);
    }
    assert_close(fitted.log_likelihood, batches.iter().map(|count| count * ((count / 0.005).ln() - 1.0)).sum(), 1e-9);
    outcome.err
}

fn lines(header: &str, line: impl Fn(u64, u32) -> String) -> String {
    PACKETS.iter().fold(header.to_owned(), |text, &(time, size)| text + &line(time, size) + "\n")
}

fn wireshark() -> String {
    let header = "\"No.\",\"Time\",\"Source\",\"Destination\",\"Protocol\",\"Length\",\"Info\"\n";
    lines(header, |time, size| {
        format!("\"9\",\"0.{time:06}\",\"10.0.0.1\",\"10.0.0.2\",\"TCP\",\"{size}\",\"80 → 5 [SYN, ACK]\"")
    })
}

fn pcap(magic: u32, ticks_in_us: u32, word: fn(u32) -> [u8; 4]) -> Vec<u8> {
    let version = if word(1)[0] == 1 { 0x0004_0002 } else { 0x0002_0004 };
    let packets = PACKETS.iter().flat_map(|&(time, size)| [EPOCH_S as u32, time as u32 * ticks_in_us, 4, size, 0]);
    [magic, version, 0, 0, 4, 1].into_iter().chain(packets).flat_map(word).collect()
}

/// Two interfaces take turns: one counts microseconds since 1970, and one nanoseconds since an offset.
fn pcapng() -> Vec<u8> {
    let block =
        |kind: u32, body: &[u32]| [&[kind, 12 + 4 * body.len() as u32], body, &[12 + 4 * body.len() as u32]].concat();
    let mut words = block(0x0a0d_0d0a, &[0x1a2b_3c4d, 1, u32::MAX, u32::MAX]);
    words.extend(block(1, &[1, 4]));
    words.extend(block(1, &[1, 4, 0x0001_0009, 9, 0x0008_000e, EPOCH_S as u32, 0, 0]));
    for (interface, (time, size)) in [0, 1].into_iter().cycle().zip(PACKETS) {
        let count = if interface == 0 { EPOCH_S * 1_000_000 + time } else { time * 1000 };
        words.extend(block(6, &[interface, (count >> 32) as u32, count as u32, 4, size, 0]));
    }
    words.into_iter().flat_map(u32::to_le_bytes).collect()
}

fn gzipped(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn every_form_with_sizes_gives_the_same_trace() {
    let utf16 = format!("\u{feff}{}", wireshark().replace('\n', "\r\n"));
    let forms: Vec<Vec<u8>> = vec![
        wireshark().into(),
        utf16.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        gzipped(wireshark().as_bytes()),
        lines("", |time, size| format!("  0.{time:06}   {size}")).into(),
        lines("# time, bytes\n", |time, size| format!("0.{time:06},{size}")).into(),
        lines("Office capture, \n\n", |time, size| format!("0.{time:06},{size}")).into(),
        lines("time size\n", |time, size| format!("0.{time:06} {size}")).into(),
        lines("Office, floor 2;\n\nBytes;Time (s)\n", |time, size| format!("{size};0,{time:06}")).into(),
        lines("time_us,size_bytes\n", |time, size| format!("{time},{size}")).into(),
        lines("frame.time_epoch\tframe.len\n", |time, size| format!("{EPOCH_S}.{time:06}000\t{size}")).into(),
        lines("Time,Length\n", |time, size| format!("2024-02-29 10:00:00.{time:06},{size}")).into(),
        pcap(0xa1b2_c3d4, 1, u32::to_le_bytes),
        pcap(0xa1b2_3c4d, 1000, u32::to_be_bytes),
        pcapng(),
        gzipped(&pcapng()),
    ];
    for form in forms {
        assert_mentions(&assert_reads(&form, "", &BY_PACKETS), &["7 packets", "--frame-bytes"]);
        assert_reads(&form, "--frame-bytes=1000", &BY_SIZES);
    }
}

#[test]
fn gaps_and_lone_timestamps_are_told_apart() {
    let gaps = "0.001001\n0.000499\n0.001507\n0\n0.000093\n0.0019\n";
    assert_mentions(&assert_reads(gaps, "", &BY_PACKETS), &["gaps"]);
    assert_reads(gaps.replace('.', ","), "", &BY_PACKETS);
    assert_reads(format!("{gaps}7\n9\n"), "--first=6", &BY_PACKETS);
    assert_reads("iat_ms\n0.5\n0.7\n0\n0.8\n1\n2\n", "", &BY_PACKETS);
    assert_reads("1\n1\n1\n1\n1\n", "--unit=ms", &[5.0]);
    assert_mentions(&assert_reads(lines("", |time, _| format!("12.{time:06}")), "", &BY_PACKETS), &["timestamps"]);
    assert_reads(lines("", |time, _| format!("{EPOCH_S}{time:06}001")), "--unit=ns", &BY_PACKETS);
}

#[test]
fn a_quoted_cell_stays_whole_without_a_header() {
    let decimal_commas = lines("", |time, size| format!("\"0,{time:06}\",{size}"));
    assert_reads(&decimal_commas, "--frame-bytes=1000", &BY_SIZES);
    assert_reads(lines("", |time, _| format!("7,\"a,b\",\"0,{time:06}\",")), "--time-column=3", &BY_PACKETS);
    assert_mentions(&fit("0.1,60\n\"0.2,60\n0.3,60\n", "").exits(2).err, &["trace:2", "not closed"]);
}

#[test]
fn a_first_row_without_its_time_is_not_taken_for_a_title() {
    assert_mentions(&fit(",60\n0.2,60\n0.3,60\n0.5,60\n", "").exits(2).err, &["trace:1", "an empty cell"]);
}

#[test]
fn the_header_of_unnamed_pandas_columns_is_no_packet() {
    assert_reads(lines(",0\n", |time, _| format!("7,10.{time:06}")), "--time-column=2", &BY_PACKETS);
    fit(lines(",0,1\n", |time, size| format!("7,10.{time:06},{size}")), "--time-column=2").exits(2);
}

#[test]
fn clocks_run_on_over_midnight() {
    assert_reads("time\n23:59:59.998\n23:59:59.999\n00:00:00.003\n", "", &[2.0]);
    assert_reads(
        "time\n2024-02-29T23:59:59.998Z\n2024-03-01T00:59:59.999+01:00\n2024-03-01T00:00:00.003Z\n",
        "",
        &[2.0],
    );
}

#[test]
fn options_choose_columns_and_bins() {
    let wide = lines("", |time, size| format!("7 {size} 0.{time:06}"));
    assert_reads(&wide, "--time-column=3 --size-column=2 --frame-bytes=1000", &BY_SIZES);
    // The two bins part at 1000.5 bytes, and the pair is two small packets.
    assert_reads(wireshark(), "--size-bins=2", &[2.0, 3.0]);
    let bits = 8 * PACKETS[1..].iter().map(|(_, size)| size).sum::<u32>();
    assert_mentions(&fit(wireshark(), "--size-bins=2").out, &[&format!("payload_bits = {}", bits / 8)]);
}

#[test]
fn what_is_mended_is_said() {
    let shuffled = "time\n0.001\n0\n0.005\n0.002\n";
    assert_mentions(&assert_reads(shuffled, "--times=timestamps", &[3.0]), &["warning", "sorted"]);
    let with_pause = |after: u64, pause: u64| -> String {
        (0..30).map(|packet| format!("{}.5\n", packet + if packet < after { 0 } else { pause })).collect()
    };
    assert_mentions(&fit(with_pause(15, 86_400), "").exits(0).err, &["warning", "most of the trace"]);
    for (after, pause, line) in [(1, EPOCH_S, "trace:1:"), (3, EPOCH_S, "trace:3:"), (29, 86_400, "trace:30:")] {
        assert_mentions(&fit(with_pause(after, pause), "").exits(2).err, &[line, "correct it"]);
    }
    let cut = [pcap(0xa1b2_c3d4, 1, u32::to_le_bytes), vec![0; 9]].concat();
    assert_mentions(&assert_reads(cut, "", &BY_PACKETS), &["warning", "part-way"]);
    assert_mentions(&assert_reads(wireshark(), "--kind=mmpp", &BY_PACKETS), &["warning", "batches"]);
}

#[test]
fn what_is_unclear_or_wrong_is_refused() {
    for (contents, options, causes) in [
        ("", "", &["no packets"][..]),
        ("BZh91AY&SY\u{1}\0\u{2}", "", &["a binary file of a kind that is not read"]),
        ("time\n", "", &["no packets"]),
        ("time_s\n4\n4\n4\n", "", &["at least 2 gaps"]),
        ("0.1\n0.3\nlost\n0.2\n", "", &["trace:3", "`lost`"]),
        ("0.1\n0.3\n#DIV/0!\n0.2\n", "", &["trace:3", "#DIV/0!"]),
        ("gap\n0.1\n-0.3\n0.2\n", "", &["trace:3", "-0.3"]),
        ("gap\n0.1\nNaN\n0.2\n", "", &["trace:3", "NaN"]),
        ("gap\n0.1\n1e300\n0.2\n", "", &["packet 2"]),
        ("5\n4\n3\n2\n1\n", "", &["--times"]),
        ("Time\n0.3\n0.1\n0.4\n0.1\n0.2\n", "", &["--times"]),
        ("1,500\n2,600\n3,700\n", "", &["trace:1", "decimal comma"]),
        ("1 0.5\n2 0.7\n3 0.8\n", "", &["--time-column"]),
        ("0.1 60\n0.2\n", "", &["trace:2", "1 cells"]),
        ("a,b\n1,2\n", "", &["--time-column", "a, b"]),
        ("time\n1\n2\n3\n", "--frame-bytes=100", &["--size-column"]),
        ("time,size\n1,5\n2,\n3,5\n", "--frame-bytes=100", &["trace:3", "empty"]),
        ("time,size\n1,5\n", "--frame-bytes=100 --kind=map", &["--kind bmap"]),
    ] {
        assert_mentions(&fit(contents, options).exits(2).err, causes);
    }
    let whole = gzipped(wireshark().as_bytes());
    assert_mentions(&fit(&whole[..whole.len() - 20], "").exits(2).err, &["cannot read"]);
}

#[test]
fn a_damaged_capture_never_crashes() {
    let whole = pcapng();
    for place in (4..140).step_by(4) {
        let mut damaged = whole.clone();
        damaged[place..place + 4].copy_from_slice(&[0xfc, 0xff, 0xff, 0x7f]);
        let outcome = fit(damaged, "");
        assert!(matches!(outcome.code, Some(0 | 2)) && !outcome.err.contains("panicked"), "{place}: {}", outcome.err);
    }
}
