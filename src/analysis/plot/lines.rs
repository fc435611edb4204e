//! Lines by group, or dots where the rows of a group do not form a line.

use plotters::coord::Shift;
use plotters::prelude::*;

use super::marks::Marks;
use super::{Frame, is_same_group};
use crate::analysis::canvas::{Drawn, PALETTE, Pen, Picture};
use crate::analysis::scale::Scale;
use crate::error::{Result, shortened};
use crate::reader::RESULT;

const LINE_BINS: usize = 2000;
const DOT_BINS: (usize, usize) = (280, 180);
/// A path that wanders is cut off at this many visible moves.
const LONGEST_PATH: usize = 200_000;
/// Lines with no more points than this get a mark on each.
const MAX_MARKED: usize = 30;
/// So few dots are drawn larger than their cells.
const MAX_ROUND_DOTS: usize = 500;
const BISTABLE: RGBColor = RGBColor(120, 120, 120);

/// A point of a line. A NaN `y` is a gap.
#[derive(Clone, Copy)]
struct Vertex {
    x: f64,
    y: f64,
    /// The ends of its 95 % interval, or NaN.
    interval: [f64; 2],
    bistable: bool,
}

#[derive(Clone, Default)]
struct Group {
    label: String,
    path: Vec<Vertex>,
    /// Opposite corners.
    dots: Vec<([(f64, f64); 2], bool)>,
}

impl Group {
    fn has_intervals(&self) -> bool {
        self.path.iter().any(|vertex| !vertex.interval[1].is_nan())
    }
}

pub(super) struct Lines<'a> {
    frame: &'a Frame<'a>,
    scales: (Scale, Scale),
    groups: Vec<Group>,
    marks: Marks,
}

impl<'a> Lines<'a> {
    fn new(frame: &'a Frame<'a>) -> Result<Self> {
        let label = |first: &Vec<f64>| {
            let setting = |&by: &usize| {
                let series = &frame.source.series[by];
                let value = series.show(first[by]);
                if series.name == RESULT { value } else { format!("{} = {value}", shortened(&series.name)) }
            };
            frame.by.iter().map(setting).collect::<Vec<_>>().join(", ")
        };
        let groups = frame.groups.iter().map(|first| Group { label: label(first), ..Group::default() }).collect();
        let scales = (frame.scale(0).padded(0.02), frame.scale(1).padded(0.03));
        Ok(Self { frame, marks: Marks::find(frame, &scales)?, scales, groups })
    }

    fn for_each(frame: &Frame, mut visit: impl FnMut(usize, Vertex)) -> Result<()> {
        frame.source.for_each(|row| {
            let vertex = Vertex {
                x: frame.axes[0].coordinate(row),
                y: frame.axes[1].coordinate(row),
                interval: frame.axes[1].interval(row, frame.interval),
                bistable: frame.is_bistable(row),
            };
            if let (Some(group), false) = (frame.group_of(row), vertex.x.is_nan()) {
                visit(group, vertex);
            }
            Ok(())
        })
    }

    /// Joins the rows in order of x; or, when x is itself a result, in the order of the rows.
    pub fn trace(frame: &'a Frame<'a>, in_row_order: bool) -> Result<Self> {
        let mut lines = Self::new(frame)?;
        let (x, y) = &lines.scales;
        if in_row_order {
            let pixel = |vertex: &Vertex| (x.bin(vertex.x, LINE_BINS), y.bin(vertex.y, LINE_BINS), vertex.bistable);
            let mut overflowed = false;
            Self::for_each(frame, |group, vertex| {
                let path = &mut lines.groups[group].path;
                overflowed |= path.len() == LONGEST_PATH;
                if !overflowed && path.last().is_none_or(|last| pixel(last) != pixel(&vertex)) {
                    path.push(vertex);
                }
            })?;
            return if overflowed { Self::dots(frame) } else { Ok(lines) };
        }
        // The lowest and highest row in each bin keep every spike and jump that a pixel can show.
        let mut bins = vec![vec![None::<[Vertex; 2]>; LINE_BINS]; lines.groups.len()];
        Self::for_each(frame, |group, vertex| {
            let [low, high] = bins[group][x.bin(vertex.x, LINE_BINS)].get_or_insert([vertex; 2]);
            *low = if vertex.y < low.y || low.y.is_nan() { vertex } else { *low };
            *high = if vertex.y > high.y || high.y.is_nan() { vertex } else { *high };
        })?;
        for (group, bins) in lines.groups.iter_mut().zip(bins) {
            group.path = bins.into_iter().flatten().flatten().collect();
            group.path.sort_by(|a, b| a.x.total_cmp(&b.x));
            group.path.dedup_by(|a, b| (a.x, a.y) == (b.x, b.y));
        }
        Ok(lines)
    }

