//! How long a plan will take and how large its results will be, from a trial of a few batches.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use super::{Format, csv, parquet};
use crate::engine::Engine;
use crate::error::Result;

const MAX_TRIALS: u64 = 16;
const LONGEST_TRIAL: u64 = 1024;
const TIME_ALLOWED: Duration = Duration::from_millis(400);

pub(crate) struct Estimate {
    pub rows: f64,
    pub bytes: f64,
    pub seconds: f64,
}

impl Estimate {
    /// `begun` counts the points whose trial has started.
    pub fn measure(engine: &Engine, format: Format, begun: &AtomicU64) -> Result<Self> {
        let (points, encoder) = (engine.plan.points(), parquet::Encoder::new(engine.plan.schema())?);
        let longest = engine.batch_points().min(points).min(LONGEST_TRIAL);
        // A model that asks for small batches is slow.
        let first = if engine.plan.batch_points_for(u64::MAX) < 8 { 1 } else { 8 };
        let (mut length, mut tried, mut batches) = (longest.min(first), 0, Vec::new());
        let started = Instant::now();
        while tried < points.min(MAX_TRIALS * longest) && started.elapsed() < TIME_ALLOWED {
            // Multiples of the golden ratio spread evenly, and do not fall in step with any axis.
            let place = (0.5 + batches.len() as f64 * 0.618_033_988_749_895).fract();
            let start = (place * (points - length) as f64) as u64;
            begun.fetch_add(length, Relaxed);
            batches.push(engine.solve_range(start..start + length, 0..points)?.0);
            tried += length;
            // Trials lengthen only while they are quick, since one point can take seconds.
            if started.elapsed() < TIME_ALLOWED / 16 {
                length = longest.min(8 * length);
            }
        }
        batches.retain(|batch| batch.num_rows() > 0);
        let bytes = match format {
            Format::Csv | Format::StandardOutput => csv::rows(&batches).len(),
            Format::Parquet | Format::Dataset => {
                let mut file = parquet::ParquetFile::start(&encoder, std::io::sink(), "a trial")?;
                file.append(encoder.encode(&batches)?)?;
                file.end_row_group()?;
                file.bytes()
            }
        };
        let scale = points as f64 / tried as f64;
        let cores = (engine.threads() as u64).min(points.div_ceil(engine.batch_points()));
        Ok(Self {
            rows: scale * batches.iter().map(|batch| batch.num_rows()).sum::<usize>() as f64,
            bytes: scale * bytes as f64,
            seconds: scale * started.elapsed().as_secs_f64() / cores as f64,
        })
    }
}

pub(crate) fn bytes_text(count: f64) -> String {
    let units = ["B", "kB", "MB", "GB", "TB", "PB", "EB"];
    let unit = ((count.max(1.0).log10() / 3.0) as usize).min(units.len() - 1);
    format!("{:.1} {}", count / 1000f64.powi(unit as i32), units[unit])
}
