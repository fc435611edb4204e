//! exp(D₀t) for every distinct gap t by uniformisation, and the derivative of the likelihood through them.
//!
//! With θ the fastest rate and P = I + D₀/θ, exp(D₀t) = e^(−θt)·exp(θtP). The gaps are sorted, so each matrix is
//! the one before times a short series in P; whole multiples of 1/θ come from repeated squares. The steps are
//! recorded, and running them backwards gives the convolution integrals of the E-step. No term is negative.

use super::rows::{Row, exponent_of, identity, total};
use crate::fit::options::MAX_PHASES;
use crate::simd::Simd;

/// A series stops at a term this small. With an argument up to 1, that is within `MAX_TERMS`.
const NEGLIGIBLE: f64 = 1e-16;
const MAX_TERMS: usize = 20;
/// A matrix is scaled back when its sum is this many powers of two from 1.
const WIDEST_EXPONENT: i64 = 16;

/// The index of a recorded matrix. The first are the powers of P, from I on.
pub(super) type Node = usize;
const IDENTITY: Node = 0;
const P: Node = 1;

#[derive(Clone, Copy)]
enum Factor {
    Node(Node),
    /// Σ (xP)^k/k!
    Series {
        x: f64,
        terms: usize,
    },
}

/// A recorded matrix: `scale · left · right`.
#[derive(Clone, Copy)]
struct Step {
    left: Node,
    right: Factor,
    scale: f64,
}

/// `M` is the number of phases where that is fixed at compile time, and else 0.
#[derive(Default)]
pub(super) struct Exponentials<const M: usize, const W: usize> {
    phases: usize,
    values: Vec<Row<W>>,
    /// The powers of two that have been taken out of each node.
    exponents: Vec<i64>,
    /// For each node after P.
    steps: Vec<Step>,
    /// The derivative of the log-likelihood by each node, transposed.
    adjoints: Vec<Row<W>>,
    /// exp(θtP) for each gap.
    pub of_gap: Vec<Node>,
}

impl<const M: usize, const W: usize> Exponentials<M, W> {
    #[inline(always)]
    pub fn phases(&self) -> usize {
        if M == 0 { self.phases } else { M }
    }

    #[inline(always)]
    pub fn matrix(&self, node: Node) -> &[Row<W>] {
        &self.values[node * self.phases()..][..self.phases()]
    }

    #[inline(always)]
    pub fn exponent(&self, node: Node) -> i64 {
        self.exponents[node]
    }

    #[inline(always)]
    pub fn adjoint(&mut self, node: Node) -> &mut [Row<W>] {
        let phases = self.phases();
        &mut self.adjoints[node * phases..][..phases]
    }

    /// `gaps` must be in rising order.
    #[inline(always)]
    pub fn record<S: Simd>(&mut self, simd: S, p: &[Row<W>], theta: f64, gaps: &[f64]) {
        self.phases = p.len();
        let phases = self.phases();
        self.values.clear();
        self.values.extend(identity(phases));
        self.values.extend_from_slice(p);
        self.exponents.clear();
        self.exponents.resize(P + 1, 0);
        self.steps.clear();
        self.of_gap.clear();

        let mut scratch = [Row::ZERO; W];
        for power in P..MAX_TERMS + phases {
            self.multiply(simd, power, Factor::Node(P), false, &mut scratch);
        }
        let unit = Factor::Series { x: 1.0, terms: MAX_TERMS + phases };
        let mut squares = vec![self.multiply(simd, IDENTITY, unit, true, &mut scratch)];
        let (mut node, mut reached) = (IDENTITY, 0.0);
        for &gap in gaps {
            let distance = theta * (gap - reached);
            let mut whole = distance as u64;
            let x = distance - whole as f64;
            while whole != 0 {
                let bit = whole.trailing_zeros() as usize;
                while squares.len() <= bit {
                    let last = squares[squares.len() - 1];
                    squares.push(self.multiply(simd, last, Factor::Node(last), true, &mut scratch));
                }
                node = self.multiply(simd, node, Factor::Node(squares[bit]), true, &mut scratch);
                whole &= whole - 1;
            }
            // In a short gap an entry that takes several jumps is tiny, and must still have its own digits.
            let terms = terms_for(x) + if theta * gap < 1.0 { phases } else { 0 };
            node = self.multiply(simd, node, Factor::Series { x, terms }, true, &mut scratch);
            self.of_gap.push(node);
            reached = gap;
        }
    }

