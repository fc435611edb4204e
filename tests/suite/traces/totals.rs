//! Rows of totals wherever they stand in a trace, and packets that only look like them.

use airsweep::TraceOptions;

use super::formats::{assert_times_and_sizes, lines};
use super::read;
use crate::support::assert_mentions;

#[test]
fn totals_of_gaps_are_left_out_wherever_they_stand() {
    let half = "p,0.51,100\np,0.2504,60\n".repeat(4);
    for rows in [
        format!("{half}Subtotal,3.0416,640\n{half}Subtotal,3.0416,640\nGrand Total,6.0832,1280\n"),
        format!("Total,6.0832,1280\n{half}{half}"),
        format!("{half}{half},6.08,1280\n"),
        format!("{half}{half},6.1,\nSource: the lab,,\n"),
        format!("{half}{half}Min,0.2504,60\nMax,0.51,100\nMedian,0.38,80\n"),
    ] {
        let trace = read(format!("name,gap,size\n{rows}"), &TraceOptions::default()).unwrap();
        assert_eq!((trace.packets(), (trace.seconds() * 1e4).round()), (16, 60_832.0), "{rows}");
        assert_mentions(&trace.notes()[0], &["total", "left out"]);
    }
    let doubtful = read(format!("name,gap,size\n{half}Total,0.3,70\n{half}"), &TraceOptions::default()).unwrap();
    assert_eq!(doubtful.packets(), 17);
    assert_mentions(&doubtful.warnings()[0], &["trace:10", "`Total` is read as a packet"]);
}

#[test]
fn a_label_may_be_repeated_or_marked_up() {
    for host in ["pc", "Max"] {
        let rows = lines(|time, size| format!("0.{time:06},{host},{size}"));
        for totals in ["Total,,7591\nTotal,,15182", "**Total**,,7591"] {
            assert_times_and_sizes(format!("Time,Host,Length\n{rows}{totals}\n"));
        }
    }
}

#[test]
fn a_last_packet_is_kept_whatever_its_host_is_called() {
    for host in ["Max-laptop", "Max", "Total Length"] {
        let rows = lines(|time, size| format!("0.{time:06},{},{size}", if time == 12_500 { host } else { "pc" }));
        assert_eq!(assert_times_and_sizes(format!("Time,Host,Length\n{rows}")).notes(), [""; 0]);
    }
}
