//! What a trace says of its columns outside a plain header, and columns of which it says nothing.

use airsweep::{TimeUnit, TraceOptions};

use super::formats::{PACKETS, assert_refused, assert_times, assert_times_and_sizes, lines};
use super::read;
use crate::support::assert_mentions;

fn ms(time: u32) -> f64 {
    f64::from(time) / 1e3
}

#[test]
fn a_unit_is_found_wherever_it_is_written() {
    let pairs = |separator: &str| lines(|time, size| format!("{:.4}{separator}{size}", ms(time)));
    for header in
        ["# time_ms size", "% Times in ms", "# unit: ms\n# by Ann", "time[ms] size[B]", "Time (ms)  Size (bytes)"]
    {
        assert_times_and_sizes(format!("{header}\n{}", pairs(" ")));
    }
    for header in ["# time_ms,size", "Time,Size\nms,bytes", "Time,Size\n(ms),(B)", "timeMs,size\n,-", "ms,size"] {
        assert_times_and_sizes(format!("{header}\n{}", pairs(",")));
    }
    assert_times_and_sizes("# size time_us\n".to_owned() + &lines(|time, size| format!("{size} {time}")));
    let row = PACKETS.map(|(time, _)| ms(time).to_string());
    for header in ["time_ms", "Arrivals (ms)", "ms", "milliseconds", "# gaps are not given\n# t [ms]"] {
        for separator in [" ", ",", "\n"] {
            assert_times(format!("{header}\n{}\n", row.join(separator)), &TraceOptions::default());
        }
    }
    for (header, seconds) in [("Time (min)", 90.0), ("time_hours", 5400.0)] {
        assert_eq!(read(format!("{header}\n0\n0.5\n1.5\n"), &TraceOptions::default()).unwrap().seconds(), seconds);
    }
    let in_bits = format!("Time,Size\nms,bits\n{}", pairs(","));
    assert_refused(in_bits, &TraceOptions::default().frame_bytes(100), &["trace:2", "`bits`"]);
}

#[test]
fn prose_names_no_column_and_no_unit() {
    for comment in
        ["# packet arrival", "# interval 10 ms", "# simulator: ns", "# taken in the US", "# time, delay (ms)"]
    {
        assert_times_and_sizes(format!("{comment}\n{}", lines(|time, size| format!("0.{time:06} {size}"))));
    }
    assert_times_and_sizes("time_h,timestamp,size\n".to_owned() + &lines(|time, size| format!("0,0.{time:06},{size}")));
    assert_eq!(read("# time\n0.5\n0.25\n0.5\n0.25\n0.5\n", &TraceOptions::default()).unwrap().seconds(), 2.0);
}

#[test]
fn two_columns_of_whole_numbers_do_not_show_which_is_the_time() {
    let in_us = TraceOptions::default().unit(TimeUnit::Microseconds);
    let numbered: String = PACKETS.iter().zip(1..).map(|((time, _), number)| format!("{number} {time}\n")).collect();
    for form in [numbered, lines(|time, size| format!("{size} {time}"))] {
        assert_refused(&form, &in_us, &["--time-column"]);
        assert_times(&form, &in_us.clone().time_column("2"));
    }
    assert_refused(lines(|time, size| format!("{time} {size}")), &in_us, &["--time-column"]);
    assert_times(lines(|time, size| format!("{time} {size}")), &in_us.clone().time_column("1"));
    // The fractions are a signal's strength.
    assert_refused(lines(|time, size| format!("{time} {size} -{size}.5")), &in_us, &["--time-column"]);
}

#[test]
fn addresses_row_names_and_marks_are_no_times() {
    for form in [
        lines(|time, _| format!("1797840550.{time:06}\t192.0.2.1")),
        lines(|time, _| format!("fe80::1\t1797840550.{time:06}")),
        lines(|time, size| format!("aa:bb:cc:00:11:22\t1797840550.{time:06}\t{size}")),
        lines(|time, size| format!("00:11:22:aa:bb:cc 1797840550.{time:06} {size}")),
        ",rssi,snr\n".to_owned() + &lines(|time, size| format!("2026-01-01 00:00:00.{time:06},{size}.5,7")),
        ",rssi\n".to_owned() + &lines(|time, size| format!("2026-01-01 00:00:00.{time:06},{size}.5")),
        "\"x\"\n".to_owned() + &lines(|time, _| format!("\"7\" 0.{time:06}")),
    ] {
        assert_times(form, &TraceOptions::default());
    }
    assert_times_and_sizes("\"time\" \"size\"\n".to_owned() + &lines(|time, size| format!("\"7\" 0.{time:06} {size}")));
    let export = "No.,Time,Length\n".to_owned() + &lines(|time, size| format!("1,0.{time:06},{size}"));
    assert_times_and_sizes(export.replace("0.000000", "*REF*"));
    assert_refused(export.replace("0.001500", "*REF*"), &TraceOptions::default(), &["trace:4", "*REF*"]);
    for blank in ["", "NA"] {
        let trace = read(format!("n,iat\n0,{blank}\n1,0.5\n2,0.25\n"), &TraceOptions::default()).unwrap();
        assert_eq!((trace.packets(), trace.seconds()), (3, 0.75));
    }
}

#[test]
fn a_column_of_dates_goes_with_the_times_of_day() {
    let trace = |first: &str, second: &str, time: &str| {
        read(format!("Date,Time\n{first},23:00:00\n{second},{time}\n"), &TraceOptions::default())
    };
    assert_eq!(trace("2026-12-21", "2026-12-23", "22:00:00").unwrap().seconds(), 47.0 * 3600.0);
    assert_mentions(
        &trace("01/02/2026", "02/02/2026", "22:00:00").unwrap_err().to_string(),
        &["trace:3", "month first"],
    );
    assert_mentions(&trace("Mon", "Tue", "01:00:00").unwrap_err().to_string(), &["`Mon`", "2024-01-31"]);
}

#[test]
fn counts_in_intervals_and_split_timestamps_are_refused() {
    let options = TraceOptions::default();
    assert_refused("time,packets\n0.0,7\n0.1,21\n0.2,0\n0.3,4\n", &options, &["`packets`", "each interval"]);
    assert_eq!(read("time,count\n0.0,1\n0.1,2\n0.2,3\n0.3,4\n", &options).unwrap().packets(), 4);
    let split: String = (0..30).map(|step| format!("{} {}\n", 1_700_000_000 + step / 10, step % 10 * 99_000)).collect();
    assert_refused(split, &options, &["--time-column"]);
}
