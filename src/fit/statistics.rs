//! A trace's own descriptors, to hold beside those of a fit.

use crate::input::Recording;

/// A variance over fewer windows than this is too noisy to show.
const MIN_WINDOWS: usize = 20;
/// The shortest window of the variance-time line, in mean gaps. Below it the gaps' own shape dominates.
const SHORTEST_WINDOW_GAPS: usize = 16;
const MIN_SCALES: usize = 4;

/// NaN stands where the trace is too short or too regular to tell.
pub(super) struct Statistics {
    pub arrival_rate: f64,
    pub batch_rate: f64,
    pub batch_mean: f64,
    pub interarrival_scv: f64,
    pub lag1_correlation: f64,
    pub idc_1s: f64,
    pub hurst: f64,
}

impl Statistics {
    pub fn of(trace: &Recording) -> Self {
        let (seconds, count) = (trace.seconds(), trace.gaps.len() as f64);
        let deviation = |gap: f64| gap * count / seconds - 1.0;
        let scv = trace.gaps.iter().map(|&gap| deviation(gap).powi(2)).sum::<f64>() / count;
        let covariance = trace.gaps.windows(2).map(|pair| deviation(pair[0]) * deviation(pair[1])).sum::<f64>() / count;
        // Gaps that differ by rounding alone have no correlation to speak of.
        let varies = scv > 1e-18;
        let idc = |(mean, variance): (f64, f64)| variance / mean;
        Self {
            arrival_rate: trace.frames() / seconds,
            batch_rate: count / seconds,
            batch_mean: trace.frames() / count,
            interarrival_scv: if varies { scv } else { 0.0 },
            lag1_correlation: if varies { covariance / scv } else { f64::NAN },
            idc_1s: frames_in_windows(trace, 1.0).map_or(f64::NAN, idc),
            hurst: if varies { hurst(trace) } else { f64::NAN },
        }
    }
}

/// The mean and variance of the frames in whole windows of `width` seconds.
fn frames_in_windows(trace: &Recording, width: f64) -> Option<(f64, f64)> {
    let windows = (trace.seconds() / width).floor();
    if windows < MIN_WINDOWS as f64 {
        return None;
    }
    // Only the windows that hold a frame are listed, as a sparse trace may span any number.
    let (mut time, mut occupied) = (0.0, Vec::<(f64, f64)>::new());
    for (gap, &batch) in trace.gaps.iter().zip(&trace.batches) {
        time += gap;
        let window = (time / width).floor();
        match occupied.last_mut() {
            _ if window >= windows => break,
            Some((last, frames)) if *last == window => *frames += f64::from(batch),
            _ => occupied.push((window, f64::from(batch))),
        }
    }
    let mean = occupied.iter().map(|(_, frames)| frames).sum::<f64>() / windows;
    let squares: f64 = occupied.iter().map(|(_, frames)| (frames - mean).powi(2)).sum();
    Some((mean, (squares + (windows - occupied.len() as f64) * mean * mean) / (windows - 1.0)))
}

/// The variance-time estimate: the variance of the frames in a window grows as its width to the power 2H.
fn hurst(trace: &Recording) -> f64 {
    let shortest = SHORTEST_WINDOW_GAPS as f64 * trace.seconds() / trace.gaps.len() as f64;
    let log_variance = |octave| Some(frames_in_windows(trace, shortest * 2f64.powi(octave))?.1.log2());
    let line: Vec<f64> = (0..).map_while(log_variance).collect();
    if line.len() < MIN_SCALES {
        return f64::NAN;
    }
    let centred = |octave: usize| octave as f64 - (line.len() - 1) as f64 / 2.0;
    let rise: f64 = line.iter().enumerate().map(|(octave, value)| centred(octave) * value).sum();
    let run: f64 = (0..line.len()).map(|octave| centred(octave).powi(2)).sum();
    rise / run / 2.0
}