    pub fn dots(frame: &'a Frame<'a>) -> Result<Self> {
        let mut lines = Self::new(frame)?;
        let ((x, y), (columns, rows)) = (&lines.scales, DOT_BINS);
        // Each cell holds whether any row in it is bistable.
        let mut cells = vec![vec![None::<bool>; columns * rows]; lines.groups.len()];
        Self::for_each(frame, |group, vertex| {
            if !vertex.y.is_nan() {
                *cells[group][x.bin(vertex.x, columns) * rows + y.bin(vertex.y, rows)].get_or_insert(false) |=
                    vertex.bistable;
            }
        })?;
        let corner = |column: usize, row: usize| (x.at(column as f64 / columns as f64), y.at(row as f64 / rows as f64));
        for (group, cells) in lines.groups.iter_mut().zip(cells) {
            for (column, cells) in cells.chunks(rows).enumerate() {
                let mut row = 0;
                for run in cells.chunk_by(PartialEq::eq) {
                    group.dots.extend(
                        run[0].map(|bistable| ([corner(column, row), corner(column + 1, row + run.len())], bistable)),
                    );
                    row += run.len();
                }
            }
        }
        Ok(lines)
    }

    /// Whether these are two results, of which one has intervals and the other has none.
    fn is_model_over_simulation(&self) -> bool {
        let simulated = self.groups.iter().filter(|group| group.has_intervals()).count();
        let is_split = self.frame.by.last().is_some_and(|&last| self.frame.source.series[last].name == RESULT);
        is_split && self.frame.source.stored.members().len() == 2 && (1..self.groups.len()).contains(&simulated)
    }

    /// A model's line and its simulation share a colour.
    fn colour(&self, group: usize) -> RGBColor {
        let by = &self.frame.by[..self.frame.by.len() - usize::from(self.is_model_over_simulation())];
        let changes =
            |groups: &[Vec<f64>]| groups.array_windows().filter(|[one, next]| !is_same_group(by, one, next)).count();
        let group = changes(&self.frame.groups[..=group]);
        match changes(&self.frame.groups) + 1 {
            count if count <= PALETTE.len() => PALETTE[group],
            count => ViridisRGB::get_color(0.9 * group as f64 / (count - 1) as f64),
        }
    }

    /// The corner with the fewest points in it.
    fn free_corner(&self) -> SeriesLabelPosition {
        let mut crowding = [0; 4];
        let points = self.groups.iter().flat_map(|group| {
            group.path.iter().map(|vertex| (vertex.x, vertex.y)).chain(group.dots.iter().map(|dot| dot.0[0]))
        });
        for (x, y) in points.map(|(x, y)| (self.scales.0.share(x) - 0.5, self.scales.1.share(y) - 0.5)) {
            crowding[2 * usize::from(y < 0.0) + usize::from(x > 0.0)] += usize::from(x.abs() > 0.25 && y.abs() > 0.2);
        }
        use SeriesLabelPosition::{LowerLeft, LowerRight, UpperLeft, UpperRight};
        let corners = [UpperLeft, UpperRight, LowerLeft, LowerRight].into_iter().zip(crowding);
        corners.min_by_key(|(_, crowding)| *crowding).map_or(UpperLeft, |(corner, _)| corner)
    }
}

