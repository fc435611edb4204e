//! From a sweep to a plan: the order in which its parts are read and checked.

use serde_json::{Map, Value as Json, json};

use super::columns::{self, Candidates, ResultColumn};
use super::computed::Columns;
use super::confirm::{Confirm, ConfirmCautions};
use super::declaring::{declare, revision};
use super::describe::{Layout, ResolvedParameters, describe_design};
use super::grid::{Axis, Grid};
use super::keys::read_definition;
use super::points_file::{PointsFile, digest_labels};
use super::points_table::read_points_table;
use super::rules::{Origin, Rules};
use super::search::Search;
use super::sections::{Files, read_classes};
use super::settings::Settings;
use super::simulation::Searched;
use super::traces::is_trace;
use super::values::Values;
use super::variables::Variables;
use super::{Plan, Sweep};
use crate::contract::{Column, Declaration, Model, OutputId, ParameterId, Points, Setup};
use crate::error::{Error, Result};
use crate::expression::{Expression, Variable};
use crate::input::{self, Entry};

impl Sweep {
    /// Checks the sweep and resolves it. This takes no longer for more points.
    pub fn plan(&self) -> Result<Plan> {
        build(self)
    }
}

fn build(sweep: &Sweep) -> Result<Plan> {
    let mut remarks = Vec::new();
    loop {
        let mut files = Files::new(sweep, &remarks);
        match assemble(sweep, &mut files) {
            Ok(plan) => {
                let is_read = |key: &String| plan.input_files.keys().any(|other| other.eq_ignore_ascii_case(key));
                if let Some((key, path)) = sweep.input_files.iter().find(|(key, _)| !is_read(key)) {
                    return Err(Error::input(format!(
                        "{} is supplied for `{key}`, which the sweep does not have",
                        path.display()
                    )));
                }
                files.check_columns(&plan.declaration)?;
                return Ok(plan);
            }
            // Only the model knows which columns of a section's table it has a use for.
            Err(error) => match files.text_columns.into_iter().find(|name| error.stray_key.as_deref() == Some(name)) {
                Some(name) if !remarks.contains(&name) => remarks.push(name),
                _ => return Err(error.at(&sweep.document.location)),
            },
        }
    }
}

