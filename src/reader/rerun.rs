//! The sweep that a result's footer holds, made fit to run again and to vary.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde_json::{Map, Value as Json};

use super::differences::is_same;
use super::{Footer, ResultReader, differences};
use crate::contract::{Column, Declaration, OwnModel, Points, PublicModel};
use crate::error::{Error, Location, Result};
use crate::files::{Place, follow_from, is_remote};
use crate::input::Entry;
use crate::plan::{Plan, Sweep, declare_with, find_among, value_json};

/// The key of a trace's table that stands for its file.
const CONTENTS: &str = "contents";

impl Sweep {
    /// Reads a sweep file, or the sweep that a Parquet file or a dataset was made by.
    ///
    /// `files` take the place of those that it names: each is `points` or `traffic.NAME`, with a path. A result holds
    /// only the paths and digests of those, so they must be there, and be unchanged.
    ///
    /// ```
    /// use airsweep::{Destination, Options, Sweep};
    ///
    /// # let folder = tempfile::tempdir().unwrap();
    /// # let path = folder.path().join("cells.parquet");
    /// let plan = Sweep::for_model("dcf-saturated").set("stations", "5, 10")?.plan()?;
    /// plan.write(&Destination::new(&path), &Options::default())?;
    /// assert_eq!(Sweep::open(&path, &[])?.set("phy", "80211a, 80211g")?.plan()?.points(), 4);
    /// # Ok::<(), airsweep::Error>(())
    /// ```
    pub fn open(path: impl AsRef<Path>, files: &[(String, PathBuf)]) -> Result<Self> {
        Self::open_with(path, files, &[])
    }

    /// As [`Sweep::open`], for a sweep or a result that may be of one of these `models` of one's own.
    pub fn open_with(
        path: impl AsRef<Path>,
        files: &[(String, PathBuf)],
        models: &[Arc<dyn PublicModel>],
    ) -> Result<Self> {
        let (path, place) = (path.as_ref(), Place::new(path.as_ref())?);
        let is_result = match place.file_size()? {
            Some(bytes) => bytes >= 4 && place.read_range(0..4).is_ok_and(|start| start == b"PAR1"),
            None => place.list().is_ok_and(|files| files.iter().any(|file| file.name.ends_with(".parquet"))),
        };
        if is_result {
            let source = Location::new(&place.to_string());
            let stored = ResultReader::open(path)?;
            let footer = stored.footer()?;
            // A file at the recorded path may have changed, while a copy beside the result has not.
            let open = |beside_first| {
                from_footer(footer, models, &Whereabouts { result: path, supplied: files, beside_first }, &source)
            };
            return open(false).or_else(|error| open(true).map_err(|_| error)).map_err(|error| error.at(&source));
        }
        let is_table = path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("csv")) && path.is_file();
        let hint =
            || Error::input(format!("{} is no sweep file, and only a Parquet result holds its sweep", path.display()));
        let mut sweep = Self::from_file(path).map_err(|error| if is_table { hint() } else { error })?;
        (sweep.input_files, sweep.models) = (files.to_vec(), models.to_vec());
        Ok(sweep)
    }
}

/// Where to look for the files that a result names.
struct Whereabouts<'a> {
    result: &'a Path,
    supplied: &'a [(String, PathBuf)],
    beside_first: bool,
}

fn from_footer(footer: &Footer, models: &[OwnModel], files: &Whereabouts, source: &Location) -> Result<Sweep> {
    let (stored, varying) = (&footer.sweep, footer.varying());
    let name = stored["model"].as_str().unwrap_or_default();
    let model = find_among(models, name).map_err(|_| {
        source.error(format!("`{name}` is no model of airsweep's; to run this again, use the program that defines it"))
    })?;
    let (_, declaration) = declare_with(model, stored, &varying, source)?;
    let mut document = stored.as_object().cloned().unwrap_or_default();
    document.retain(|key, _| key != "varying_defaults" && key != "outputs");
    let given = without_defaults(&stored["parameters"], &varying, &declaration);
    document.insert("parameters".into(), given.clone().into());

    let locate = |key: &str| locate(key, footer, files, source).map(|path| Json::from(path.to_string_lossy()));
    for (name, table) in document.get_mut("traffic").and_then(Json::as_object_mut).into_iter().flatten() {
        if table.as_object_mut().and_then(|table| table.shift_remove(CONTENTS)).is_some() {
            table["file"] = locate(&format!("traffic.{name}"))?;
        }
    }
    // The columns are the point, the labels, what varies, the outputs, any search's own, and the status.
    let columns: Vec<&str> =
        stored["outputs"].as_array().into_iter().flatten().filter_map(Json::as_str).skip(1).collect();
    let varies = |name: &str| varying.iter().any(|other| other == name);
    let is_output = |name: &str| {
        let is_computed = declaration.outputs.iter().any(|output| output.name == name);
        is_computed || ["status", "caution"].contains(&name) || !stored["columns"][name].is_null()
    };
    let first_varying = columns.iter().position(|name| varies(name) || !stored["parameters"][name].is_null());
    let labels = first_varying.or_else(|| columns.iter().position(|name| is_output(name))).unwrap_or(0);
    if document.contains_key("points") {
        document.insert("points".into(), locate("points")?);
        document.insert("labels".into(), columns[..labels].into());
    }

    let mut sweep = Sweep::from_document(Entry::from_json("", &document.into(), source));
    sweep.source = Some(files.result.into());
    (sweep.input_files, sweep.models) = (files.supplied.to_vec(), models.to_vec());
    // They may have been set on the command line, over a column of the points file or a zipped list.
    sweep.overrides = given.iter().map(|(name, value)| Entry::from_json(name, value, source)).collect();
    if let Some(step) = footer.upgrade_step() {
        return Err(source.error(format!("its sweep needs an upgrade step, in a sweep file: {step}")));
    }
    let outputs: Vec<&str> = columns[labels..].iter().copied().filter(|name| !varies(name)).collect();
    // A rule that it breaks today may yet be met by a setting.
    let mut as_stored = sweep.clone();
    (as_stored.is_unchecked, as_stored.columns) = (true, serde_json::from_value(stored["outputs"].clone()).ok());
    refuse_changes(footer, &as_stored.plan()?, source)?;
    as_stored.columns = None;
    if as_stored.plan()?.resolved["outputs"] != stored["outputs"] {
        sweep.outputs(&outputs);
    }
    sweep
        .notes
        .extend(footer.outdated().map(|_| "the model has been corrected since, so the numbers will differ".into()));
    Ok(sweep)
}