impl Picture for Lines<'_> {
    fn draw<B: DrawingBackend>(&self, area: &DrawingArea<B, Shift>, pen: Pen) -> Drawn<B> {
        let captions = (self.frame.caption(0), self.frame.caption(1));
        let mut chart = pen.chart(area, &self.frame.title, self.scales.clone(), (&captions.0, &captions.1), 80)?;
        let at = |vertex: &Vertex| (vertex.x, vertex.y);
        let (mut any_bistable, is_overlay) = (false, self.is_model_over_simulation());
        for (index, group) in self.groups.iter().enumerate() {
            let colour = self.colour(index);
            for band in group.path.split(|vertex| !vertex.bistable || vertex.y.is_nan()).filter(|band| !band.is_empty())
            {
                let (from, to) = band.iter().fold((f64::INFINITY, f64::NEG_INFINITY), |(from, to), vertex| {
                    (from.min(vertex.x), to.max(vertex.x))
                });
                chart.draw_series([Rectangle::new(
                    [(from, self.scales.1.from), (to, self.scales.1.to)],
                    BISTABLE.mix(0.14).filled(),
                )])?;
                chart.draw_series([PathElement::new(
                    band.iter().map(at).collect::<Vec<_>>(),
                    colour.stroke_width(pen.px(6)),
                )])?;
                chart.draw_series(
                    [band[0], band[band.len() - 1]].iter().map(|end| Circle::new(at(end), pen.px(3), colour.filled())),
                )?;
                any_bistable = true;
            }
            // Over a simulation's points, the model is a bare line.
            let (is_points, is_few) = (is_overlay && group.has_intervals(), group.path.len() <= MAX_MARKED);
            let marks = group.path.iter().filter(|vertex| (is_points || (is_few && !is_overlay)) && !vertex.y.is_nan());
            chart.draw_series(marks.map(|vertex| Circle::new(at(vertex), pen.px(3), colour.filled())))?;
            let stroke = colour.mix(if is_few { 1.0 } else { 0.4 }).stroke_width(pen.px(if is_few { 2 } else { 1 }));
            let bars = group.path.iter().filter(|vertex| !vertex.interval[1].is_nan()).map(|vertex| {
                // On a logarithmic axis, an interval that reaches zero has no lower end.
                let [low, high] = vertex.interval.map(|end| end.max(self.scales.1.from));
                PathElement::new([(vertex.x, low), (vertex.x, high)], stroke)
            });
            chart.draw_series(bars)?;
            any_bistable |= group.dots.iter().any(|(_, bistable)| *bistable);
            let fill = |bistable| if bistable { BISTABLE } else { colour }.mix(0.75).filled();
            chart.draw_series(group.dots.iter().map(|&(corners, bistable)| Rectangle::new(corners, fill(bistable))))?;
            let round = |&([from, to], bistable): &([(f64, f64); 2], bool)| {
                Circle::new(((from.0 + to.0) / 2.0, (from.1 + to.1) / 2.0), pen.px(3), fill(bistable))
            };
            chart.draw_series(group.dots.iter().filter(|_| group.dots.len() <= MAX_ROUND_DOTS).map(round))?;

            let pieces = group.path.split(|vertex| vertex.y.is_nan()).filter(|piece| piece.len() > 1 && !is_points);
            let line = chart.draw_series(pieces.map(|piece| {
                PathElement::new(piece.iter().map(at).collect::<Vec<_>>(), colour.stroke_width(pen.px(2)))
            }))?;
            if is_points {
                line.label(&group.label)
                    .legend(move |(x, y)| Circle::new((x + pen.px(9) as i32, y), pen.px(3), colour.filled()));
            } else if !group.label.is_empty() {
                line.label(&group.label).legend(move |at| pen.swatch(at, colour.filled()));
            }
        }
        if any_bistable {
            chart
                .draw_series(None::<Circle<(f64, f64), u32>>)?
                .label("bistable")
                .legend(move |at| pen.swatch(at, BISTABLE.mix(0.4).filled()));
        }
        self.marks.draw(&mut chart, &self.scales.0, pen)?;
        if any_bistable || !self.frame.by.is_empty() || !self.marks.is_empty() {
            pen.legend(&mut chart, self.free_corner())
        } else {
            Ok(())
        }
    }
}