fn assemble(sweep: &Sweep, files: &mut Files) -> Result<Plan> {
    let document = &sweep.document;
    let (definition, own) = read_definition(document, &sweep.models)?;
    let model_name = own.as_ref().map_or(definition.name, |own| own.signature().name);
    let mut variables = Variables::read(document.get("variables"))?;
    let entries_of = |key| document.get(key).map_or(Ok(&[][..]), Entry::entries);
    let (classes, class_settings) = read_classes(document.get("class"))?;
    let is_open = |entry: &Entry| sweep.open.iter().any(|name| entry.is(name));
    let settings_with = |of_variables: &[Entry], of_tables: &[Entry]| {
        let mut first = [entries_of("parameters")?, of_variables];
        if document
            .entries()?
            .iter()
            .find(|table| table.is("parameters") || table.is("variables"))
            .is_some_and(|table| table.is("variables"))
        {
            first.reverse();
        }
        let all = with_overrides([first[0], first[1], &class_settings, of_tables].concat(), &sweep.overrides);
        Ok::<Vec<Entry>, Error>(all.into_iter().filter(|entry| !is_open(entry)).collect())
    };
    let entries = settings_with(&[], &[])?;
    let is_replaced = |entry: &Entry| is_open(entry) || sweep.overrides.iter().any(|set| set.is(&entry.key));
    let derived: Vec<&Entry> = entries_of("derived")?.iter().filter(|entry| !is_replaced(entry)).collect();
    let over = document.get("search").map(Search::over).transpose()?;

    let own_sections =
        definition.sections.iter().filter(|key| **key != "class").filter_map(|&key| Some((key, document.get(key)?)));
    let sections =
        own_sections.map(|(key, section)| Ok((key, files.read_into(section)?))).collect::<Result<Vec<_>>>()?;
    let mut given: Vec<String> = entries.iter().chain(derived.iter().copied()).map(|entry| entry.key.clone()).collect();
    given.extend(over.map(Entry::text).transpose()?.map(String::from));
    let mut setup = Setup {
        classes,
        sections: sections.iter().map(|(key, section)| (*key, section)).collect(),
        given,
        constants: entries.iter().filter_map(|entry| Some((entry.key.clone(), entry.number().ok()?))).collect(),
        listing: false,
        searched: sweep.searched.clone(),
        variables: std::mem::take(&mut variables.parameters),
        own,
    };

    let labels = document.get("labels").map_or(&[][..], Entry::items);
    let table = read_points_table(labels, sweep, definition, &mut setup, files)?;
    let (model, mut declaration) = declare(definition, &setup)?;
    // A variable must be declared, so it may have values there that a search, a table or an expression replaces.
    let is_set_elsewhere = |setting: &Entry| {
        over.is_some_and(|over| over.text().is_ok_and(|name| setting.is(name.trim())))
            || derived.iter().any(|entry| entry.is(&setting.key))
            || table.iter().flat_map(|table| &table.columns).any(|(name, _)| setting.is(name))
    };
    variables.settings.retain(|setting| !is_set_elsewhere(setting));
    let entries = settings_with(&variables.settings, &declaration.table_settings)?;
    let traffic = setup.section("traffic").map_or(Ok(&[][..]), Entry::entries)?;
    if let Some(table) = traffic.iter().find(|table| is_trace(table) && !declaration.plays_traces) {
        let name = &table.key;
        return Err(table.error(format!(
            "the traffic `{name}` is a trace, which only a simulator can play; for `{model_name}`, make traffic of it with \
             `airsweep fit TRACE --phases 6 -o FIT.toml`, and name that file in its place"
        )));
    }

    let mut resolved = Map::new();
    resolved.insert("model".into(), model_name.into());
    if !variables.json.is_empty() {
        resolved.insert("variables".into(), variables.json.into());
    }
    resolved.extend(sections.iter().map(|(key, section)| (key.to_string(), section.to_json())));
    resolved.extend(declaration.bare_sections.drain(..).map(|(key, section)| (key.into(), section)));
    if !setup.classes.is_empty() {
        resolved.insert("class".into(), setup.classes.iter().map(|name| json!({ "name": name })).collect());
    }

    let mut file = table.as_ref().map(|table| PointsFile::read(table, labels, &declaration)).transpose()?;
    declaration.warnings.extend(files.notes.drain(..).chain(file.iter_mut().flat_map(|file| file.warnings.drain(..))));
    let cautions = ConfirmCautions::declare(document.get("search"), &*model, &mut declaration);
    let mut settings = Settings::new(&declaration, &sweep.overrides);
    let (mut axes, mut label_columns) = (Vec::new(), Vec::new());
    if let Some((table, file)) = table.as_ref().zip(file) {
        for (id, values) in &file.axis.columns {
            let has_blanks = matches!(values, Values::List(values) if values.iter().any(|value| value.is_nan()));
            settings.claim(*id, Origin::Table { has_blanks }, &table.header)?;
        }
        resolved.insert("points".into(), file.json);
        axes.push(Axis::Listed(file.axis));
        label_columns = file.labels;
    }
    axes.extend(settings.read_axes(&entries, document.get("zip"), document.get("sample"))?);
    let mut varying: Vec<ParameterId> = axes.iter().flat_map(Axis::parameters).collect();

    let over = over.map(|entry| Ok::<_, Error>((settings.parameter_named_by(entry)?, entry))).transpose()?;
    if let Some((id, entry)) = over {
        settings.claim(id, Origin::Searched, &entry.location)?;
        varying.push(id);
    }
    let parameters: Vec<Variable> =
        declaration.parameters.iter().map(|p| Variable { name: &p.name, kind: &p.kind, meaning: None }).collect();
    for entry in derived {
        let id = settings.parameter_set_by(entry)?;
        let expression = Expression::parse(entry.text()?, &parameters, Some(&declaration[id].kind), &entry.location)?;
        resolved.entry("derived").or_insert(json!({}))[&declaration[id].name] = expression.text.as_str().into();
        settings.claim(id, Origin::Derived(expression), &entry.location)?;
        varying.push(id);
    }
    let rules = Rules::new(&declaration, settings.origins.clone())?;
    settings.check_complete(&rules.has_value, &document.location)?;

    let exists = |id: &OutputId| {
        declaration.outputs[id.0].conditions.iter().all(|&(parameter, needed)| rules.has_value[parameter.0] == needed)
    };
    let present: Vec<OutputId> = (0..declaration.outputs.len()).map(OutputId).filter(exists).collect();
    let filter = document.get("where").map(|entry| read_filter(entry, &parameters, &rules)).transpose()?;
    let (known, mut computed) =
        (search_variables(&declaration, &rules, &present), Columns::new(document.get("columns"))?);
    // A column that is left may use a confirmed value, which follows from the search.
    let waiting = computed.read(&known);
    let read_search = |(table, (id, _))| Search::read(table, id, &declaration, &computed.after(&known));
    let search =
        document.get("search").zip(over).map(read_search).transpose().map_err(|error| waiting.unwrap_or(error))?;
    let grid = Grid::new(axes, settings.constants)?;
    let layout = Layout::new(&grid, &declaration, table.is_some(), filter.is_some());
    let mut first = grid.points(0..1);
    if let Some(search) = &search {
        first.columns[search.over.0] = Column::Varying(vec![search.span.from]);
    }
    rules.complete(&declaration, &mut first);
    if !sweep.is_unchecked {
        refuse_if_all_invalid(&*model, &declaration, &rules, &grid, &first).map_err(Error::input)?;
    }
    let set: Vec<ParameterId> = settings.given.iter().map(|(id, _)| *id).collect();
    let values = ResolvedParameters::new(settings.given, &declaration, &rules, &first);
    let mut confirm = None;
    if let Some((search, table)) = search.as_ref().zip(document.get("search")) {
        let mut study = Json::from(resolved.clone());
        study["parameters"] = values.all.clone().into();
        let (model, followers) = (&*model, rules.followers().collect());
        let searched = Searched {
            model,
            declaration: &declaration,
            study: &study,
            varying: &varying,
            followers,
            search,
            computed: &computed.all(),
        };
        confirm = Confirm::read(table, &searched, cautions)?;
    }

    let confirmed = search
        .as_ref()
        .zip(confirm.as_ref())
        .map_or(Vec::new(), |(search, confirm)| columns::of_confirmation(&declaration, search, confirm));
    let confirmed_variables =
        confirmed.iter().map(|ResultColumn { name, kind, .. }| Variable { name, kind, meaning: None });
    if let Some(fault) = computed.read(&[known, confirmed_variables.collect()].concat()) {
        return Err(fault);
    }
    let computed = computed.all();
    for column in &computed {
        resolved.entry("columns").or_insert(json!({}))[&column.name] = column.expression.text.as_str().into();
    }

    let labels_digest = digest_labels(&label_columns);
    let candidates = Candidates {
        declaration: &declaration,
        parameters: columns::in_order(varying, if sweep.omits_constants { &[] } else { &set }),
        computed: &computed,
        has_value: &rules.has_value,
        labels: label_columns,
        present: &present,
        search: search.as_ref(),
        confirmed,
    };
    let columns = candidates.choose(document.get("outputs"), sweep.columns.as_deref())?;

    describe_design(&mut resolved, &grid, &layout);
    resolved.extend(filter.iter().map(|filter| ("where".into(), filter.text.as_str().into())));
    resolved.extend(search.iter().map(|search| ("search".into(), search.to_json(&declaration))));
    if search.is_some() {
        resolved["search"]["confirm"] = confirm.as_ref().map_or(false.into(), Confirm::to_json);
    }
    resolved.insert("outputs".into(), columns.iter().map(|column| column.name.as_str()).collect());
    let essential = values.essential.keys().cloned().collect();
    let fingerprint = values.complete(&mut resolved, &layout);

    let schema = columns::schema(&columns);
    let resolved = resolved.into();
    Ok(Plan {
        model_name,
        revision: revision(&*model, confirm.is_some()),
        essential,
        sweep: sweep.clone(),
        confirm,
        model,
        declaration,
        grid,
        rules,
        filter,
        search,
        present,
        columns,
        schema,
        resolved,
        layout,
        fingerprint,
        labels_digest,
        input_files: std::mem::take(&mut files.paths),
        sources: std::mem::take(&mut files.sources),
        list_entries: std::sync::OnceLock::new(),
        table: table.as_ref().map(input::Table::outline),
    })
}

