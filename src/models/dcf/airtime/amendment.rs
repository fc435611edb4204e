//! The tables of 802.11n, ac, ax and be, for one user.

crate::contract::choices! {
    pub(crate) enum Amendment { N = "80211n", Ac = "80211ac", Ax = "80211ax", Be = "80211be" }
}

pub(super) const WIDTHS_MHZ: [usize; 5] = [20, 40, 80, 160, 320];
/// The data bits on a subcarrier, by MCS.
pub(super) const DATA_BITS_IN_SIXTHS: [u64; 14] = [3, 6, 9, 12, 18, 24, 27, 30, 36, 40, 45, 50, 54, 60];
/// The long training fields (LTFs) for 1 to 8 streams.
pub(super) const TRAINING_FIELDS: [u64; 8] = [1, 2, 4, 4, 6, 6, 8, 8];

pub(super) struct Guard {
    pub ns: usize,
    pub training_field_ns: u64,
}

pub(super) struct Table {
    pub max_mcs: usize,
    pub max_streams: usize,
    /// Those that carry data, for as many of [`WIDTHS_MHZ`] as there are.
    pub subcarriers: &'static [u64],
    pub guards: &'static [Guard],
    /// A symbol without its guard.
    pub bare_symbol_ns: u64,
    /// The preamble without its training fields.
    pub fixed_preamble_ns: u64,
    pub block_ack_window: u32,
    pub max_ampdu_bytes: u64,
}

const N: Table = Table {
    max_mcs: 7,
    max_streams: 4,
    subcarriers: &[52, 108],
    guards: &[Guard { ns: 400, training_field_ns: 4000 }, Guard { ns: 800, training_field_ns: 4000 }],
    bare_symbol_ns: 3200,
    fixed_preamble_ns: 32_000,
    block_ack_window: 64,
    max_ampdu_bytes: 65_535,
};

const AC: Table = Table {
    max_mcs: 9,
    max_streams: 8,
    subcarriers: &[52, 108, 234, 468],
    fixed_preamble_ns: 36_000,
    max_ampdu_bytes: 1_048_575,
    ..N
};

const AX: Table = Table {
    max_mcs: 11,
    max_streams: 8,
    subcarriers: &[234, 468, 980, 1960],
    guards: &[
        Guard { ns: 800, training_field_ns: 7200 },
        Guard { ns: 1600, training_field_ns: 8000 },
        Guard { ns: 3200, training_field_ns: 16_000 },
    ],
    bare_symbol_ns: 12_800,
    fixed_preamble_ns: 36_000,
    block_ack_window: 256,
    max_ampdu_bytes: 6_500_631,
};

const BE: Table = Table {
    max_mcs: 13,
    subcarriers: &[234, 468, 980, 1960, 3920],
    fixed_preamble_ns: 44_000,
    block_ack_window: 1024,
    max_ampdu_bytes: 15_523_200,
    ..AX
};

impl Amendment {
    pub(super) fn table(self) -> &'static Table {
        match self {
            Self::N => &N,
            Self::Ac => &AC,
            Self::Ax => &AX,
            Self::Be => &BE,
        }
    }
}
