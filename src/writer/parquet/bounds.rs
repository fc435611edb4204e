//! The least and greatest value of a page or a chunk, by which readers skip row groups.

use parquet::basic::Type;
use parquet::data_type::ByteArray;
use parquet::file::statistics::Statistics;

use crate::simd::vectorised;

/// Longer bounds would swell the footer.
const LONGEST_TEXT: usize = 64;

#[derive(Clone, Debug)]
pub(super) enum Bounds {
    /// There are only nulls.
    Empty,
    Real(f64, f64),
    Whole(i64, i64),
    Flag(bool, bool),
    Text(String, String),
}

impl Bounds {
    pub fn of_reals(values: &[f64]) -> Self {
        let (least, most) = extremes(values, f64::INFINITY, f64::NEG_INFINITY);
        if least <= most { Self::Real(least, most) } else { Self::Empty }
    }

    pub fn of_integers(values: &[i64]) -> Self {
        let (least, most) = extremes(values, i64::MAX, i64::MIN);
        if least <= most { Self::Whole(least, most) } else { Self::Empty }
    }

    pub fn of_flags(set: usize, all: usize) -> Self {
        if all > 0 { Self::Flag(set == all, set > 0) } else { Self::Empty }
    }

    pub fn of_texts<'a>(texts: impl Iterator<Item = &'a str> + Clone) -> Self {
        texts.clone().min().zip(texts.max()).map_or(Self::Empty, |(least, most)| Self::Text(least.into(), most.into()))
    }

    /// Both are of one column.
    pub fn merged(self, other: Self) -> Self {
        match (self, other) {
            (Self::Real(a, b), Self::Real(c, d)) => Self::Real(a.min(c), b.max(d)),
            (Self::Whole(a, b), Self::Whole(c, d)) => Self::Whole(a.min(c), b.max(d)),
            (Self::Flag(a, b), Self::Flag(c, d)) => Self::Flag(a & c, b | d),
            (Self::Text(a, b), Self::Text(c, d)) => Self::Text(a.min(c), b.max(d)),
            (Self::Empty, only) | (only, _) => only,
        }
    }

    pub fn statistics(self, stored_as: Type, nulls: usize) -> Statistics {
        let nulls = Some(nulls as u64);
        let bytes = |text: String| Some(ByteArray::from(text.into_bytes()));
        match (self, stored_as) {
            // The format wants a zero bound to cover both zeros.
            (Self::Real(least, most), _) => {
                Statistics::double(Some(if least == 0.0 { -0.0 } else { least }), Some(most + 0.0), None, nulls, false)
            }
            (Self::Whole(least, most), _) => Statistics::int64(Some(least), Some(most), None, nulls, false),
            (Self::Flag(least, most), _) => Statistics::boolean(Some(least), Some(most), None, nulls, false),
            (Self::Text(least, most), _) if least.len().max(most.len()) <= LONGEST_TEXT => {
                Statistics::byte_array(bytes(least), bytes(most), None, nulls, false)
            }
            (_, Type::DOUBLE) => Statistics::double(None, None, None, nulls, false),
            (_, Type::INT64) => Statistics::int64(None, None, None, nulls, false),
            (_, Type::BOOLEAN) => Statistics::boolean(None, None, None, nulls, false),
            _ => Statistics::byte_array(None, None, None, nulls, false),
        }
    }
}

fn extremes<T: Copy + PartialOrd>(values: &[T], top: T, bottom: T) -> (T, T) {
    /// Several at once, so that the loop vectorises.
    const ABREAST: usize = 16;
    let lesser = |known: T, new: T| if new < known { new } else { known };
    let greater = |known: T, new: T| if new > known { new } else { known };
    let (blocks, rest) = values.as_chunks::<ABREAST>();
    let (least, most) = vectorised(
        #[inline(always)]
        || {
            let (mut least, mut most) = ([top; ABREAST], [bottom; ABREAST]);
            for block in blocks {
                for lane in 0..ABREAST {
                    (least[lane], most[lane]) = (lesser(least[lane], block[lane]), greater(most[lane], block[lane]));
                }
            }
            (least, most)
        },
    );
    (least.iter().chain(rest).copied().fold(top, lesser), most.iter().chain(rest).copied().fold(bottom, greater))
}
