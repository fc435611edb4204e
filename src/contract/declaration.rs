//! A model's parameters and outputs, declared once. Validation, help, schema and docs all come from here.

use super::{CautionId, Choice, ChoiceId, Fallback, Kind, Output, OutputId, Parameter, ParameterId};
use crate::error::unknown;
use crate::input::Entry;
use crate::spelling::likely_meant;

/// Why a solved point's model is likely to be far from the real system.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Caution {
    /// Its spelling in the `caution` column.
    pub name: &'static str,
    /// What is wrong there and what to use instead, for the summary.
    pub advice: &'static str,
}

/// Parameters that say the same thing in different ways.
pub(crate) struct Alternatives {
    pub parameters: Vec<ParameterId>,
    pub required: bool,
}

impl Alternatives {
    /// What is wrong with giving `given` of them, if anything.
    pub fn fault(&self, declaration: &Declaration, given: usize) -> Option<String> {
        let names =
            || self.parameters.iter().map(|&id| format!("`{}`", declaration[id].name)).collect::<Vec<_>>().join(" or ");
        match given {
            0 if self.required => Some(format!("{} must be given", names())),
            0 | 1 => None,
            _ => Some(format!("give {}, not both", names())),
        }
    }
}

#[derive(Default)]
pub(crate) struct Declaration {
    pub parameters: Vec<Parameter>,
    pub outputs: Vec<Output>,
    pub alternatives: Vec<Alternatives>,
    pub cautions: Vec<Caution>,
    /// Parameters of other models that this one lacks, each with the reason and where to turn.
    pub refused: Vec<(&'static str, &'static str)>,
    /// The keys of the model's own tables that set parameters, as `NAME_key`. They take lists and ranges too.
    pub table_settings: Vec<Entry>,
    /// The sections that those came from, without them, as the resolved sweep has them.
    pub bare_sections: Vec<(&'static str, serde_json::Value)>,
    /// Shown to the user before the run.
    pub warnings: Vec<String>,
    /// It is a simulator, and so takes traffic of the kind `trace`.
    pub plays_traces: bool,
}

impl Declaration {
    pub fn parameter(&mut self, parameter: Parameter) -> ParameterId {
        self.parameters.push(parameter);
        ParameterId(self.parameters.len() - 1)
    }

    /// `parameter` comes from [`Parameter::choice_of`].
    pub fn choice<T: Choice>(&mut self, parameter: Parameter) -> ChoiceId<T> {
        ChoiceId::new(self.parameter(parameter))
    }

    pub fn caution(&mut self, caution: Caution) -> CautionId {
        self.cautions.push(caution);
        CautionId(self.cautions.len() as u8 - 1)
    }

    pub fn output(&mut self, output: Output) -> OutputId {
        self.outputs.push(output);
        OutputId(self.outputs.len() - 1)
    }

    pub fn set_fallback(&mut self, id: ParameterId, fallback: Fallback) {
        self.parameters[id.0] = self[id].clone().falls_back(fallback);
    }

    /// Declares `CLASS_name`, which takes the value of `shared` unless the sweep sets it.
    pub fn class_parameter(&mut self, class: &str, shared: ParameterId) -> ParameterId {
        let model = &self.parameters[shared.0];
        let mut copy = model.clone().falls_back(Fallback::Like(shared));
        copy.name = format!("{class}_{}", model.name);
        copy.required = model.required;
        copy.aliases.clear();
        self.parameter(copy)
    }

