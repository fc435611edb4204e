//! `confirm` in `[search]`, judged by fresh simulations and by exact queues.

use crate::support::figures::assert_documented;
use crate::support::*;

const LIMITS: &str = "subject_to = ['delay_s <= 0.02', 'blocking_prob <= 0.01', 'not bistable']";

fn capacity(model: &str, parameters: &str, rest: &str) -> String {
    format!(
        "model = '{model}'\noutputs = ['caution']\n[parameters]\n{parameters}\n[search]\nover = 'load'\nfrom = 0.01\nto = 1.5\n{rest}"
    )
}

/// Searches 24 cells, and simulates each answer afresh.
fn assert_confirmed_loads_hold(model: &str, limits: &str) -> Rows {
    let cells = "stations = [5, 10, 20, 30, 45, 60]\nbuffer = [5, 10, 30, 100]";
    let found = solve(&capacity(model, cells, &format!("maximize = 'load'\n{limits}\nconfirm = true")));
    // The loads are rounded, so that a solver's last digits cannot choose the random numbers.
    let count_holding = |column: &str, growth: f64, intervals: f64| {
        let cell = |row| {
            let [stations, buffer, load] = ["stations", "buffer", column].map(|name| found.get(name, row));
            format!("{stations},{buffer},{:.4}\n", growth * load)
        };
        let cells = format!("stations,buffer,load\n{}", (0..found.len()).map(cell).collect::<String>());
        let rows = solve_points("model = 'dcf-sim'\nparameters.seed = 77", &cells, &cpu());
        let lowest = |name: &str, row| rows.get(name, row) - intervals * rows.get(&format!("{name}_ci95"), row);
        (0..24).filter(|&row| lowest("delay_s", row) <= 0.02 && lowest("blocking_prob", row) <= 0.01).count()
    };
    let (kept, broken) = (count_holding("confirmed_load", 1.0, 1.0), 24 - count_holding("confirmed_load", 1.05, 0.0));
    assert!(kept >= 22 && broken >= 22, "{kept} keep their limits, and {broken} break them at 5 % more");
    assert_documented(&[format!("| `{model}` | {} | {kept} | {broken} |", count_holding("load", 1.0, 1.0))]);
    for row in 0..24 {
        assert!(found.get("simulated_delay_s", row) + found.get("simulated_delay_s_ci95", row) <= 0.02);
        assert!(found.get("simulated_blocking_prob", row) + found.get("simulated_blocking_prob_ci95", row) <= 0.01);
    }
    // Five stations drain at once. Sixty with long buffers are far into the band that has a second stable state.
    assert_ne!(found.text("caution", 0), "tips-over");
    assert_eq!(found.text("caution", 23), "tips-over");
    found
}

#[test]
fn confirmed_loads_hold_in_a_fresh_simulation_and_more_load_does_not() {
    assert_confirmed_loads_hold("dcf-coupled", &LIMITS.replace(", 'not bistable'", ""));
}

#[test]
fn so_do_those_that_start_from_the_papers_model() {
    let found = assert_confirmed_loads_hold("dcf-poisson", LIMITS);
    assert_mentions(&found.summary.to_string(), &["skipped `not bistable`"]);
}

#[test]
fn an_exact_queue_is_confirmed_just_below_its_answer() {
    // M/M/1/K with a long buffer: the delay is 1/(μ − λ), so 4 ms allow 750 frames a second.
    let found = solve(
        "model = 'bmap-buffer'\n[parameters]\ntraffic = 'poisson'\nservice_time_s = 0.001\nbuffer = 200\n\
         [search]\nover = 'arrival_rate'\nfrom = 1\nto = 990\nmaximize = 'arrival_rate'\nsubject_to = ['delay_s <= 0.004']\n\
         confirm = { seconds = 60, replications = 8 }",
    );
    assert_close(found.get("arrival_rate", 0), 750.0, 1e-5);
    assert!((730.0..753.0).contains(&found.get("confirmed_arrival_rate", 0)), "{:?}", found.batch);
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
    let found = solve(&capacity("dcf-poisson", "stations = 20\nbuffer = 10", &format!("maximize = 'load'\n{LIMITS}")));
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
    assert_mentions(&confirmed("'delay_s <= 1e-6'").summary.to_string(), &["infeasible were not simulated"]);
}

#[test]
fn a_radios_mcs_and_width_move_from_the_models_answer() {
    // The model charges a backoff that an idle station skips, so a slower radio than its own answer will do.
    for (over, [from, to], radio, values) in [
        ("mcs", [0, 8], "width_mhz = 20", "{ from = 0, to = 8 }"),
        ("width_mhz", [20, 160], "mcs = 2", "[20, 40, 80, 160]"),
    ] {
        let cell = format!("[parameters]\nphy = '80211ac'\n{radio}\nstations = 10\nbuffer = 32\narrival_rate = 20");
        let found = solve(&format!(
            "model = 'dcf-poisson'\n{cell}\n[search]\nover = '{over}'\nfrom = {from}\nto = {to}\nminimize = '{over}'
            subject_to = 'delay_s <= 0.00036'\nconfirm = {{ seconds = 20 }}"
        ));
        let all = solve(&format!("model = 'dcf-sim'\n{cell}\nmax_aggregate = 1\n{over} = {values}"));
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
    assert_ne!(found.text("caution", 0), "tips-over");
}
