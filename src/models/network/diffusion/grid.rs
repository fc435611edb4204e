//! The whole state of a queue on a grid of finite elements, for rates that change with time.
//!
//! A state is p₀, p_N, and then each element's modes. The method is Galerkin's, on
//! d/dt E[v(X)] = ∫(βf − αf′/2)v′ + λp₀(v(1) − v(0)) + μp_N(v(N − 1) − v(N)).
//! The test functions include 1 and x, so it keeps the total probability and the balance of frames exactly.

use super::element::{Element, MODES, Modes, mass_below, point_masses};
use super::process::{Occupancy, Process, distribution};
use crate::models::network::{Failure, Solved};

const MAX_ELEMENTS: usize = 20_000;
/// Points nearer than this share a vertex.
const NARROWEST: f64 = 1e-7;

/// The sharpest features that a grid must hold.
#[derive(Clone, Copy)]
pub struct Detail {
    /// The largest |z|.
    pub steepness: f64,
    /// The least α·t between a change and a reading.
    pub spread: f64,
}

impl Detail {
    /// The width of an element at some distance from a barrier or a jump's target.
    fn width(self, distance: f64, level: u32) -> f64 {
        let layer = (3.0 / self.steepness).min(3.0 * self.spread.sqrt()).clamp(10.0 * NARROWEST, 0.5);
        // A front that has drifted this far has spread by √(2·distance/z).
        let front = 5.0 * (2.0 * distance / self.steepness).sqrt();
        (2.0 * distance).min(front).max(layer) / 1.5f64.powi(level as i32)
    }
}

pub struct Grid {
    vertices: Vec<f64>,
    /// The vertices at 1, at N − 1 and at the starting length.
    marks: [usize; 3],
}

/// Room for a step's working.
#[derive(Default)]
pub struct Scratch {
    elements: Vec<Element>,
    /// At each vertex, the density left by the old state, by a unit jump to 1, and by one to N − 1.
    values: Vec<[f64; 3]>,
    factors: Vec<f64>,
}

fn modes_of(state: &[f64]) -> &[Modes] {
    state[2..].as_chunks().0
}

impl Grid {
    /// Each `level` makes the elements a third narrower.
    pub fn new(buffer: f64, start: f64, detail: Detail, level: u32) -> Solved<Self> {
        let mut anchors = vec![0.0, 1.0, buffer - 1.0, buffer];
        if anchors.iter().all(|anchor| (anchor - start).abs() > NARROWEST) {
            anchors.push(start);
        }
        anchors.sort_by(f64::total_cmp);
        anchors.dedup();
        let mut vertices = vec![0.0];
        for pair in anchors.windows(2) {
            let (half, mut reach, mut offsets) = (0.5 * (pair[1] - pair[0]), 0.0, Vec::new());
            while reach < half {
                offsets.push(reach);
                reach += detail.width(reach, level);
                if vertices.len() + 2 * offsets.len() > MAX_ELEMENTS {
                    let reason = format!("the queue's density needs more than the limit of {MAX_ELEMENTS} elements");
                    return Err(Failure::not_converged(reason));
                }
            }
            vertices.extend(offsets[1..].iter().chain([&reach]).map(|offset| pair[0] + offset * half / reach));
            vertices.extend(offsets.iter().rev().map(|offset| pair[1] - offset * half / reach));
        }
        let nearest = |length: f64| {
            let above = vertices.partition_point(|&vertex| vertex < length);
            above - usize::from(above > 0 && length - vertices[above - 1] < vertices[above] - length)
        };
        let marks = [1.0, buffer - 1.0, start].map(nearest);
        Ok(Self { vertices, marks })
    }

    pub fn elements(&self) -> usize {
        self.vertices.len() - 1
    }

    pub fn state_length(&self) -> usize {
        2 + MODES * self.elements()
    }

    pub fn buffer(&self) -> f64 {
        self.vertices[self.elements()]
    }

    /// All the probability at the starting length.
    pub fn first_state(&self) -> Vec<f64> {
        let mut state = vec![0.0; self.state_length()];
        let any = Process { load: 0.0, arrival_scv: 0.0, service_scv: 0.0, buffer: self.buffer() };
        self.solve(&any, 0.0, 1.0, &mut state, &mut Scratch::default());
        state
    }

    /// One implicit Euler step.
    pub fn step(&self, process: &Process, step: f64, state: &mut [f64], scratch: &mut Scratch) {
        self.solve(process, step, 0.0, state, scratch);
    }

