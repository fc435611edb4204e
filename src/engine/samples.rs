//! Samples that put every kind of GPU kernel to work, so that its rows can be held against the CPU's.

use crate::error::Result;
use crate::plan::Sweep;

/// A model, the size of its sample, and its parameters and any tables after them.
type Sample = (&'static str, usize, &'static str);

/// The tests run these. Each has few variants, since a software driver compiles slowly.
pub(crate) const SAMPLES: &[Sample] = &[
    ("dcf-saturated", 4096, "stations = { from = 1, to = 2000, scale = 'log' }\nwindow = { from = 4, to = 1024 }"),
    (
        "dcf-poisson",
        8192,
        "stations = { from = 2, to = 100 }\nbuffer = { from = 4, to = 5 }\nwindow = { from = 16, to = 128 }
        load = { from = 0.01, to = 1 }",
    ),
    (
        "dcf-poisson",
        32_768,
        "stations = { from = 1, to = 100, scale = 'log' }\nbuffer = { from = 1, to = 256 }\nservice = 'exponential'
        load = { from = 0.3, to = 0.6 }\nretry_limit = [6, 'none']",
    ),
    (
        "dcf-coupled",
        512,
        "stations = { from = 1, to = 60 }\nbuffer = { from = 1, to = 100 }\nload = { from = 0.35, to = 1 }",
    ),
    (
        "dcf-bursty",
        2048,
        "stations = { from = 1, to = 50 }\nbuffer = { from = 1, to = 160 }\ntraffic = 'voice'
        load = { from = 0.2, to = 0.7 }",
    ),
    (
        "dcf-bursty",
        1024,
        "buffer = { from = 1, to = 16 }\nload = { from = 0.05, to = 1 }
        [[class]]\nname = 'data'\ntraffic = 'poisson'\nstations = { from = 1, to = 30 }\npayload_bits = 12000
        [[class]]\nname = 'calls'\ntraffic = 'voice'\nstations = { from = 1, to = 10 }\nwindow = 8\nretry_limit = 3
        [[class]]\nname = 'films'\nstations = { from = 1, to = 10 }\nload_weight = { from = 0.2, to = 5 }",
    ),
    (
        "dcf-aggregate",
        512,
        "phy = '80211ax'\nmcs = 7\nstations = { from = 1, to = 30 }\nbuffer = 100\nload = { from = 0.05, to = 1 }",
    ),
    (
        "bss",
        512,
        "[[client]]\nname = 'all'\ncount = { from = 1, to = 40 }\ndistance_m = { from = 2.0, to = 25.0 }
        [[flow]]\nname = 'stream'\nrate_mbps = { from = 0.1, to = 5 }\nburst_packets = 4",
    ),
    (
        "bmap-queue",
        2048,
        "traffic = 'voice'\nutilisation = { from = 0.01, to = 0.99 }\nservice_time_s = 0.005
        service_scv = { from = 0, to = 2 }",
    ),
    (
        "bmap-buffer",
        512,
        "traffic = 'voice'\nutilisation = { from = 0.5, to = 1.5 }\nservice_time_s = 0.005\nservice_scv = [0, 0.3, 1, 2]
        buffer = [3, 16, 200, 256]",
    ),
];

/// The kinds of kernel that those leave out.
#[cfg(feature = "cli")]
const FURTHER_SAMPLES: &[Sample] = &[
    ("dcf-saturated", 1024, "stations = { from = 1, to = 200 }\nbackoff = 'didd'"),
    ("dcf-poisson", 1024, "stations = { from = 2, to = 60 }\nbuffer = [2, 3, 10, 40]\nload = { from = 0.01, to = 1 }"),
    ("dcf-poisson", 64, "stations = { from = 2, to = 60 }\nbuffer = 100\nload = { from = 0.01, to = 1 }"),
    ("dcf-coupled", 256, "stations = { from = 1, to = 60 }\nbuffer = 5\nload = { from = 5, to = 15 }"),
    (
        "dcf-poisson",
        256,
        "stations = { from = 2, to = 100 }\nwindow = { from = 16, to = 128 }\nbuffer = 5
        [search]\nconfirm = false\nover = 'load'\nfrom = 0.01\nto = 1\nmaximize = 'load'\nsubject_to = 'delay_s <= 0.01'",
    ),
    (
        "dcf-coupled",
        256,
        "stations = { from = 2, to = 60 }\nbuffer = { from = 1, to = 20 }
        [search]\nconfirm = false\nover = 'load'\nfrom = 0.01\nto = 1\nmaximize = 'load'\nsubject_to = 'delay_s <= 0.01'",
    ),
    (
        "dcf-bursty",
        256,
        "stations = { from = 1, to = 30 }\nbuffer = 20\nload = { from = 0.1, to = 0.7 }\ntraffic = 'six'\nmax_batch = 3",
    ),
    (
        "bmap-queue",
        256,
        "utilisation = { from = 0.01, to = 0.95 }\nservice_time_s = 0.1\ntraffic = 'three'\nmax_batch = [2, 8]",
    ),
    (
        "bmap-buffer",
        128,
        "utilisation = { from = 0.5, to = 1.5 }\nservice_time_s = 0.1\nservice_scv = [0, 1]\nbuffer = 16
        traffic = 'six'\nmax_batch = 3",
    ),
];

pub(crate) fn sweep_of((model, count, parameters): &Sample) -> Result<Sweep> {
    let own_traffic =
        [("three", 3), ("six", 6)].into_iter().find(|(name, _)| parameters.contains(&format!("'{name}'")));
    let traffic = own_traffic.map(|(name, phases)| ring(name, phases)).unwrap_or_default();
    Sweep::from_toml(&format!(
        "model = '{model}'\nsample = {{ count = {count} }}\n[parameters]\n{parameters}\n{traffic}"
    ))
}

/// Traffic whose phases follow each other in a ring, each faster than the last.
fn ring(name: &str, phases: usize) -> String {
    let matrix = |staying: f64, moving: f64| -> Vec<Vec<f64>> {
        let rate = |from, to| if to == from { staying } else { moving * f64::from(to == (from + 1) % phases) };
        (0..phases).map(|from| (0..phases).map(|to| rate(from, to) * (from + 1) as f64).collect()).collect()
    };
    let (generator, silent, weights) = (matrix(-1.0, 1.0), matrix(0.0, 0.25), vec![1.0 / phases as f64; phases]);
    format!(
        "[traffic.{name}]\nkind = 'batch-modulated'\ngenerator = {generator:?}\nsilent = {silent:?}\nweights = {weights:?}"
    )
}

#[cfg(feature = "cli")]
pub(crate) fn sweeps() -> impl Iterator<Item = Result<Sweep>> {
    SAMPLES.iter().chain(FURTHER_SAMPLES).map(sweep_of)
}

#[cfg(all(test, feature = "cli"))]
#[test]
fn every_sample_has_a_shader() {
    sweeps().for_each(|sweep| assert!(sweep.unwrap().plan().unwrap().has_shader()));
}
