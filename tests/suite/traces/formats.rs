//! The kin of the files in `tests/traces`: one trace, in each form that a tool or a person may give it.

use std::io::Write;

use airsweep::{TimeKind, TimeUnit, Trace, TraceOptions};

use super::read;
use crate::support::{assert_close, assert_mentions};

/// Microseconds and bytes. With a frame for each 1000 bytes, 17 follow the first packet.
pub(super) const PACKETS: [(u32, u32); 13] = [
    (0, 60),
    (1001, 1500),
    (1500, 60),
    (3007, 900),
    (3007, 100),
    (3100, 2001),
    (5000, 64),
    (5020, 1400),
    (7100, 80),
    (7110, 90),
    (9000, 1200),
    (9400, 70),
    (12_500, 66),
];

pub(super) fn lines(line: impl Fn(u32, u32) -> String) -> String {
    PACKETS.iter().map(|&(time, size)| line(time, size) + "\n").collect()
}

fn seconds() -> Vec<f64> {
    PACKETS.iter().map(|&(time, _)| f64::from(time) / 1e6).collect()
}

#[track_caller]
pub(super) fn assert_times(contents: impl AsRef<[u8]>, options: &TraceOptions) -> Trace {
    let shown = String::from_utf8_lossy(contents.as_ref());
    let trace = read(&contents, options).unwrap_or_else(|error| panic!("{error}:\n{shown}"));
    assert_eq!(trace.packets(), 13, "{shown}");
    assert_close(trace.seconds(), 0.0125, 1e-12);
    assert_close(trace.arrival_rate(), 12.0 / 0.0125, 1e-12);
    trace
}

#[track_caller]
pub(super) fn assert_times_and_sizes(contents: impl AsRef<[u8]>) -> Trace {
    let trace = assert_times(&contents, &TraceOptions::default());
    assert_eq!(trace.warnings(), [""; 0]);
    assert_close(
        read(&contents, &TraceOptions::default().frame_bytes(1000)).unwrap().arrival_rate(),
        17.0 / 0.0125,
        1e-12,
    );
    trace
}

#[track_caller]
pub(super) fn assert_refused(contents: impl AsRef<[u8]>, options: &TraceOptions, causes: &[&str]) {
    assert_mentions(&read(contents, options).unwrap_err().to_string(), causes);
}

#[test]
fn tcpdump_is_read_with_any_of_its_clocks() {
    let udp = |size| format!("IP 192.0.2.1.5004 > 192.0.2.2.5004: UDP, length {size}");
    let gap = |time: u32| time - PACKETS.iter().map(|packet| packet.0).rfind(|&other| other < time).unwrap_or(0);
    let forms = [
        lines(|time, size| format!("08:09:10.{time:06} {}", udp(size))),
        lines(|time, size| format!("08:09:10.{time:06} IP 192.0.2.1.5 > 192.0.2.2.53: 12+ A? example.com. ({size})")),
        lines(|time, size| format!("08:09:10.{time:06} IP 192.0.2.1.5 > 192.0.2.2.443: tcp {size}")),
        lines(|time, size| format!("2026-12-21 08:09:10.{time:06}000 eth0  In  {}", udp(size))),
        lines(|time, size| format!("    7  1797840550.{time:06} {}", udp(size))),
        lines(|time, size| format!(" 00:00:00.{time:06} {}", udp(size))),
        lines(|time, size| format!(" 00:00:00.{:06} {}", if size == 100 { 0 } else { gap(time) }, udp(size))),
        lines(|time, size| {
            let first = format!("08:09:10.{time:06} IP (tos 0x0, ttl 64, proto UDP (17), length {size})");
            format!("{first}\n    192.0.2.1.5004 > 192.0.2.2.5004: UDP, length 8\n\t0x0000:  4500 0054")
        }),
        format!(
            "listening on eth0, link-type EN10MB\n{}\n13 packets captured\n0 packets dropped by kernel\n",
            lines(|time, size| format!("08:09:10.{time:06} {}", udp(size)))
        ),
    ];
    for form in forms {
        assert_mentions(assert_times_and_sizes(form).reading(), &["tcpdump"]);
    }
    let broken = lines(|time, size| format!("08:09:10.{time:06} {}", udp(size))) + "08:0\n";
    assert_refused(broken.replace("10.001500", "1?.001500"), &TraceOptions::default(), &["trace:3", "cannot be read"]);
    assert_mentions(&assert_times(broken, &TraceOptions::default()).warnings()[0], &["line 14", "`08:0`"]);
}

