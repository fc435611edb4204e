//! The shader that the kernel writes, against the kernel on the CPU.

use airsweep::Sweep;

use super::{cell, halls, settle_alike};
use crate::support::golden::compare;
use crate::support::*;

fn on_both(sweep: &Sweep) -> Option<(Rows, Rows)> {
    let (found, expected) = (Rows::of(sweep, &gpu()?), Rows::of(sweep, &cpu()));
    compare(&found, &expected, &settle_alike);
    Some((found, expected))
}

#[test]
fn sampled_halls_agree_and_few_are_solved_again() {
    let Some((found, expected)) = on_both(&halls(1024)) else { return };
    assert_eq!(found.column("far_mcs"), expected.column("far_mcs"));
    assert!(20 * found.summary.solved_again_on_cpu() < found.summary.rows(), "{}", found.summary);
}

#[test]
fn the_other_features_agree() {
    let client = "name = '1 á', count = [0, 2, 7], rssi_dbm = [-90, -70, -55], frame_error_prob = [0, 0.1]";
    let flow =
        "name = 'f', direction = 'both', access_category = 'video', burst_packets = [1, 6], rate_mbps = [0.5, 3]";
    for parameters in ["scheduler = 'fifo'", "phy = '80211be'\nlinks = 2\nofdma_users = 4\nwidth_mhz = [20, 40]"] {
        let Some((found, _)) = on_both(&Sweep::from_toml(&cell(parameters, &[client], &[flow])).unwrap()) else {
            return;
        };
        assert!(2 * found.summary.solved_again_on_cpu() < found.summary.rows(), "{}", found.summary);
    }
    let stations = "model = 'dcf-aggregate'\n[parameters]\nphy = '80211ax'\nmcs = [3, 9]\nbuffer = [5, 100]\nstations = [2, 4, 20]\n\
                    load = { from = 0.05, to = 1, count = 20 }";
    let Some((found, _)) = on_both(&Sweep::from_toml(stations).unwrap()) else { return };
    assert!(20 * found.summary.solved_again_on_cpu() < found.summary.rows(), "{}", found.summary);
}

#[test]
fn the_device_steps_a_search_over_integers() {
    let flow = "name = 'call', direction = 'both', traffic = 'periodic', burst_packets = 8, rate_mbps = { from = 0.5, to = 3, count = 40 }";
    let search = "[search]\nover = 'a_count'\nfrom = 1\nto = 300\nmaximize = 'a_count'\nconfirm = false\n\
                  subject_to = ['call_delay_p99_s <= 0.05', 'call_loss_prob <= 0.01']";
    let Some((found, expected)) = on_both(&Sweep::from_toml(&cell(search, &["name = 'a', mcs = 9"], &[flow])).unwrap())
    else {
        return;
    };
    assert_eq!(found.column("a_count"), expected.column("a_count"));
    assert_eq!(&found.batch["binding_limit"], &expected.batch["binding_limit"]);
    // The 40 searches try about 200 points.
    assert!(found.summary.solved_again_on_cpu() < 20, "{}", found.summary);
}
