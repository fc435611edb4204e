//! Painting a network: plain links first, then the coloured hops, the nodes and their names.

use std::collections::BTreeMap;

use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::labels::{Page, Patch, Stroke};
use crate::analysis::canvas::{Drawn, Pen, Picture};
use crate::analysis::plot::colours::{self, COLOURS};
use crate::analysis::scale::Scale;
use crate::error::shortened;
use crate::models::network::diagram::{Arrangement, Diagram, Hop};

const PLAIN: RGBColor = RGBColor(200, 200, 200);
const OUTLINE: RGBColor = RGBColor(34, 34, 34);
/// In pixels: around the network, and at its sides for the names.
const MARGIN: [f64; 2] = [70.0, 40.0];
const RADII: [f64; 2] = [2.0, 10.0];
/// With more nodes than this, their names would cover each other.
const MAX_NAMED: usize = 100;

/// One column's coordinates on its colour scale. NaN for a node that has none.
pub(super) struct Shading {
    pub caption: String,
    pub scale: Scale,
    pub nodes: Vec<f64>,
    pub hops: BTreeMap<Hop, f64>,
}

impl Shading {
    fn colour(&self, coordinate: f64) -> RGBColor {
        if coordinate.is_nan() { PLAIN } else { colours::of_level(self.scale.bin(coordinate, COLOURS)) }
    }
}

pub(super) struct Drawing<'a> {
    pub diagram: &'a Diagram,
    pub places: Vec<[f64; 2]>,
    /// The last is that of the links, and if `colours_nodes` the first is that of the nodes.
    pub shadings: Vec<Shading>,
    pub colours_nodes: bool,
    pub title: String,
}

fn pixel([x, y]: [f64; 2]) -> (i32, i32) {
    (x.round() as i32, y.round() as i32)
}

impl Drawing<'_> {
    /// The nodes' centres on a canvas. A mesh keeps its proportions, and a tree fills the room.
    fn centres(&self, (width, height): (u32, u32), unit: f64) -> Vec<[f64; 2]> {
        let size = [width, height].map(f64::from);
        let bound = |axis: usize, pick: fn(f64, f64) -> f64| self.places.iter().map(|at| at[axis]).fold(f64::NAN, pick);
        let (low, high) = ([0, 1].map(|axis| bound(axis, f64::min)), [0, 1].map(|axis| bound(axis, f64::max)));
        let mut zoom = [0, 1].map(|axis| (size[axis] - 2.0 * unit * MARGIN[axis]).max(unit) / (high[axis] - low[axis]));
        if matches!(self.diagram.arrangement, Arrangement::Positions(_)) {
            zoom = [zoom[0].min(zoom[1]); 2];
        }
        let zoom = [zoom[0], -zoom[1]].map(|zoom| if zoom.is_finite() { zoom } else { 0.0 });
        let centre = |at: &[f64; 2]| {
            [0, 1].map(|axis| 0.5 * size[axis] + zoom[axis] * (at[axis] - 0.5 * low[axis] - 0.5 * high[axis]))
        };
        self.places.iter().map(centre).collect()
    }

    fn draw_network<B: DrawingBackend>(&self, area: &DrawingArea<B, Shift>, pen: Pen) -> Drawn<B> {
        let (diagram, unit) = (self.diagram, f64::from(pen.px(1)));
        let centres = self.centres(area.dim_in_pixel(), unit);
        let radius = unit * (80.0 / (centres.len() as f64).sqrt()).clamp(RADII[0], RADII[1]);
        for link in &diagram.links {
            area.draw(&PathElement::new(link.map(|node| pixel(centres[node])), PLAIN.stroke_width(pen.px(1))))?;
        }
        if let Some(shading) = self.shadings.last() {
            for (hop, &value) in &shading.hops {
                draw_hop(area, [centres[hop.from], centres[hop.to]], hop.is_one_way, radius, shading.colour(value))?;
            }
        }
        let of_nodes = self.shadings.first().filter(|_| self.colours_nodes);
        for (node, &[x, y]) in centres.iter().enumerate() {
            let (at, is_down) = (pixel([x, y]), diagram.are_down[node]);
            let fill =
                if is_down { WHITE } else { of_nodes.map_or(PLAIN, |shading| shading.colour(shading.nodes[node])) };
            area.draw(&Circle::new(at, radius as u32, fill.filled()))?;
            area.draw(&Circle::new(at, radius as u32, OUTLINE.stroke_width(pen.px(1))))?;
        }
        if centres.len() <= MAX_NAMED { self.draw_names(area, pen, &centres, radius) } else { Ok(()) }
    }

    fn draw_names<B: DrawingBackend>(
        &self,
        area: &DrawingArea<B, Shift>,
        pen: Pen,
        centres: &[[f64; 2]],
        radius: f64,
    ) -> Drawn<B> {
        let (diagram, unit) = (self.diagram, f64::from(pen.px(1)));
        let half = |(width, height): (u32, u32)| [width, height].map(|length| 0.5 * f64::from(length));
        let stroke = |ends: [usize; 2], reach| Stroke { ends: ends.map(|node| centres[node]), reach };
        let hops = self.shadings.last().into_iter().flat_map(|shading| shading.hops.keys());
        let hops = hops.map(|hop| stroke([hop.from, hop.to], if hop.is_one_way { 0.8 } else { 0.3 } * radius));
        let mut page = Page {
            canvas: Patch { centre: half(area.dim_in_pixel()), reach: half(area.dim_in_pixel()) },
            strokes: diagram.links.iter().map(|&link| stroke(link, unit)).chain(hops).collect(),
            taken: centres.iter().map(|&centre| Patch { centre, reach: [radius; 2] }).collect(),
        };
        let font = pen.font(14).pos(Pos::new(HPos::Center, VPos::Center));
        for (node, &centre) in centres.iter().enumerate() {
            let name = shortened(&diagram.names[node]) + if diagram.are_down[node] { " (down)" } else { "" };
            let patch = page.place(centre, radius + 5.0 * unit, half(area.estimate_text_size(&name, &font)?));
            // Among many links no side is free, and those behind the name are faded.
            area.draw(&Rectangle::new(patch.corners().map(pixel), WHITE.mix(0.75).filled()))?;
            area.draw_text(&name, &font, pixel(patch.centre))?;
        }
        Ok(())
    }
}

