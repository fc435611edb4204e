//! A mesh or a LAN, with its nodes and links coloured by outputs.

mod drawing;
mod labels;
mod placing;

use std::collections::{BTreeMap, HashMap};
use std::path::Path;

use drawing::{Drawing, Shading};

use super::{Axis, NO_ROW_LEFT, Plot};
use crate::analysis::canvas::render;
use crate::analysis::factors::factors;
use crate::analysis::source::Source;
use crate::contract::Kind;
use crate::error::{Error, Location, Result, shortened};
use crate::models::network::diagram::{Diagram, Hop, Part};
use crate::plan::find_model;
use crate::reader::ResultReader;

/// The parameters that say what part of a network a row is about.
const SUBJECTS: [&str; 3] = ["node", "medium", "flow"];

/// One column, and its value for each part that has a row.
struct Colouring {
    axis: Axis,
    subject: &'static str,
    /// The series of the subject, unless every row is about the same part.
    names: Option<usize>,
    values: HashMap<String, f64>,
}

impl Colouring {
    fn new(column: &str, logarithmic: bool, stored: &ResultReader, source: &mut Source) -> Result<Self> {
        let is_of = |subject: &&str| column.trim().to_lowercase().starts_with(&format!("{subject}_"));
        let subject = SUBJECTS.into_iter().find(is_of).ok_or_else(|| {
            Error::input(format!(
                "`{column}` is not about a part of the network; colour by a node_, flow_ or medium_ column"
            ))
        })?;
        let names = stored.field(subject).ok().map(|_| source.add(subject)).transpose()?;
        if names.is_none() && stored.footer()?.sweep["parameters"][subject].is_null() {
            return Err(Error::input(format!(
                "these results have no row for each {subject}; run the sweep with {subject} = \"*\""
            )));
        }
        let axis = Axis::new(source, column, logarithmic)?;
        if matches!(source.series[axis.series].kind, Kind::Choice(_)) {
            return Err(Error::input(format!("`{column}` is text, and colours need a number")));
        }
        Ok(Self { axis, subject, names, values: HashMap::new() })
    }

    /// The largest value on each node and each hop.
    fn shade(
        &self,
        diagram: &Diagram,
        source: &Source,
        label: Option<&str>,
        warnings: &mut Vec<String>,
    ) -> Result<Shading> {
        let series = &source.series[self.axis.series];
        let parts = diagram.subjects.iter().filter(|(subject, _)| *subject == self.subject).flat_map(|(_, all)| all);
        let (mut nodes, mut hops) = (vec![f64::NAN; diagram.names.len()], BTreeMap::<Hop, f64>::new());
        for Part { name, node, hops: own } in parts {
            let Some(&value) = self.values.get(&name.to_lowercase()).filter(|value| !value.is_nan()) else { continue };
            nodes[*node] = nodes[*node].max(value);
            for hop in own {
                hops.entry(*hop).and_modify(|known| *known = known.max(value)).or_insert(value);
            }
        }
        let (lacking, rows) = (self.values.values().filter(|value| value.is_nan()).count(), self.values.len());
        let cause = if self.axis.logarithmic { "null or not above zero" } else { "null" };
        if lacking == rows {
            return Err(Error::input(format!("`{}` is {cause} in all {rows} rows, so it has no colours", series.name)));
        } else if lacking > 0 {
            warnings.push(format!("`{}` is {cause} in {lacking} of {rows} rows, which are left grey", series.name));
        }
        let (caption, scale) = self.axis.captioned_scale(series, label);
        Ok(Shading { caption, scale, nodes, hops })
    }
}

pub(super) fn draw(stored: &ResultReader, request: &Plot, path: &Path) -> Result<(Vec<u8>, Vec<String>)> {
    let (sweep, place) = (&stored.footer()?.sweep, Location::new(&request.results[0].display().to_string()));
    let model = find_model(sweep["model"].as_str().unwrap_or_default())?;
    Diagram::check_model(model, &place)?;
    let mut source = Source::new(stored);
    // The status is there so that some column is read.
    source.add("status")?;
    let columns = request.color.iter().chain(&request.link_color);
    let colouring = |column: &String| Colouring::new(column, request.logarithmic[2], stored, &mut source);
    let mut colourings = columns.map(colouring).collect::<Result<Vec<_>>>()?;
    let of_point = factors(stored).into_iter().flatten().filter(|name| !SUBJECTS.contains(&name.as_str()));
    let of_point = of_point.map(|name| source.add(&name)).collect::<Result<Vec<usize>>>()?;
    let setting = |name: &&str| stored.field(name).ok().map(|_| source.add(name)).transpose();
    let settings = Diagram::SETTINGS.iter().map(setting).collect::<Result<Vec<_>>>()?;
    request.filter.as_ref().map(|filter| source.filter_by(filter)).transpose()?;

    // A picture has room for one point, so it takes the first.
    let (mut first, mut varies) = (Vec::new(), vec![false; source.series.len()]);
    source.for_each(|row| {
        if first.is_empty() {
            first = row.to_vec();
        }
        let differing = || of_point.iter().filter(|&&series| row[series].to_bits() != first[series].to_bits());
        differing().for_each(|&series| varies[series] = true);
        for colouring in colourings.iter_mut().filter(|_| differing().next().is_none()) {
            let name = match colouring.names {
                Some(series) => source.series[series].kind.show(row[series]),
                None => sweep["parameters"][colouring.subject].as_str().unwrap_or_default().into(),
            };
            colouring.values.insert(name.to_lowercase(), colouring.axis.include(row));
        }
        Ok(())
    })?;
    if first.is_empty() {
        return Err(Error::input(NO_ROW_LEFT));
    }

    let mut warnings = stored.warnings();
    let shown =
        |&series: &usize| format!("{} = {}", source.series[series].name, source.series[series].show(first[series]));
    let chosen: Vec<String> = of_point.iter().filter(|&&series| varies[series]).map(shown).collect();
    if !chosen.is_empty() {
        let chosen = chosen.join(", ");
        warnings.push(format!("the rows are of several points, and {chosen} is drawn; choose one with --where"));
    }
    let values = std::array::from_fn(|place| match settings[place] {
        Some(series) => first[series],
        None => sweep["parameters"][Diagram::SETTINGS[place]].as_f64().unwrap_or(f64::NAN),
    });
    let diagram = Diagram::of(model, sweep, values, &place)?;
    let shadings = colourings
        .iter()
        .zip([request.labels[2].as_deref(), None])
        .map(|(colouring, label)| colouring.shade(&diagram, &source, label, &mut warnings));
    let drawing = Drawing {
        shadings: shadings.collect::<Result<_>>()?,
        colours_nodes: request.color.is_some(),
        places: placing::places(&diagram),
        diagram: &diagram,
        title: shortened(&request.title),
    };
    Ok((render(&drawing, path, request.size)?, warnings))
}