#[test]
fn tshark_is_read_as_summaries_and_as_fields() {
    let summary = |size| format!("192.0.2.1 → 192.0.2.2 UDP {size} 5004 → 5004 Len=8");
    for form in [
        lines(|time, size| format!("    1   0.{time:06}000 {}", summary(size))),
        lines(|time, size| format!("12 2026-12-21 08:09:10.{time:06} {}", summary(size).replace('→', "->"))),
        lines(|time, size| format!("  0.{time:06} 192.0.2.1 -> 192.0.2.2 UDP {size} Source port: 5")),
        lines(|time, size| format!("aa:bb:cc:00:11:22\t1797840550.{time:06}\t{size}")).replacen(
            "aa:",
            "# eth.src\ttime\tsize\naa:",
            1,
        ),
        lines(|time, size| format!("Dec  1, 2026 08:09:10.{time:06}000 CET,{size}")),
        lines(|time, size| format!("Dec 21, 2026 08:09:10.{time:06}000 W. Europe Standard Time\t{size}")),
        lines(|time, size| format!("\"Dec 21, 2026 08:09:10.{time:06}000 UTC\",\"{size}\"")),
        lines(|time, size| format!("2026-12-21T08:09:10.{time:06}000+0100 {size}")),
        "frame.len,frame.time\n".to_owned()
            + &lines(|time, size| format!("{size},Dec 21, 2026 08:09:10.{time:06} UTC")),
        "frame.time_relative,frame.len,_ws.col.Info\n".to_owned()
            + &lines(|time, size| format!("0.{time:06},{size},\"GET\" [PSH, ACK], 3, 4")),
    ] {
        assert_times_and_sizes(form);
    }
    let blanks =
        lines(|time, size| if size < 99 { format!("\t0.{time:06}\t80") } else { format!("443\t0.{time:06}\t") });
    assert_mentions(assert_times(blanks, &TraceOptions::default()).reading(), &["column 2"]);
    let on_air = lines(|time, _| format!("1 0.{time:06} a → b 802.11 39 Acknowledgement, Flags=........"));
    assert_refused(on_air, &TraceOptions::default(), &["trace:1", "export data frames only"]);
    let data = lines(|time, _| format!("1 0.{time:06} a → b 802.11 99 QoS Data, SN=7, FN=0, Flags=.p.....T"));
    assert_refused(
        data.replace("9 QoS Data, SN=7, FN=0, Flags=.p...", "9 QoS Data, Flags=.p..R"),
        &TraceOptions::default(),
        &["retry"],
    );
    assert_times(data, &TraceOptions::default());
}

#[test]
fn dates_are_read_unless_they_could_be_two() {
    let span = |first: &str, second: &str| read(format!("time\n{first}\n{second}\n"), &TraceOptions::default());
    for (first, second, expected) in [
        ("Feb 28, 2024 23:59:59.5 UTC", "Mar  1, 2024 00:00:00.5 UTC", 86_401.0),
        ("31/12/2025 23:59:59", "01/01/2026 00:00:01", 2.0),
        ("1/2/2026 11:59:59 AM", "1/2/2026 12:00:02 PM", 3.0),
        ("21 Dec 2026 8:00:00 +01:00", "21 Dec 2026 8:00:00 -0030", 5400.0),
    ] {
        assert_eq!(span(first, second).unwrap().seconds(), expected);
    }
    for (first, second, cause) in [
        ("01/02/2026 23:59:59", "02/02/2026 00:00:01", "the day or the month first"),
        ("Oct 25, 2026 02:59:59 CEST", "Oct 25, 2026 02:00:01 CET", "time zone"),
        ("2026-02-28 10:00:00", "2026-02-30 10:00:00", "cannot be read"),
    ] {
        assert_mentions(&span(first, second).unwrap_err().to_string(), &["trace:3", cause]);
    }
}

