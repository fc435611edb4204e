//! The points that no other beats, kept as points come. In each coordinate, lower is better.

use std::cmp::Ordering;

/// The most points in a leaf of the tree.
const LEAF: usize = 16;
/// Points wait until they are this many, and three for each that was kept, so that the pruning costs n log n in all.
const MIN_WAITING: usize = 1024;

/// Whether `one` is nowhere worse than `other`, and somewhere better.
fn beats(one: &[f64], other: &[f64]) -> bool {
    one.iter().zip(other).all(|(one, other)| one <= other) && one != other
}

pub(super) struct Front {
    width: usize,
    /// The coordinates of one point after another, and each point's row.
    points: Vec<f64>,
    rows: Vec<u64>,
    /// How many were left by the last pruning.
    kept: usize,
}

/// A k-d tree. Node n has the children 2n and 2n + 1, which halve its stretch of an order of the points.
struct Tree<'a> {
    front: &'a Front,
    /// For each node, the lowest of each coordinate. If that corner does not beat a point, nothing in the node does.
    corners: Vec<f64>,
}

impl Front {
    pub fn new(width: usize) -> Self {
        Self { width, points: Vec::new(), rows: Vec::new(), kept: 0 }
    }

    pub fn add(&mut self, row: u64, point: impl Iterator<Item = f64>) {
        self.points.extend(point);
        self.rows.push(row);
        if self.rows.len() >= 4 * self.kept + MIN_WAITING {
            self.prune();
        }
    }

    /// In the order in which they came.
    pub fn into_rows(mut self) -> Vec<u64> {
        self.prune();
        self.rows
    }

    fn point(&self, index: usize) -> &[f64] {
        &self.points[index * self.width..][..self.width]
    }

    fn prune(&mut self) {
        let mut order: Vec<usize> = (0..self.rows.len()).collect();
        let nodes = 2 * order.len().div_ceil(LEAF).next_power_of_two();
        let mut tree = Tree { front: self, corners: vec![f64::INFINITY; nodes * self.width] };
        tree.build(1, &mut order);
        let kept: Vec<usize> = (0..order.len()).filter(|&index| !tree.beats(1, &order, self.point(index))).collect();
        self.points = kept.iter().flat_map(|&index| self.point(index)).copied().collect();
        self.rows = kept.iter().map(|&index| self.rows[index]).collect();
        self.kept = kept.len();
    }
}

impl Tree<'_> {
    fn build(&mut self, node: usize, order: &mut [usize]) {
        let (front, width) = (self.front, self.front.width);
        if order.len() <= LEAF {
            for (axis, lowest) in self.corners[node * width..][..width].iter_mut().enumerate() {
                *lowest = order.iter().map(|&index| front.point(index)[axis]).fold(*lowest, f64::min);
            }
            return;
        }
        // The other axes break ties, so that one which hardly varies does not waste a split.
        let first = node.ilog2() as usize % width;
        order.select_nth_unstable_by(order.len() / 2, |&one, &other| {
            let mut orders =
                (first..width).chain(0..first).map(|axis| front.point(one)[axis].total_cmp(&front.point(other)[axis]));
            orders.find(|order| order.is_ne()).unwrap_or(Ordering::Equal)
        });
        let (lower, upper) = order.split_at_mut(order.len() / 2);
        self.build(2 * node, lower);
        self.build(2 * node + 1, upper);
        for axis in 0..width {
            let [lower, upper] = [2 * node, 2 * node + 1].map(|child| self.corners[child * width + axis]);
            self.corners[node * width + axis] = lower.min(upper);
        }
    }

    /// Whether any point of a node beats `point`.
    fn beats(&self, node: usize, order: &[usize], point: &[f64]) -> bool {
        if !beats(&self.corners[node * point.len()..][..point.len()], point) {
            return false;
        } else if order.len() <= LEAF {
            return order.iter().any(|&index| beats(self.front.point(index), point));
        }
        let (lower, upper) = order.split_at(order.len() / 2);
        self.beats(2 * node, lower, point) || self.beats(2 * node + 1, upper, point)
    }
}
