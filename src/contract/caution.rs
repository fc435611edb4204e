//! Why a solved point's model is likely to be far from the real system.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Caution {
    /// Its spelling in the `caution` column.
    pub name: &'static str,
    /// What is wrong there and what to use instead, for the summary.
    pub advice: &'static str,
}

/// A place in [`Declaration::cautions`](super::Declaration::cautions).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct CautionId(pub u8);