#[test]
fn a_simulators_arrivals_are_its_enqueue_events() {
    let ns2 = |kind, time, link, size| format!("{kind} 1.{time:06} {link} tcp {size} ------- 0 0.0 2.0 7 7");
    let ns3 = |kind, time, node, size| {
        let queue = format!("/NodeList/{node}/DeviceList/1/$ns3::CsmaNetDevice/TxQueue/Enqueue");
        format!("{kind} 1.{time:06} {queue} ns3::Ipv4Header (ttl 64 length: {size} 192.0.2.1 > 192.0.2.2)")
    };
    for form in [
        lines(|time, size| ["+", "-", "r"].map(|kind| ns2(kind, time, "0 1", size)).join("\n")),
        lines(|time, size| ["+", "d"].map(|kind| ns3(kind, time, 0, size)).join("\n")),
        lines(|time, size| format!("+ 1.{time:06} ns3::PppHeader (IP) Payload (size={size})")),
        lines(|time, size| format!("+ -t 1.{time:06} -s 0 -d 1 -p cbr -e {size}\nh -t 1.{time:06} -s 0 -d 1")),
        lines(|time, size| {
            format!("s 1.{time:06} _0_ AGT --- 0 cbr {size} [0 0]\ns 1.{time:06} _0_ MAC --- 0 cbr 9 [0 0]")
        }),
    ] {
        assert_mentions(assert_times_and_sizes(form).reading(), &["ns-"]);
    }
    let two_hops = lines(|time, size| format!("{}\n{}", ns2("+", time, "0 1", size), ns2("+", time, "1 2", size)));
    assert_refused(&two_hops, &TraceOptions::default(), &["--queue", "0-1 (13), 1-2 (13)"]);
    assert_times(&two_hops, &TraceOptions::default().queue("1-2"));
    assert_refused(&two_hops, &TraceOptions::default().queue("2-1"), &["0-1 (13)"]);
    let two_nodes = lines(|time, size| format!("{}\n{}", ns3("+", time, 0, size), ns3("+", time, 3, size)));
    assert_times(two_nodes, &TraceOptions::default().queue("3-1"));
    assert_refused(lines(|time, size| ns3("t", time, 0, size)), &TraceOptions::default(), &["no enqueue events"]);
    assert_refused("1\n2\n", &TraceOptions::default().queue("0-1"), &["ns-2 and ns-3"]);
}

#[test]
fn a_trace_may_run_across_the_page() {
    let row = |separator: &str| PACKETS.map(|(time, _)| format!("0.{time:06}")).join(separator);
    for form in [
        row(","),
        row("\t") + "\t\n",
        row(";").replace('.', ","),
        format!("time,{}", row(",")),
        format!("Office, floor 2\n{}", row(" ")),
        format!("[{}]", row(",\n ")),
        format!("t = [{}];", row(" ")),
    ] {
        assert_times(form, &TraceOptions::default());
    }
    assert_times_and_sizes(format!("{}\n{}\n", row(","), PACKETS.map(|(_, size)| size.to_string()).join(",")));
    assert_eq!(read(row(","), &TraceOptions::default().first(4)).unwrap().packets(), 4);
}

#[test]
fn totals_and_spare_columns_are_left_out() {
    let bytes: u32 = PACKETS.iter().map(|packet| packet.1).sum();
    let rows = lines(|time, size| format!("a,0.{time:06},{size}"));
    assert_mentions(
        &assert_times_and_sizes(format!("Site,Time,Length\n{rows}Total,,{bytes}\n")).notes()[0],
        &["`Total`"],
    );
    for totals in [format!(",,{bytes}"), "Sum,0.06,7591\nAverage:,0.005,584".into(), "Average:,0.005,584".into()] {
        assert_refused(
            format!("Site,Time,Length\n{rows}{totals}\n"),
            &TraceOptions::default(),
            &["trace:15", "delete"],
        );
    }
    assert_times_and_sizes(lines(|time, size| format!("0.{time:06} {size}")) + "Total 7591\n");
    assert_times_and_sizes(",Time,Length\n".to_owned() + &rows);
    assert_times_and_sizes("User,Time,Length\n".to_owned() + &rows.replace('a', "Max"));
    let gaps = "gap\n".to_owned() + &"0.5\n0.25\n".repeat(8) + "6\n";
    assert_refused(gaps, &TraceOptions::default(), &["trace:18", "sums up the others"]);

    let twice = "Time,Time\n".to_owned() + &lines(|time, _| format!("5,0.{time:06}"));
    assert_refused(&twice, &TraceOptions::default(), &["two columns named `Time`", "--time-column"]);
    assert_times(&twice, &TraceOptions::default().time_column("2"));
    assert_refused("time,size\n0,5,60\n0,7,60\n", &TraceOptions::default(), &["trace:2", "decimal comma"]);
}

