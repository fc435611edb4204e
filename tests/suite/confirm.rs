//! `confirm` in `[search]`, judged by fresh simulations and by exact queues.

use crate::support::figures::assert_documented;
use crate::support::*;

const LIMITS: &str = "subject_to = ['delay_s <= 0.02', 'loss_prob <= 0.01', 'not bistable']";

fn capacity(model: &str, parameters: &str, rest: &str) -> String {
    format!(
        "model = '{model}'\noutputs = ['caution']\n[parameters]\n{parameters}\n[search]\nover = 'load'\nfrom = 0.01\nto = 1.5\n{rest}"
    )
}

/// Searches 24 cells, and simulates each answer afresh, for twenty times as long as a long run of `confirm`.
#[test]
fn confirmed_loads_hold_in_a_much_longer_simulation_and_more_load_does_not() {
    let (mut kept, mut broken) = (0, 0);
    for (model, loss, seconds) in [("dcf-coupled", 0.01, 1600), ("dcf-poisson", 0.001, 3200)] {
        let limits = format!("maximize = 'load'\nsubject_to = ['delay_s <= 0.05', 'loss_prob <= {loss}']");
        let found = solve(&capacity(model, "stations = [5, 20, 50]\nbuffer = [5, 20, 100, 1000]", &limits));
        // The loads are rounded, so that a solver's last digits cannot choose the random numbers.
        let count_holding = |column: &str, growth: f64, run: &str| {
            let cell = |row| {
                let [stations, buffer, load] = ["stations", "buffer", column].map(|name| found.get(name, row));
                format!("{stations},{buffer},{:.4}\n", growth * load)
            };
            let cells = format!("stations,buffer,load\n{}", (0..found.len()).map(cell).collect::<String>());
            let rows = solve_points(&format!("model = 'dcf-sim'\nparameters = {{ seed = 77, {run} }}"), &cells, &cpu());
            (0..12).filter(|&row| rows.get("delay_s", row) <= 0.05 && rows.get("loss_prob", row) <= loss).count()
        };
        let brief = "seconds = 300, replications = 2, start = 'full'";
        kept += count_holding("confirmed_load", 1.0, &format!("seconds = {seconds}"));
        broken += 12 - count_holding("confirmed_load", 1.1, brief);
        for row in 0..12 {
            assert!(found.get("simulated_delay_s", row) + found.get("simulated_delay_s_ci95", row) <= 0.05);
            assert!(found.get("simulated_loss_prob", row) + found.get("simulated_loss_prob_ci95", row) <= loss);
        }
    }
    assert!(kept >= 22 && broken >= 22, "{kept} keep their limits, and {broken} break them at 10 % more");
    assert_documented(&[format!("| 24 | {kept} | {broken} |")]);
}

#[test]
fn a_large_plan_has_64_rows_confirmed_among_those_that_it_keeps() {
    let sweep = |filter: &str, confirm: &str| {
        solve(&format!(
            "model = 'dcf-saturated'\nwhere = '{filter}'\nparameters.payload_bits = {{ from = 1000, to = 1999 }}
            [search]\nover = 'stations'\nfrom = 1\nto = 2\nmaximize = 'stations'\nsubject_to = 'loss_prob <= 0.5'\n{confirm}"
        ))
    };
    let confirmed =
        |rows: &Rows| (0..rows.len()).filter(|&row| rows.get("confirmed_stations", row) == 2.0).collect::<Vec<_>>();
    let spread = sweep("payload_bits < 1500", "");
    let rows = confirmed(&spread);
    assert!(rows.len() == 64 && rows[0] < 30 && rows.windows(2).all(|pair| pair[1] - pair[0] < 30) && rows[63] > 470);
    assert_mentions(&spread.summary.to_string(), &["64 of 500 rows were simulated", "at the median"]);
    assert_eq!(confirmed(&sweep("payload_bits % 100 == 0", "")).len(), 10);
    assert_eq!(confirmed(&sweep("payload_bits < 1070", "confirm = { seconds = 1 }")).len(), 70);
    assert!(!sweep("true", "confirm = false").names().contains(&"confirmed_stations"));
}

#[test]
fn a_search_over_a_simulator_keeps_its_limits_with_confidence() {
    let found = solve(
        "model = 'queue-sim'\noutputs = ['delay_s', 'delay_s_ci95']
        parameters = { traffic = 'poisson', service_time_s = 1, buffer = 100, seconds = 3000, seed = { from = 1, to = 40 } }
        search = { over = 'utilisation', from = 0.1, to = 0.9, maximize = 'utilisation', subject_to = 'delay_s <= 2' }",
    );
    assert!((0..40).all(|row| found.get("delay_s", row) + found.get("delay_s_ci95", row) <= 2.0));
    // M/M/1 has that delay at a utilisation of a half.
    assert!(found.column("utilisation").iter().filter(|&&value| (0.4..=0.5).contains(&value)).count() >= 34);
}

