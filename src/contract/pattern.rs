//! A parameter's values as a description, which `shaders/common/expand.wgsl` expands on the device.

use super::{Record, Table, constants, record};

/// How a parameter's value follows from a point's index in the plan.
#[derive(Clone, Default)]
pub(crate) enum Pattern {
    /// By no rule that a device knows.
    #[default]
    Irregular,
    /// It is on an axis of `len` values, and changes every `stride` points.
    Repeating {
        stride: u64,
        len: u64,
    },
    Drawn(Box<Draw>),
}

/// A factor of a Sobol or Saltelli sample, which is the plan's last axis.
#[derive(Clone)]
pub(crate) struct Draw {
    pub sample_rows: u32,
    /// The rows for each draw: 1, or those of Saltelli's design.
    pub block: u32,
    pub factor: u32,
    /// Its coordinate in Saltelli's A and B, each as 32 direction numbers and the words of its scrambling.
    pub coordinates: [Vec<u32>; 2],
    pub values: Drawn,
}

#[derive(Clone)]
pub(crate) enum Drawn {
    Between(f64, f64),
    /// Each is as likely. There are at most [`Drawn::MAX_LISTED`].
    Among(Vec<f64>),
}

impl Drawn {
    /// The device multiplies a count by 16 bits of a coordinate at a time.
    pub const MAX_LISTED: u64 = u16::MAX as u64;
}

pub(super) const REPEATING: u32 = 0;
pub(super) const DRAWN: u32 = 1;
pub(super) const SEARCHED: u32 = 2;

record! {
    #[derive(Default)]
    pub(super) struct Description {
        pub kind: u32,
        /// A row of the batch has the place (phase + row)/stride, modulo the period, in `values` or in the sample.
        pub phase: u32,
        pub stride: u32,
        pub period: u32,
        /// Where points are left out, each row's place in the sample is listed instead.
        pub has_places: bool,
        pub places: Table,
        pub values: Table,
        /// How many `values` a draw chooses among. With none, it lies within `width` above `start`.
        pub count: u32,
        pub start: f64,
        pub width: f64,
        pub block: u32,
        pub factor: u32,
        pub in_a: Table,
        pub in_b: Table,
    }
}

/// A field whose value differs among the rows that share a record. A kernel sees its own row's, as an `f32`. It comes
/// from [`Packer::describe`](super::Packer::describe).
#[derive(Clone, Copy)]
pub(crate) struct Described(pub(super) u32);

impl Record for Described {
    const WORDS: usize = 1;

    fn type_name() -> &'static str {
        "f32"
    }

    fn read(place: &str) -> String {
        format!("expand(inputs[{place}])")
    }

    fn declare(source: &mut String) {
        if !source.contains("fn expand(") {
            Description::declare(source);
            *source += &constants!(REPEATING, SEARCHED);
            *source += include_str!("../../shaders/common/expand.wgsl");
        }
    }

    #[inline(always)]
    fn write(&self, words: &mut [u32]) -> bool {
        self.0.write(words)
    }
}