    /// Makes the error for each of `names`, and for a class's copy of it, give `reason`.
    pub fn refuse(&mut self, names: &[&'static str], reason: &'static str) {
        self.refused.extend(names.iter().map(|&name| (name, reason)));
    }

    pub fn exactly_one_of(&mut self, parameters: &[ParameterId]) {
        self.alternatives.push(Alternatives { parameters: parameters.to_vec(), required: true });
    }

    pub fn at_most_one_of(&mut self, parameters: &[ParameterId]) {
        self.alternatives.push(Alternatives { parameters: parameters.to_vec(), required: false });
    }

    pub fn find_parameter(&self, name: &str) -> Option<ParameterId> {
        self.parameters.iter().position(|known| known.name.eq_ignore_ascii_case(name.trim())).map(ParameterId)
    }

    /// A parameter's default, in words. Empty if it has none.
    pub fn describe_default(&self, parameter: &Parameter) -> String {
        self.describe(&parameter.fallback, &parameter.kind)
    }

    fn describe(&self, fallback: &Fallback, kind: &Kind) -> String {
        match fallback {
            Fallback::Unset => String::new(),
            Fallback::Value(value) => kind.show(*value),
            Fallback::Like(other) => format!("as {}", self[*other].name),
            Fallback::Formula(_, _, words) => (*words).into(),
            Fallback::ByChoice(choice, fallbacks) => {
                let each: Vec<String> = fallbacks.iter().map(|fallback| self.describe(fallback, kind)).collect();
                let differing = each.iter().enumerate().filter(|(_, text)| **text != each[0] && !text.is_empty());
                let others: Vec<String> = differing
                    .map(|(index, text)| format!("{}: {text}", self[*choice].kind.show(index as f64)))
                    .collect();
                match (each[0].as_str(), others.join(", ")) {
                    (first, others) if first.is_empty() || others.is_empty() => first.to_owned() + &others,
                    (first, others) => format!("{first} ({others})"),
                }
            }
            Fallback::ByPresence(other, options) => {
                match options.each_ref().map(|option| self.describe(option, kind)) {
                    [with, without] if with == without => without,
                    [with, without] if with.is_empty() => format!("{without}; none with {}", self[*other].name),
                    [with, without] if without.is_empty() => format!("with {}: {with}", self[*other].name),
                    [with, without] => format!("{without}; with {}: {with}", self[*other].name),
                }
            }
        }
    }

    /// Whether a name that is no parameter was likely meant as one.
    pub fn is_near_miss(&self, name: &str) -> bool {
        let names = self.parameters.iter().map(|parameter| parameter.name.as_str());
        let aliases = self.parameters.iter().flat_map(|parameter| &parameter.aliases).map(|alias| alias.name);
        likely_meant(name, names.chain(aliases)).is_some()
    }

    /// Whether a point must have a value of it. One that classes inherit is needed only through their own.
    pub fn is_needed(&self, id: ParameterId) -> bool {
        let inherits =
            |other: &Parameter| matches!(other.fallback, Fallback::Like(from) if from == id && other.required);
        self[id].required && !self.parameters.iter().any(inherits)
    }

    /// The message for a name that is no parameter. `value` lets it suggest the converted setting.
    pub fn unknown_parameter(&self, name: &str, value: Option<f64>) -> String {
        let spelling = format!("_{}", name.trim().to_ascii_lowercase());
        if let Some((_, reason)) = self.refused.iter().find(|(refused, _)| spelling.ends_with(&format!("_{refused}"))) {
            return format!("unknown parameter `{name}`: {reason}");
        }
        for parameter in &self.parameters {
            let Some(alias) = parameter.aliases.iter().find(|alias| alias.name.eq_ignore_ascii_case(name)) else {
                continue;
            };
            let converted = value.map(alias.convert).filter(|&value| parameter.accepts(value));
            let setting = converted.map(|value| format!(" = {}", parameter.kind.show(value))).unwrap_or_default();
            return format!(
                "unknown parameter `{name}`; did you mean `{}{setting}`? ({})",
                parameter.name, parameter.about
            );
        }
        unknown("parameter", name, self.parameters.iter().map(|parameter| parameter.name.as_str()))
    }
}

impl std::ops::Index<ParameterId> for Declaration {
    type Output = Parameter;
    fn index(&self, id: ParameterId) -> &Parameter {
        &self.parameters[id.0]
    }
}