/// A hop in one direction is an arrow that keeps to its right, so that the way back has room beside it.
fn draw_hop<B: DrawingBackend>(
    area: &DrawingArea<B, Shift>,
    [from, to]: [[f64; 2]; 2],
    is_one_way: bool,
    radius: f64,
    colour: RGBColor,
) -> Drawn<B> {
    let (length, style) = ((to[0] - from[0]).hypot(to[1] - from[1]), colour.stroke_width((0.4 * radius).ceil() as u32));
    if !is_one_way || length < 4.0 * radius {
        return area.draw(&PathElement::new([from, to].map(pixel), style));
    }
    let [x, y] = [0, 1].map(|axis| (to[axis] - from[axis]) / length * radius);
    // In radii: back from an end, and to the right.
    let near =
        |end: [f64; 2], back: f64, right: f64| pixel([end[0] - back * x - right * y, end[1] - back * y + right * x]);
    area.draw(&PathElement::new([near(from, 0.0, 0.5), near(to, 2.0, 0.5)], style))?;
    area.draw(&Polygon::new([near(to, 1.0, 0.5), near(to, 2.3, 0.0), near(to, 2.3, 1.0)], colour.filled()))
}

impl Picture for Drawing<'_> {
    fn draw<B: DrawingBackend>(&self, area: &DrawingArea<B, Shift>, pen: Pen) -> Drawn<B> {
        let mut rest = if self.title.is_empty() { area.clone() } else { area.titled(&self.title, pen.font(21))? };
        for shading in self.shadings.iter().rev() {
            let bar_area;
            (rest, bar_area) = colours::split_off_bar(&rest, pen);
            colours::draw_bar(&bar_area, pen, &shading.scale, &shading.caption, "")?;
        }
        self.draw_network(&rest, pen)
    }
}