    /// A step from `state` plus the probability `added` at the starting length.
    fn solve(&self, process: &Process, step: f64, added: f64, state: &mut [f64], scratch: &mut Scratch) {
        let Scratch { elements, values, factors } = scratch;
        let (shift, spread, last) = (step * process.drift(), step * process.variance(), self.elements());
        elements.clear();
        let cells = modes_of(state).iter().zip(self.vertices.windows(2));
        elements.extend(cells.map(|(modes, ends)| Element::condensed(modes, ends[1] - ends[0], shift, spread)));

        values.clear();
        values.resize(last + 1, [0.0; 3]);
        for (place, element) in elements.iter().enumerate() {
            values[place][0] += element.right_side[0];
            values[place + 1][0] += element.right_side[1];
        }
        values[self.marks[0]][1] = 1.0;
        values[self.marks[1]][2] = 1.0;
        values[self.marks[2]][0] += added;
        let on_barriers = [0, last].map(|vertex| std::mem::take(&mut values[vertex])[0]);
        solve_vertices(elements, values, factors);

        // The barriers' two equations, arranged as in `transient` so that a long step does not cancel.
        let to_empty = values[1].map(|value| -elements[0].matrix[0][1] * value);
        let to_full = values[last - 1].map(|value| -elements[last - 1].matrix[1][0] * value);
        let [mass_low, mass_high] = [1, 2].map(|source| {
            let inner = elements.windows(2).zip(&values[1..]);
            inner.map(|(pair, value)| (pair[0].mass[1] + pair[1].mass[0]) * value[source]).sum::<f64>()
        });
        let (jumps_up, jumps_down) = (step * process.load, step);
        let (cycle_low, cycle_high) = (1.0 + jumps_up * mass_low, 1.0 + jumps_down * mass_high);
        let (crossing_up, crossing_down) = (jumps_up * to_full[1], jumps_down * to_empty[2]);
        let (low, high) = (state[0] + on_barriers[0] + to_empty[0], state[1] + on_barriers[1] + to_full[0]);
        let determinant = cycle_low * cycle_high + cycle_low * crossing_down + cycle_high * crossing_up;
        state[0] = (low * cycle_high + crossing_down * (low + high)) / determinant;
        state[1] = (high * cycle_low + crossing_up * (low + high)) / determinant;

        let sources = [jumps_up * state[0], jumps_down * state[1]];
        let value = |vertex: usize| values[vertex][0] + sources[0] * values[vertex][1] + sources[1] * values[vertex][2];
        for (place, modes) in state[2..].as_chunks_mut().0.iter_mut().enumerate() {
            let width = self.vertices[place + 1] - self.vertices[place];
            *modes = elements[place].expanded(width, value(place), value(place + 1));
        }
    }

    pub fn occupancy(&self, state: &[f64]) -> Occupancy {
        let (mut between, mut moment) = (0.0, 0.0);
        for (modes, ends) in modes_of(state).iter().zip(self.vertices.windows(2)) {
            between += modes[0];
            moment += 0.5 * (ends[0] + ends[1]) * modes[0] + (ends[1] - ends[0]) * modes[1] / 6.0;
        }
        let [empty, full, between] = [state[0], state[1], between].map(|chance| chance.clamp(0.0, 1.0));
        Occupancy { empty, full, between, moment: moment.clamp(0.0, self.buffer()) }
    }

    pub fn distribution(&self, state: &[f64]) -> Solved<Vec<f64>> {
        let mass = |from: f64, to: f64| {
            let first = self.vertices.partition_point(|&vertex| vertex <= from) - 1;
            let cells = modes_of(state)[first..].iter().zip(self.vertices[first..].windows(2));
            let part = |(modes, ends): (&Modes, &[f64])| {
                let local = |length: f64| (2.0 * (length - ends[0]) / (ends[1] - ends[0]) - 1.0).clamp(-1.0, 1.0);
                mass_below(modes, local(to)) - mass_below(modes, local(from))
            };
            cells.take_while(|(_, ends)| ends[0] < to).map(part).sum()
        };
        distribution(&self.occupancy(state), self.buffer(), mass)
    }

    /// The state below N as (length, chance) pairs, for integrating smooth functions.
    pub fn point_masses(&self, state: &[f64]) -> Vec<(f64, f64)> {
        let mut masses = vec![(0.0, state[0])];
        for (modes, ends) in modes_of(state).iter().zip(self.vertices.windows(2)) {
            let placed = point_masses(modes).map(|(x, mass)| (ends[0] + 0.5 * (x + 1.0) * (ends[1] - ends[0]), mass));
            masses.extend(placed.filter(|(_, mass)| mass.abs() > 1e-11));
        }
        masses
    }
}

/// Thomas's algorithm on the inner vertices. The density is 0 at the barriers.
fn solve_vertices(elements: &[Element], values: &mut [[f64; 3]], factors: &mut Vec<f64>) {
    factors.clear();
    factors.push(0.0);
    for vertex in 1..elements.len() {
        let (left, right) = (elements[vertex - 1].matrix[1], elements[vertex].matrix[0]);
        let inverse = 1.0 / (left[1] + right[0] - left[0] * factors[vertex - 1]);
        factors.push(right[1] * inverse);
        values[vertex] =
            std::array::from_fn(|k| flushed((values[vertex][k] - left[0] * values[vertex - 1][k]) * inverse));
    }
    for vertex in (1..elements.len()).rev() {
        values[vertex] = std::array::from_fn(|k| flushed(values[vertex][k] - factors[vertex] * values[vertex + 1][k]));
    }
}

/// Far tails would otherwise decay into subnormal numbers, which are slow.
fn flushed(value: f64) -> f64 {
    if value.abs() < 1e-150 { 0.0 } else { value }
}