#[test]
fn a_row_that_stays_infeasible_names_the_limit_that_failed() {
    let limits = "maximize = 'load'\nsubject_to = ['throughput_mbps >= 1', 'delay_s <= 1e-6', 'not bistable']";
    let found = solve(&capacity("dcf-poisson", "stations = 20\nbuffer = 10", limits));
    assert_eq!((found.text("status", 0), found.text("binding_limit", 0)), ("infeasible", "delay_s <= 1e-6"));
    assert_mentions(
        &found.summary.to_string(),
        &["`delay_s <= 1e-6` fails", "no value holds", "skipped `not bistable`"],
    );
}

#[test]
fn an_exact_queue_is_simulated_at_its_answer() {
    // M/M/1/K with a long buffer: the delay is 1/(μ − λ), so 4 ms allow 750 frames a second.
    let found = solve(
        "model = 'bmap-buffer'\n[parameters]\ntraffic = 'poisson'\nservice_time_s = 0.001\nbuffer = 200\n\
         [search]\nover = 'arrival_rate'\nfrom = 1\nto = 990\nmaximize = 'arrival_rate'\nsubject_to = ['delay_s <= 0.004']\n\
         confirm = { seconds = 60, replications = 8 }",
    );
    assert_close(found.get("arrival_rate", 0), 750.0, 1e-5);
    assert_eq!(found.get("confirmed_arrival_rate", 0), found.get("arrival_rate", 0));
    assert_close(found.get("simulated_delay_s", 0), 0.004, 0.05);
}

#[test]
fn an_integer_of_a_class_is_confirmed_and_can_be_minimised() {
    let classes = "[[class]]\nname = 'bulk'\nstations = 2\narrival_rate = 100\n[[class]]\nname = 'call'\narrival_rate = 50\npayload_bits = 1280";
    let calls = solve(&format!(
        "model = 'dcf-poisson'\nparameters.buffer = 10\n[search]\nover = 'call_stations'\nfrom = 1\nto = 60\n\
         maximize = 'call_stations'\nsubject_to = ['call_delay_s <= 0.01']\nconfirm = {{ seconds = 20 }}\n{classes}"
    ));
    let most = calls.get("confirmed_call_stations", 0);
    let fresh = solve(&format!(
        "model = 'dcf-sim'\n[parameters]\nbuffer = 10\ncall_stations = [{most}, {}]\n{classes}",
        most + 2.0
    ));
    assert!(fresh.get("call_delay_s", 0) <= 0.01 && fresh.get("call_delay_s", 1) > 0.01);

    // M/M/1/K at ρ = 0.5 refuses 1/(2^(K+1) − 1) of its frames: 1.6 % at K = 5, and 0.8 % at 6.
    let room = solve(
        "model = 'bmap-buffer'\n[parameters]\ntraffic = 'poisson'\nservice_time_s = 0.001\nutilisation = 0.5\n\
         [search]\nover = 'buffer'\nfrom = 1\nto = 50\nminimize = 'buffer'\nsubject_to = ['blocking_prob <= 0.012']\nconfirm = true",
    );
    assert_eq!(room.get("confirmed_buffer", 0), 6.0);
}

#[test]
fn where_no_value_holds_the_columns_are_null_and_the_summary_says_so() {
    // A short run cannot show a loss this small, whatever the load.
    let rest = "maximize = 'load'\nsubject_to = ['blocking_prob <= 1e-9']\nconfirm = { seconds = 2 }";
    let found = solve(&capacity("dcf-poisson", "stations = 5\nbuffer = 20", rest));
    assert!(
        found.get("load", 0) > 0.1
            && found.get("confirmed_load", 0).is_nan()
            && found.get("simulated_blocking_prob", 0).is_nan()
    );
    assert_mentions(&found.summary.to_string(), &["no value holds", "too short to tell"]);
    assert_eq!(found.text("caution", 0), "unconfirmed");
}

#[test]
fn results_do_not_depend_on_threads_or_shards() {
    let rest = format!("maximize = 'throughput_mbps'\n{LIMITS}\nconfirm = {{ seconds = 4, seed = 12 }}");
    let (folder, sweep) = (Folder::new(), capacity("dcf-poisson", "stations = [4, 9, 14]\nbuffer = 8", &rest));
    folder.write("sweep.toml", &sweep);
    for shard in ["1/2", "0/2"] {
        folder.run(&["run", "sweep.toml", "-o", "out", "--threads=1", "--part-points=1", "--shard", shard]).exits(0);
    }
    assert_eq!(read_parquet(&folder.path("out")).0, solve(&sweep).batch);
}

