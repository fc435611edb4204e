//! The traffic of every row of a batch, ready to be gathered into lanes.

use std::borrow::Cow;
use std::collections::HashMap;
use std::ops::Range;

use super::TrafficParameters;
use super::parameters::NEEDS_RATE;
use super::process::Size;
use super::shape::Piece;
use crate::contract::Points;
use crate::models::numerics::matrix::Matrix;
use crate::simd::{Real, Simd};

/// An idle source is solved at this rate, which gives the limits of delays and losses.
pub(crate) const FAINTEST_RATE: f64 = 1e-100;
const HIGHEST_RATE: f64 = 1e100;
/// Once the pieces of a batch hold this many numbers, further ones are built afresh when needed.
const MAX_KEPT: usize = 1 << 21;

/// The rate at which a source is solved, or why it cannot be.
pub(crate) fn within_limits(rate: f64) -> Result<f64, &'static str> {
    match rate {
        _ if rate.is_nan() => Err(NEEDS_RATE),
        _ if rate > HIGHEST_RATE => Err("the arrival rate is above the limit of 1e100 frames a second"),
        _ => Ok(rate.max(FAINTEST_RATE)),
    }
}

/// A piece that some rows lie in.
struct Known {
    first_row: usize,
    size: Result<Size, &'static str>,
    kept: Option<Piece>,
}

pub(crate) struct Arrivals<'a> {
    traffic: &'a TrafficParameters,
    points: &'a Points,
    /// λ for each row, and no less than [`FAINTEST_RATE`].
    pub rates: Vec<f64>,
    piece_of_row: Vec<u32>,
    pieces: Vec<Known>,
}

impl<'a> Arrivals<'a> {
    /// A rate of NaN stands for the traffic's own.
    pub fn new(traffic: &'a TrafficParameters, points: &'a Points, rates: Vec<f64>) -> Self {
        let mut arrivals = Self { traffic, points, rates, piece_of_row: Vec::new(), pieces: Vec::new() };
        let (mut indices, mut last, mut kept) = (HashMap::new(), None, 0);
        for row in 0..points.len() {
            let rate = traffic.rate_or_own(points, row, arrivals.rates[row]);
            arrivals.rates[row] = if rate < FAINTEST_RATE { FAINTEST_RATE } else { rate };
            let batches = traffic.batches(points, row);
            let regime = match traffic.shape(points, row) {
                Some(shape) if rate <= HIGHEST_RATE => Ok(shape.regime(arrivals.rates[row], batches).to_bits()),
                _ => Err(rate.is_nan()),
            };
            let key = (points.whole(traffic.traffic, row), batches.largest, batches.ratio.to_bits(), regime);
            let index = match last {
                Some((last_key, index)) if last_key == key => index,
                _ => *indices.entry(key).or_insert_with(|| arrivals.add_piece(row, &mut kept)),
            };
            last = Some((key, index));
            arrivals.piece_of_row.push(index);
        }
        arrivals
    }

    fn add_piece(&mut self, first_row: usize, kept: &mut usize) -> u32 {
        let piece = self.build(first_row);
        let size = piece.as_ref().map(|piece| piece.base.size()).map_err(|reason| *reason);
        *kept += 2 * size.map_or(0, Size::entries);
        self.pieces.push(Known { first_row, size, kept: piece.ok().filter(|_| *kept <= MAX_KEPT) });
        self.pieces.len() as u32 - 1
    }

    fn build(&self, row: usize) -> Result<Piece, &'static str> {
        let shape = self.traffic.shape(self.points, row).ok_or(NEEDS_RATE)?;
        shape.piece(within_limits(self.rates[row])?, self.traffic.batches(self.points, row))
    }

    /// An error says why the row is invalid. The other methods take valid rows only.
    pub fn size(&self, row: usize) -> Result<Size, &'static str> {
        self.pieces[self.piece_of_row[row] as usize].size
    }

    pub fn is_idle(&self, row: usize) -> bool {
        self.rates[row] == FAINTEST_RATE
    }

    pub fn piece(&self, row: usize) -> Cow<'_, Piece> {
        let known = &self.pieces[self.piece_of_row[row] as usize];
        match &known.kept {
            Some(piece) => Cow::Borrowed(piece),
            None => Cow::Owned(self.build(known.first_row).expect("it was built before, from the same row")),
        }
    }

    /// θ: the highest rate of events in any phase.
    pub fn fastest(&self, row: usize) -> f64 {
        let fastest_in = |piece: &Piece| {
            let (base, slope, excess) = (&piece.base.d[0], &piece.slope.d[0], self.rates[row] - piece.origin);
            (0..base.nrows()).map(|phase| -base[(phase, phase)] - excess * slope[(phase, phase)]).fold(0.0, f64::max)
        };
        // It is asked of every row, and moving a `Cow` this large would cost more than the rest.
        match &self.pieces[self.piece_of_row[row] as usize].kept {
            Some(piece) => fastest_in(piece),
            None => fastest_in(&self.piece(row)),
        }
    }

    /// Rows with the same number have the same [`Self::piece`].
    pub fn piece_number(&self, row: usize) -> u32 {
        self.piece_of_row[row]
    }

    fn share_a_piece(&self, one: usize, other: usize) -> bool {
        self.piece_of_row[one] == self.piece_of_row[other]
    }

    /// Splits a run of rows where the traffic steps or bends.
    pub fn smooth_runs(&self, run: Range<usize>) -> impl Iterator<Item = Range<usize>> {
        let mut start = run.start;
        self.piece_of_row[run].chunk_by(u32::eq).map(move |rows| {
            start += rows.len();
            start - rows.len()..start
        })
    }

    /// Sets `d` to D₀ … D_B, with a row in each lane. Returns λ.
    #[inline(always)]
    pub fn gather<S: Simd, M: Matrix<S>>(&self, simd: S, rows: &[usize], d: &mut [M]) -> Real<S> {
        let rate = Real::gather(simd, rows, |row| self.rates[row]);
        let indices = Real::gather(simd, rows, |row| f64::from(self.piece_of_row[row]));
        for (lane, &row) in rows.iter().enumerate() {
            if rows[..lane].iter().any(|&earlier| self.share_a_piece(earlier, row)) {
                continue;
            }
            let (piece, lanes) = (self.piece(row), indices.equals(f64::from(self.piece_of_row[row])));
            let excess = (rate - piece.origin).max(0.0);
            for ((matrix, base), slope) in d.iter_mut().zip(&piece.base.d).zip(&piece.slope.d) {
                let phases = matrix.phases();
                let (base, slope) = (&base.as_slice()[..phases * phases], &slope.as_slice()[..phases * phases]);
                for to in 0..phases {
                    for from in 0..phases {
                        let value = excess.mul_add(slope[to * phases + from], base[to * phases + from]);
                        matrix.set(from, to, lanes.select(value, matrix.at(from, to)));
                    }
                }
            }
        }
        rate
    }

    /// What an idle source gives only because it is solved at [`FAINTEST_RATE`] becomes zero.
    #[inline(always)]
    pub fn without_faint_traces<S: Simd>(rate: Real<S>, value: Real<S>) -> Real<S> {
        (rate.le(FAINTEST_RATE) & value.lt(1e-40)).select(0.0, value)
    }
}
