//! Rows of totals wherever they stand in a trace, and packets that only look like them.

use airsweep::TraceOptions;

use super::formats::{assert_refused, assert_times_and_sizes, lines};
use super::read;
use crate::support::assert_mentions;

#[test]
fn totals_of_gaps_are_refused_wherever_else_they_stand() {
    let half = "p,0.51,100\np,0.2504,60\n".repeat(4);
    for (rows, line) in [
        (format!("{half}Subtotal,3.0416,640\n{half}Subtotal,3.0416,640\nGrand Total,6.0832,1280\n"), "trace:10"),
        (format!("Total,6.0832,1280\n{half}{half}"), "trace:2"),
        (format!("{half}{half},6.08,1280\n"), "trace:18"),
        (format!("{half}{half},6.1,\nSource: the lab,,\n"), "trace:19"),
        (format!("{half}{half}Min,0.2504,60\nMax,0.51,100\nMedian,0.38,80\n"), "trace:20"),
        (format!("{half}{half}Min,0.2504,60\nMax,0.51,100\n"), "trace:19"),
    ] {
        assert_refused(format!("name,gap,size\n{rows}"), &TraceOptions::default(), &[line]);
    }
    let summed = read(format!("name,gap,size\n{half}{half}Total,6.08,1280\n"), &TraceOptions::default()).unwrap();
    assert_eq!((summed.packets(), (summed.seconds() * 1e4).round()), (16, 60_832.0));
    let doubtful = read(format!("name,gap,size\n{half}Total,0.3,70\n{half}"), &TraceOptions::default()).unwrap();
    assert_eq!(doubtful.packets(), 17);
    assert_mentions(&doubtful.notes()[0], &["trace:10", "`Total` sums up no others"]);
}

#[test]
fn a_label_may_be_marked_up_and_no_other_word_is_a_time() {
    for host in ["pc", "Max"] {
        let rows = lines(|time, size| format!("0.{time:06},{host},{size}"));
        assert_times_and_sizes(format!("Time,Host,Length\n{rows}**Total**,,7591\n"));
        for foot in ["Total,,7591\nTotal,,15182", "Average,,584"] {
            assert_refused(format!("Time,Host,Length\n{rows}{foot}\n"), &TraceOptions::default(), &["trace:15"]);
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
