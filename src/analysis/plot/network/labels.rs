//! Where a node's name goes: on the side of it that is least covered.

/// Above comes first, and wins a tie.
const SIDES: [[f64; 2]; 8] =
    [[0.0, -1.0], [0.0, 1.0], [1.0, 0.0], [-1.0, 0.0], [1.0, -1.0], [-1.0, -1.0], [1.0, 1.0], [-1.0, 1.0]];

/// A rectangle on the canvas.
#[derive(Clone, Copy)]
pub(super) struct Patch {
    pub centre: [f64; 2],
    /// Half its width and height.
    pub reach: [f64; 2],
}

/// A line, and how far its ink reaches to either side.
pub(super) struct Stroke {
    pub ends: [[f64; 2]; 2],
    pub reach: f64,
}

impl Patch {
    pub fn corners(&self) -> [[f64; 2]; 2] {
        [-1.0, 1.0].map(|side| [0, 1].map(|axis| self.centre[axis] + side * self.reach[axis]))
    }

    fn area_shared_with(&self, other: &Self) -> f64 {
        let ([low, high], [other_low, other_high]) = (self.corners(), other.corners());
        (0..2).map(|axis| (high[axis].min(other_high[axis]) - low[axis].max(other_low[axis])).max(0.0)).product()
    }

    /// Roughly the area of a stroke that lies within it.
    fn area_under(&self, &Stroke { ends: [from, to], reach }: &Stroke) -> f64 {
        let [low, high] = Self { reach: self.reach.map(|own| own + reach), ..*self }.corners();
        // In shares of the stroke. One that is level with an axis gets infinite bounds from it.
        let (mut enters, mut leaves) = (0.0_f64, 1.0_f64);
        for axis in 0..2 {
            let [one, other] = [low, high].map(|edge| (edge[axis] - from[axis]) / (to[axis] - from[axis]));
            (enters, leaves) = (enters.max(one.min(other)), leaves.min(one.max(other)));
        }
        (leaves - enters).max(0.0) * (to[0] - from[0]).hypot(to[1] - from[1]) * reach
    }
}

/// What names must keep clear of.
pub(super) struct Page {
    pub canvas: Patch,
    pub strokes: Vec<Stroke>,
    /// The nodes, and the names so far.
    pub taken: Vec<Patch>,
}

impl Page {
    /// Takes a place for a name of this `reach`, at `distance` from a node's centre.
    pub fn place(&mut self, node: [f64; 2], distance: f64, reach: [f64; 2]) -> Patch {
        let beside = |side: [f64; 2]| {
            let gap = distance / side[0].hypot(side[1]);
            Patch { centre: [0, 1].map(|axis| node[axis] + side[axis] * (gap + reach[axis])), reach }
        };
        let covered = |patch: &Patch| {
            let cut_off = patch.area_shared_with(patch) - patch.area_shared_with(&self.canvas);
            let hidden: f64 = self.taken.iter().map(|other| patch.area_shared_with(other)).sum();
            let crossed: f64 = self.strokes.iter().map(|stroke| patch.area_under(stroke)).sum();
            // A name can be read across a line, but not off the canvas or under another.
            (10.0 * (cut_off + hidden) + crossed) as u64
        };
        let best = SIDES.map(beside).into_iter().min_by_key(covered).expect("there are sides");
        self.taken.push(best);
        best
    }
}
