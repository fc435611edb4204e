//! The `[[client]]` and `[[flow]]` tables, which `bss` and `bss-sim` read alike.

use airsweep::Sweep;

use super::cell;
use crate::support::*;

const NEAR: &str = "name = 'near', mcs = 7";
const CALL: &str = "name = 'call', rate_mbps = 1";

#[test]
fn a_signal_or_a_distance_gives_the_mcs() {
    let mcs = |parameters: &str, keys: &str| {
        solve(&cell(parameters, &[&format!("name = 'a', {keys}")], &[CALL])).column("a_mcs")
    };
    assert_eq!(mcs("", "rssi_dbm = [-82, -79.5, -65, -52, -30]"), [0.0, 0.0, 6.0, 11.0, 11.0]);
    assert_eq!(mcs("width_mhz = 80\nsensitivity_gain_db = [0, 6]", "rssi_dbm = -64"), [4.0, 7.0]);
    // 802.11ac has no MCS 9 for one stream at 20 MHz, and 802.11n no more than 40 MHz or MCS 7.
    assert_eq!(mcs("phy = '80211ac'", "rssi_dbm = -40"), [8.0]);
    assert_eq!(mcs("width_mhz = 160", "phy = '80211n', rssi_dbm = [-61, -62]"), [7.0, 6.0]);
    // At 5 GHz the loss is 66.4 dB at 10 m and 87.5 dB at 40 m.
    assert_eq!(mcs("", "distance_m = [10, 40], wall_loss_db = [0, 10]"), [11.0, 9.0, 4.0, 1.0]);
    assert_eq!(mcs("", "mcs = 3"), [3.0]);
}

#[test]
fn what_cannot_be_is_refused_by_name() {
    let cases: [(&str, &str, &str, &[&str]); 11] = [
        ("", NEAR, "name = 'call', rate_mbps = 1, client = 'naer'", &["naer", "near"]),
        ("", "name = 'far', distance_m = 300", CALL, &["`far` is out of range"]),
        ("phy = '80211ac'\nofdma_users = 4", NEAR, CALL, &["80211ac has no OFDMA"]),
        ("links = 2", NEAR, CALL, &["`links`", "80211be"]),
        ("", "name = 'near'", CALL, &["`near_mcs` or `near_rssi_dbm` or `near_distance_m`"]),
        ("", "name = 'near', mcs = 7, distance_m = 3", CALL, &["not both"]),
        ("access_points = 3", "name = 'near', mcs = 7, count = 700", CALL, &["2000 clients"]),
        ("", NEAR, "name = 'call'", &["`call` needs a `rate_mbps`"]),
        ("", NEAR, "name = 'call', traffic = 'tcp', rate_mbps = 1", &["`call` is `tcp`"]),
        ("", NEAR, "name = 'call', rate_mbps = 1, packet_bytes = 12000", &["`packet_bytes`", "`call`", "`near`"]),
        ("", NEAR, "name = 'call', rate_mbit = 1", &["rate_mbit", "rate_mbps"]),
    ];
    for model in ["'bss'", "'bss-sim'"] {
        for (parameters, client, flow, words) in cases {
            assert_mentions(&refusal(&cell(parameters, &[client], &[flow]).replace("'bss'", model)), words);
        }
    }
    let many: Vec<String> = (0..65).map(|group| format!("name = 'g{group}', mcs = 1")).collect();
    assert_mentions(&refusal(&cell("", &many.iter().map(String::as_str).collect::<Vec<_>>(), &[CALL])), &["64"]);
    assert_mentions(&refusal(&cell("call_traffic = 'voice'", &[NEAR], &[CALL])), &["voice", "`bss-sim`"]);
    let named = cell("[traffic.film]\nkind = 'mmpp'\ngenerator = [[0]]\nrates = [1]", &[NEAR], &[CALL]);
    assert_mentions(&refusal(&named), &["`bss-sim`"]);

    let grid = solve(&cell("", &["name = 'far', distance_m = [30, 300], count = [0, 1]"], &[CALL]));
    assert_eq!([0, 1, 2, 3].map(|row| grid.text("status", row)), ["ok", "ok", "ok", "invalid"]);
    assert!(
        grid.get("call_throughput_mbps", 0) == 0.0
            && grid.get("call_delay_s", 0).is_nan()
            && grid.get("far_mcs", 2).is_nan()
    );
}

#[test]
fn tables_from_files_are_defaults_and_a_result_runs_again() {
    let folder = Folder::new();
    folder.write("clients.csv", "name,count,mcs,distance_m\nnear,4,7,\nfar,2,,40\n");
    let flow = "flow = [{ name = 'call', rate_mbps = [1, 2] }]";
    let path = folder.write(
        "hall.toml",
        format!("model = 'bss'\nclient = {{ file = 'clients.csv' }}\n{flow}\n[parameters]\nnear_count = 9"),
    );
    let typed = ["name = 'near', count = 9, mcs = 7", "name = 'far', count = 2, distance_m = 40"];
    let expected = solve(&cell("", &typed, &["name = 'call', rate_mbps = [1, 2]"]));
    assert_eq!(Rows::of(&Sweep::from_file(path).unwrap(), &cpu()).batch, expected.batch);
    assert_close(expected.get("throughput_mbps", 1), 22.0, 1e-6);

    folder.run(&["run", "hall.toml", "-o", "first.parquet"]).exits(0);
    folder.run(&["run", "first.parquet", "-o", "again.parquet"]).exits(0);
    assert_eq!(read_parquet(&folder.path("again.parquet")).0, read_parquet(&folder.path("first.parquet")).0);
    assert_mentions(&folder.run(&["check", "first.parquet"]).exits(0).out, &["call_delay_p99_s"]);
}