#[test]
fn what_cannot_be_confirmed_is_a_clear_error() {
    let search = |model: &str, over: &str, confirm: &str| {
        refusal(&format!(
            "model = '{model}'\n[search]\nover = '{over}'\nfrom = 2\nto = 9\nmaximize = '{over}'\nconfirm = {confirm}"
        ))
    };
    assert_mentions(&search("ethernet", "stations", "true"), &["`ethernet`", "has none", "dcf-poisson", "bmap-buffer"]);
    assert_mentions(&search("dcf-saturated", "stations", "{ second = 5 }"), &["did you mean `seconds`"]);
    assert_mentions(&search("dcf-saturated", "stations", "{ seconds = 0 }"), &["`seconds` must be"]);
    assert_mentions(&search("dcf-saturated", "stations", "{ replications = 1 }"), &["`replications`", "from 2"]);
    assert_mentions(&search("dcf-saturated", "stations", "'yes'"), &["true, false"]);
}

#[test]
fn a_search_that_ends_at_a_caution_says_that_it_is_not_confirmed() {
    let found = solve(&capacity(
        "dcf-poisson",
        "stations = 20\nbuffer = 10",
        &format!("maximize = 'load'\n{LIMITS}\nconfirm = false"),
    ));
    assert_eq!(found.text("caution", 0), "knee");
    assert_mentions(&found.summary.to_string(), &["caution `knee` on 1 row", "confirm = true"]);
}

#[test]
fn the_simulated_part_of_a_joined_condition_is_kept() {
    let confirmed = |limits: &str| {
        let rest = format!("maximize = 'load'\nsubject_to = {limits}\nconfirm = {{ seconds = 10 }}");
        solve(&capacity("dcf-poisson", "stations = 20\nbuffer = 10", &rest))
    };
    let (joined, apart) =
        (confirmed("'delay_s <= 0.02 and not bistable'"), confirmed("['delay_s <= 0.02', 'not bistable']"));
    assert_eq!(joined.get("confirmed_load", 0), apart.get("confirmed_load", 0));
    assert_mentions(&joined.summary.to_string(), &["skipped a part of"]);
}

#[test]
fn a_radios_mcs_and_width_move_from_the_models_answer() {
    // The model charges a backoff that an idle station skips, so a slower radio than its own answer will do.
    for (over, [from, to], radio, values) in [
        ("mcs", [0, 8], "width_mhz = 20", "{ from = 0, to = 8 }"),
        ("width_mhz", [20, 160], "mcs = 2", "[20, 40, 80, 160]"),
    ] {
        let cell = format!(
            "[parameters]\nphy = '80211ac'\n{radio}\nmax_aggregate = 1\nstations = 10\nbuffer = 32\narrival_rate = 20"
        );
        let found = solve(&format!(
            "model = 'dcf-poisson'\n{cell}\n[search]\nover = '{over}'\nfrom = {from}\nto = {to}\nminimize = '{over}'
            subject_to = 'delay_s <= 0.00036'\nconfirm = {{ seconds = 20 }}"
        ));
        let all = solve(&format!("model = 'dcf-sim'\n{cell}\n{over} = {values}"));
        let least = (0..all.len()).find(|&row| all.get("delay_s", row) <= 0.00036).unwrap();
        assert_eq!(found.get(&format!("confirmed_{over}"), 0), all.get(over, least));
        assert!(found.get(over, 0) > all.get(over, least), "{:?}", found.batch);
    }
}

#[test]
fn a_transient_is_confirmed_on_many_runs_and_is_not_asked_to_drain() {
    let found = solve(
        "model = 'mesh'\noutputs = ['caution']\nparameters = { retry_limit = 6, time_s = 0.3, arrival_rate = 50 }
        node = [{ name = 'a' }, { name = 'gw', neighbours = ['a', 'b'] }, { name = 'b' }]
        flow = [{ name = 'left', from = 'a', to = 'gw' }, { name = 'right', from = 'b', to = 'gw' }]
        [search]\nover = 'growth'\nfrom = 0.1\nto = 10\nmaximize = 'growth'
        subject_to = ['worst_delay_s <= 0.02', 'loss_prob <= 0.01']\nconfirm = true",
    );
    assert_close(found.get("confirmed_growth", 0), found.get("growth", 0), 0.3);
}