    #[inline(always)]
    fn evaluate<S: Simd>(&self, simd: S, factor: Factor, matrix: &mut [Row<W>]) {
        let (first, x, terms) = match factor {
            Factor::Node(node) => (node, 0.0, 0),
            Factor::Series { x, terms } => (IDENTITY, x, terms),
        };
        matrix.copy_from_slice(self.matrix(first));
        let mut weight = 1.0;
        for (power, reciprocal) in (P..terms).zip(&RECIPROCALS[P..]) {
            weight *= x * reciprocal;
            for (sum, row) in matrix.iter_mut().zip(self.matrix(power)) {
                sum.add(simd, weight, row);
            }
        }
    }

    #[inline(always)]
    fn multiply<S: Simd>(
        &mut self,
        simd: S,
        left: Node,
        right: Factor,
        may_scale: bool,
        scratch: &mut [Row<W>; W],
    ) -> Node {
        let (phases, node) = (self.phases(), self.exponents.len());
        let factor = &mut scratch[..phases];
        self.evaluate(simd, right, factor);
        for i in 0..phases {
            let row = self.values[left * phases + i].times(simd, factor);
            self.values.push(row);
        }
        let (mut exponent, mut scale) = exponent_of(total(simd, self.matrix(node)));
        if may_scale && exponent.abs() > WIDEST_EXPONENT {
            for row in &mut self.values[node * phases..] {
                *row = row.scaled(simd, scale);
            }
        } else {
            (exponent, scale) = (0, 1.0);
        }
        let right_exponent = if let Factor::Node(right) = right { self.exponents[right] } else { 0 };
        self.exponents.push(self.exponents[left] + right_exponent + exponent);
        self.steps.push(Step { left, right, scale });
        node
    }

    #[inline(always)]
    pub fn clear_adjoints(&mut self) {
        self.adjoints.clear();
        self.adjoints.resize(self.values.len(), Row::ZERO);
    }

    /// Carries the gaps' adjoints back through the steps, and gives that of P.
    #[inline(always)]
    pub fn differentiate<S: Simd>(&mut self, simd: S) -> &[Row<W>] {
        let phases = self.phases();
        let (mut factor, mut own, mut of_factor) = ([Row::ZERO; W], [Row::ZERO; W], [Row::ZERO; W]);
        let (factor, own, of_factor) = (&mut factor[..phases], &mut own[..phases], &mut of_factor[..phases]);
        for index in (0..self.steps.len()).rev() {
            let Step { left, right, scale } = self.steps[index];
            for (own, row) in own.iter_mut().zip(self.adjoint(index + P + 1).iter()) {
                *own = row.scaled(simd, scale);
            }
            self.evaluate(simd, right, factor);
            for (target, row) in self.adjoint(left).iter_mut().zip(factor.iter()) {
                target.add(simd, 1.0, &row.times(simd, own));
            }
            for (target, row) in of_factor.iter_mut().zip(own.iter()) {
                *target = row.times(simd, self.matrix(left));
            }
            let (nodes, x) = match right {
                Factor::Node(node) => (node..node + 1, None),
                Factor::Series { x, terms } => (P..terms, Some(x)),
            };
            let mut weight = 1.0;
            for node in nodes {
                if let Some(x) = x {
                    weight *= x * RECIPROCALS[node];
                }
                for (target, row) in self.adjoint(node).iter_mut().zip(of_factor.iter()) {
                    target.add(simd, weight, row);
                }
            }
        }
        self.adjoint(P)
    }
}

/// 1/k, as a division would hold up every term.
const RECIPROCALS: [f64; MAX_TERMS + MAX_PHASES + 1] = {
    let mut reciprocals = [1.0; MAX_TERMS + MAX_PHASES + 1];
    let mut k = 1;
    while k < reciprocals.len() {
        reciprocals[k] = 1.0 / k as f64;
        k += 1;
    }
    reciprocals
};

#[inline(always)]
fn terms_for(x: f64) -> usize {
    let (mut terms, mut next) = (2, x * x / 2.0);
    while next > NEGLIGIBLE && terms < MAX_TERMS {
        terms += 1;
        next *= x * RECIPROCALS[terms];
    }
    terms
}
