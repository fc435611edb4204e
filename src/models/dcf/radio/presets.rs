//! The defaults that `phy`, `access_category` and `role` stand for.

use crate::contract::choices;
use crate::models::dcf::airtime::Amendment;

choices! {
    pub(crate) enum Phy {
        B = "80211b", A = "80211a", G = "80211g", Fhss = "fhss",
        N = "80211n", Ac = "80211ac", Ax = "80211ax", Be = "80211be",
    }
}

choices! {
    pub(crate) enum AccessCategory {
        Background = "background", BestEffort = "best-effort", Video = "video", Voice = "voice",
    }
}

choices! {
    pub(crate) enum Role { Station = "station", AccessPoint = "access-point" }
}

#[derive(Clone, Copy)]
pub(crate) struct Preset {
    pub slot_us: f64,
    pub sifs_us: f64,
    pub window: f64,
    pub doublings: f64,
    /// `None` where only an `mcs` can say how frames are sent.
    pub(super) fixed_rate: Option<FixedRate>,
}

#[derive(Clone, Copy)]
pub(super) struct FixedRate {
    pub data_rate_mbps: f64,
    pub preamble_us: f64,
    /// Zero but in OFDM.
    pub symbol_us: f64,
    pub signal_extension_us: f64,
}

const DSSS: FixedRate =
    FixedRate { data_rate_mbps: 11.0, preamble_us: 192.0, symbol_us: 0.0, signal_extension_us: 0.0 };
const FHSS: FixedRate = FixedRate { data_rate_mbps: 1.0, preamble_us: 128.0, ..DSSS };
const OFDM: FixedRate = FixedRate { data_rate_mbps: 54.0, preamble_us: 20.0, symbol_us: 4.0, signal_extension_us: 0.0 };
/// OFDM at 2.4 GHz.
const ERP: FixedRate = FixedRate { signal_extension_us: 6.0, ..OFDM };

/// The standard's seven attempts.
pub(crate) const STANDARD_RETRY_LIMIT: f64 = 6.0;

impl Phy {
    pub fn preset(self) -> Preset {
        const AT_5_GHZ: Preset = Preset { slot_us: 9.0, sifs_us: 16.0, window: 16.0, doublings: 6.0, fixed_rate: None };
        match self {
            Self::B => Preset { slot_us: 20.0, sifs_us: 10.0, window: 32.0, doublings: 5.0, fixed_rate: Some(DSSS) },
            Self::Fhss => Preset { slot_us: 50.0, sifs_us: 28.0, window: 32.0, doublings: 5.0, fixed_rate: Some(FHSS) },
            Self::A => Preset { fixed_rate: Some(OFDM), ..AT_5_GHZ },
            Self::G => Preset { sifs_us: 10.0, fixed_rate: Some(ERP), ..AT_5_GHZ },
            Self::N | Self::Ac | Self::Ax | Self::Be => AT_5_GHZ,
        }
    }

    /// `None` if it has no `mcs`.
    pub fn amendment(self) -> Option<Amendment> {
        match self {
            Self::N => Some(Amendment::N),
            Self::Ac => Some(Amendment::Ac),
            Self::Ax => Some(Amendment::Ax),
            Self::Be => Some(Amendment::Be),
            Self::B | Self::A | Self::G | Self::Fhss => None,
        }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct EdcaPreset {
    pub window: f64,
    pub doublings: f64,
    pub aifsn: f64,
}

impl AccessCategory {
    pub fn preset(self, role: Role) -> EdcaPreset {
        let (cw_min, cw_max, aifsn): (u32, u32, u32) = match (self, role) {
            (Self::Background, _) => (15, 1023, 7),
            (Self::BestEffort, Role::Station) => (15, 1023, 3),
            (Self::BestEffort, Role::AccessPoint) => (15, 63, 3),
            (Self::Video, Role::Station) => (7, 15, 2),
            (Self::Video, Role::AccessPoint) => (7, 15, 1),
            (Self::Voice, Role::Station) => (3, 7, 2),
            (Self::Voice, Role::AccessPoint) => (3, 7, 1),
        };
        let doublings = ((cw_max + 1) / (cw_min + 1)).ilog2();
        EdcaPreset { window: f64::from(cw_min + 1), doublings: f64::from(doublings), aifsn: f64::from(aifsn) }
    }
}