/// The parameters that the sweep set itself, so that a change of `phy`, say, moves the defaults with it.
///
/// A resolved sweep lists the defaults first, in the model's order.
fn without_defaults(parameters: &Json, varying: &[String], declaration: &Declaration) -> Map<String, Json> {
    let mut given = parameters.as_object().cloned().unwrap_or_default();
    let value_of = |parameter: &crate::contract::Parameter| match &parameters[&parameter.name] {
        Json::Null => f64::NAN,
        Json::String(word) => parameter.value_of_word(word).unwrap_or(f64::NAN),
        value => value.as_f64().or(value.as_bool().map(f64::from)).unwrap_or(f64::NAN),
    };
    let mut point = Points {
        indices: vec![0],
        columns: declaration.parameters.iter().map(value_of).map(Column::Constant).collect(),
    };
    // A parameter that the model has gained since is at its default, which may follow from a later one's.
    for (id, parameter) in std::iter::repeat_n(declaration.parameters.iter().enumerate(), 2).flatten() {
        if parameters[&parameter.name].is_null() && !varying.contains(&parameter.name) {
            point.columns[id] = parameter.fallback.column(&point);
        }
    }
    let (mut is_default, mut last) = (true, None);
    given.retain(|name, value| {
        let id = declaration.find_parameter(name).filter(|id| Some(id.0) > last);
        let default = id.map(|id| value_json(&declaration[id].kind, declaration[id].fallback.value(&point, 0)));
        (is_default, last) = (is_default && default.as_ref() == Some(value), id.map(|id| id.0));
        !is_default
    });
    given
}

/// A file that was supplied, or else is where it was, or else lies beside the result.
fn locate(key: &str, footer: &Footer, files: &Whereabouts, source: &Location) -> Result<PathBuf> {
    let Whereabouts { result, supplied, beside_first } = *files;
    if let Some((_, path)) = supplied.iter().rfind(|(other, _)| other.eq_ignore_ascii_case(key)) {
        return Ok(path.clone());
    }
    let (what, flag) = described(key);
    let unnamed = || source.error(format!("this result does not name its {what}; supply it with {flag}"));
    let recorded = Path::new(footer.input_files.get(key).ok_or_else(unnamed)?);
    let beside = result.with_file_name(recorded.file_name().unwrap_or_default());
    // A part that is opened by itself lies within its dataset, and within a folder for each partition.
    let depth = footer.part.as_ref().filter(|_| result.is_file()).map_or(0, |part| 1 + part.partition.len());
    let followed =
        follow_from(result, &Path::new(&"../".repeat(depth * usize::from(!is_remote(recorded)))).join(recorded));
    let exists = |path: &PathBuf| Place::new(path).and_then(|place| place.file_size()).is_ok_and(|size| size.is_some());
    let missing = source.error(format!("its {what} {} is missing; supply it with {flag}", followed.display()));
    let places = if beside_first { [beside, followed] } else { [followed, beside] };
    places.into_iter().find(exists).ok_or(missing)
}

/// What a key of [`Footer::input_files`] is called, and the flag that supplies it.
fn described(key: &str) -> (String, String) {
    match key.strip_prefix("traffic.") {
        Some(name) => (format!("trace `{name}`"), format!("--trace {name}=FILE")),
        None => ("points file".into(), "--points FILE".into()),
    }
}

fn refuse_changes(footer: &Footer, plan: &Plan, source: &Location) -> Result<()> {
    let has_other_labels = footer.labels_digest.is_some() && footer.labels_digest != plan.labels_digest;
    for (key, path) in &plan.input_files {
        let digest = |sweep: &Json| {
            key.strip_prefix("traffic.").map_or(&sweep["points"], |name| &sweep["traffic"][name]).clone()
        };
        if digest(&footer.sweep) != digest(&plan.resolved) || (key == "points" && has_other_labels) {
            let (what, flag) = described(key);
            return Err(source
                .error(format!("its {what} {} has changed since; supply the old one with {flag}", path.display())));
        }
    }
    if !is_same(footer, plan) {
        return Err(source.error(format!("its sweep cannot be made again: {}", differences(footer, plan))));
    }
    Ok(())
}
