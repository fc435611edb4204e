//! The tables of 802.11n, ac, ax and be, for one user.

crate::contract::choices! {
    pub(crate) enum Amendment { N = "80211n", Ac = "80211ac", Ax = "80211ax", Be = "80211be" }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Band {
    Ghz2_4,
    Ghz5,
    Ghz6,
}

impl Band {
    pub const ALL_GHZ: &[f64] = &[2.4, 5.0, 6.0];

    pub fn of_ghz(ghz: f64) -> Option<Self> {
        Self::ALL_GHZ.iter().position(|&known| known == ghz).map(|place| [Self::Ghz2_4, Self::Ghz5, Self::Ghz6][place])
    }

    /// Only 6 GHz has room for 320 MHz.
    pub fn usual_for(width_mhz: usize) -> Self {
        if width_mhz == 320 { Self::Ghz6 } else { Self::Ghz5 }
    }

    pub fn ghz(self) -> f64 {
        Self::ALL_GHZ[self as usize]
    }

    pub fn sifs_us(self) -> f64 {
        if self == Self::Ghz2_4 { 10.0 } else { 16.0 }
    }

    /// The silence after every PPDU, which leaves the decoder the 16 µs that it has in the other bands.
    pub fn signal_extension_us(self) -> f64 {
        Self::Ghz5.sifs_us() - self.sifs_us()
    }

    pub(super) fn allows(self, amendment: Amendment) -> bool {
        match self {
            Self::Ghz2_4 => amendment != Amendment::Ac,
            Self::Ghz5 => true,
            Self::Ghz6 => amendment >= Amendment::Ax,
        }
    }

    pub(super) fn max_width_mhz(self) -> usize {
        [40, 160, 320][self as usize]
    }
}

pub(crate) const WIDTHS_MHZ: [usize; 5] = [20, 40, 80, 160, 320];
/// The data bits on a subcarrier, by MCS.
pub(crate) const DATA_BITS_IN_SIXTHS: [u64; 14] = [3, 6, 9, 12, 18, 24, 27, 30, 36, 40, 45, 50, 54, 60];
/// The long training fields (LTFs) for 1 to 8 streams.
pub(super) const TRAINING_FIELDS: [u64; 8] = [1, 2, 4, 4, 6, 6, 8, 8];

pub(crate) struct Guard {
    pub ns: usize,
    pub training_field_ns: u64,
}

pub(crate) struct Table {
    pub max_mcs: usize,
    /// The highest that every width and number of streams allows.
    pub default_mcs: usize,
    pub max_streams: usize,
    /// Those that carry data, for as many of [`WIDTHS_MHZ`] as there are.
    pub subcarriers: &'static [u64],
    pub guards: &'static [Guard],
    /// A symbol without its guard.
    pub bare_symbol_ns: u64,
    /// The preamble without its training fields.
    pub fixed_preamble_ns: u64,
    pub block_ack_window: u32,
    pub max_frame_bytes: u64,
    pub max_ampdu_bytes: u64,
}

const N: Table = Table {
    max_mcs: 7,
    default_mcs: 7,
    max_streams: 4,
    subcarriers: &[52, 108],
    guards: &[Guard { ns: 400, training_field_ns: 4000 }, Guard { ns: 800, training_field_ns: 4000 }],
    bare_symbol_ns: 3200,
    fixed_preamble_ns: 32_000,
    block_ack_window: 64,
    max_frame_bytes: 7935,
    max_ampdu_bytes: 65_535,
};

const AC: Table = Table {
    max_mcs: 9,
    default_mcs: 8,
    max_frame_bytes: 11_454,
    max_streams: 8,
    subcarriers: &[52, 108, 234, 468],
    fixed_preamble_ns: 36_000,
    max_ampdu_bytes: 1_048_575,
    ..N
};

const AX: Table = Table {
    max_mcs: 11,
    default_mcs: 11,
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
    max_frame_bytes: 11_454,
    max_ampdu_bytes: 6_500_631,
};

const BE: Table = Table {
    max_mcs: 13,
    default_mcs: 13,
    subcarriers: &[234, 468, 980, 1960, 3920],
    fixed_preamble_ns: 44_000,
    block_ack_window: 1024,
    max_ampdu_bytes: 15_523_200,
    ..AX
};

impl Amendment {
    pub fn default_mcs(self) -> usize {
        self.table().default_mcs
    }

    /// The largest that it allows.
    pub fn block_ack_window(self) -> u32 {
        self.table().block_ack_window
    }

    pub fn table(self) -> &'static Table {
        match self {
            Self::N => &N,
            Self::Ac => &AC,
            Self::Ax => &AX,
            Self::Be => &BE,
        }
    }
}