/// Refuses a sweep whose points all break one rule of the model. Short axes are tried value by value.
fn refuse_if_all_invalid(
    model: &dyn Model,
    declaration: &Declaration,
    rules: &Rules,
    grid: &Grid,
    first: &Points,
) -> Result<(), String> {
    let check =
        |point: &Points| if rules.faults(declaration, point).is_empty() { model.check_sweep(point) } else { Ok(()) };
    check(first)?;
    let mut verdicts = grid.along_short_axes(first).map(|mut point| {
        rules.complete(declaration, &mut point);
        check(&point)
    });
    let verdict = verdicts.next().unwrap_or(Ok(()));
    if verdict.is_err() && verdicts.all(|other| other == verdict) { verdict } else { Ok(()) }
}

/// An override takes the place of the setting that it replaces, so the axes keep their order.
fn with_overrides(mut entries: Vec<Entry>, overrides: &[Entry]) -> Vec<Entry> {
    for setting in overrides {
        match entries.iter_mut().find(|entry| entry.is(&setting.key)) {
            Some(entry) => *entry = setting.clone(),
            None => entries.push(setting.clone()),
        }
    }
    entries
}

fn read_filter(entry: &Entry, parameters: &[Variable], rules: &Rules) -> Result<Expression> {
    let filter = Expression::parse(entry.text()?, parameters, None, &entry.location)?;
    for &variable in &filter.variables {
        let name = parameters[variable].name;
        if !rules.has_value[variable] {
            return Err(entry.error(format!("`where` uses `{name}`, which has no value")));
        } else if rules.follows_search[variable] {
            return Err(
                entry.error(format!("`where` uses `{name}`, which the search sets; put the condition in `subject_to`"))
            );
        }
    }
    Ok(filter)
}

/// The parameters and then the outputs. Those without a value keep their place, but no name.
fn search_variables<'a>(declaration: &'a Declaration, rules: &Rules, present: &[OutputId]) -> Vec<Variable<'a>> {
    let variable =
        |name: &'a String, kind, exists: bool| Variable { name: if exists { name } else { "" }, kind, meaning: None };
    let parameters =
        declaration.parameters.iter().zip(&rules.has_value).map(|(p, &exists)| variable(&p.name, &p.kind, exists));
    let outputs = declaration
        .outputs
        .iter()
        .enumerate()
        .map(|(id, o)| variable(&o.name, &o.kind, present.contains(&OutputId(id))));
    parameters.chain(outputs).collect()
}
