//! Which kernel solved which rows, so that the engine can check some of each.

use crate::contract::Variant;

/// A model's variant, and whether it searches.
pub(crate) type Kernel = (Variant, bool);

pub(crate) struct Served {
    pub kernel: Kernel,
    /// Those that it vouches for.
    pub rows: Vec<usize>,
}