#[test]
fn times_that_may_not_be_seconds_are_refused() {
    let whole = lines(|time, _| time.to_string());
    assert_refused(&whole, &TraceOptions::default(), &["--unit", "Mahimahi"]);
    assert_eq!(assert_times(whole, &TraceOptions::default().unit(TimeUnit::Microseconds)).warnings(), [""; 0]);
    let epoch_ms = lines(|time, _| format!("1797840550{:03}.{:03}", time / 1000, time % 1000));
    assert_refused(epoch_ms, &TraceOptions::default(), &["since 1970", "--unit"]);
}

/// A file of version 5, with arrays of doubles: each a name, its rows, and its values column by column.
fn matlab(arrays: &[(&str, usize, Vec<f64>)], compressed: bool) -> Vec<u8> {
    let element = |kind: u32, body: &[u8]| {
        let padding = if kind == 15 { 0 } else { body.len().next_multiple_of(8) - body.len() };
        [&kind.to_le_bytes(), &(body.len() as u32).to_le_bytes(), body, &vec![0; padding]].concat()
    };
    let mut file = [format!("{:124}", "MATLAB 5.0 MAT-file").as_bytes(), b"\0\x01IM"].concat();
    for (name, rows, values) in arrays {
        let size = [*rows as u32, (values.len() / rows) as u32].map(u32::to_le_bytes).concat();
        let values: Vec<u8> = values.iter().flat_map(|value| value.to_le_bytes()).collect();
        let parts = [
            element(6, &[6, 0, 0, 0, 0, 0, 0, 0]),
            element(5, &size),
            element(1, name.as_bytes()),
            element(9, &values),
        ];
        let mut encoder = flate2::write::ZlibEncoder::new(Vec::new(), flate2::Compression::fast());
        encoder.write_all(&element(14, &parts.concat())).unwrap();
        file.extend(if compressed { element(15, &encoder.finish().unwrap()) } else { element(14, &parts.concat()) });
    }
    file
}

#[test]
fn a_matlab_file_has_vectors_or_one_matrix() {
    let sizes: Vec<f64> = PACKETS.iter().map(|packet| packet.1.into()).collect();
    let by_packet = seconds().into_iter().zip(&sizes).flat_map(|(time, &size)| [time, size]).collect();
    for compressed in [false, true] {
        assert_times_and_sizes(matlab(
            &[("rate", 1, vec![5.0]), ("bytes", 13, sizes.clone()), ("t", 1, seconds())],
            compressed,
        ));
        assert_times_and_sizes(matlab(&[("x", 13, [seconds(), sizes.clone()].concat())], compressed));
    }
    assert_times_and_sizes(matlab(&[("x", 2, by_packet)], false));
    let two = matlab(&[("a", 1, vec![1.0, 2.0]), ("b", 1, seconds())], true);
    assert_refused(&two, &TraceOptions::default(), &["--time-column", "a, b"]);
    assert_times(&two, &TraceOptions::default().time_column("b").times(TimeKind::Timestamps));
    let milliseconds = seconds().iter().map(|time| time * 1e3).collect();
    assert_times(matlab(&[("timeMs", 1, milliseconds)], false), &TraceOptions::default());
    // The first variable's class becomes that of a struct.
    let beside_struct = |name| {
        let mut file = matlab(&[("s", 1, vec![0.0]), (name, 1, seconds())], false);
        file[144] = 2;
        file
    };
    assert_refused(beside_struct("limits"), &TraceOptions::default(), &["struct", "--time-column"]);
    assert_times(beside_struct("limits"), &TraceOptions::default().time_column("limits"));
    assert_times(beside_struct("time"), &TraceOptions::default());
    assert_refused(&two[..two.len() - 9], &TraceOptions::default(), &["cut short"]);
    assert_refused(matlab(&[("rate", 1, vec![5.0])], false), &TraceOptions::default(), &["no vector"]);
    assert_refused([&two[..124], b"\0\x02IM"].concat(), &TraceOptions::default(), &["7.3", "-v7"]);
}
