//! The quantiles of delays that are constant, or nearly so.

use super::mesh::{A_TO_B, line, lone_service};
use super::{assert_all_ok, assert_near};
use crate::support::solve;

const QUANTILES: [&str; 3] = ["flow_delay_p50_s", "flow_delay_p95_s", "flow_delay_p99_s"];

#[test]
fn every_frame_crosses_an_idle_mesh_in_the_mean_time() {
    for radio in ["phy = '80211ax', mcs = 7", "phy = '80211n', mcs = 0, access = 'rts-cts'", "phy = '80211a'"] {
        for idle in ["arrival_rate = [0, 1e-12, 1e-9, 1e-6, 1e-4]", "arrival_rate = 0.01, time_s = 0"] {
            for to in ['b', 'c', 'h'] {
                let flow = format!("{{ name = 'f', from = 'a', to = '{to}' }}");
                let rows = solve(&line(8, &flow, &format!("{radio}, {idle}, max_aggregate = 1, flow = 'f'")));
                assert_all_ok(&rows);
                for name in QUANTILES {
                    assert_near(&rows.column(name), &rows.column("flow_delay_s"), 1e-3, 0.0);
                }
            }
        }
    }
}

#[test]
fn a_frame_waits_for_the_whole_of_a_vast_full_buffer() {
    let rows = solve(&line(2, A_TO_B, "arrival_rate = 5000, buffer = 1e7, flow = 'f'"));
    assert_all_ok(&rows);
    // The sum of so many services is normal.
    let (mean, scv) = lone_service();
    let expected = [0.0, 1.645, 2.326].map(|deviations| mean * (1e7 + deviations * (1e7 * scv).sqrt()));
    assert_near(&QUANTILES.map(|name| rows.get(name, 0)), &expected, 2e-6, 0.0);
}
