//! What a user's own model is to the engine.

use std::ops::{Index, IndexMut};
use std::sync::Arc;

use super::{Output, Parameter};

/// Why a [`Model`] could not go on. It stops the run, and is the [`source`](std::error::Error::source) of its error.
pub type ModelError = Box<dyn std::error::Error + Send + Sync>;

pub(crate) type OwnModel = Arc<dyn Model>;

/// A model of one's own. [`Sweep::model`](crate::Sweep::model) gives it grids, samples, searches and datasets.
///
/// ```
/// use airsweep::{Inputs, Model, ModelError, Options, Outputs, Signature, Sweep};
///
/// struct Aloha;
///
/// impl Model for Aloha {
///     fn signature(&self) -> Signature {
///         Signature::new("aloha").real("load", None).output("throughput", "")
///     }
///
///     fn solve(&self, inputs: &Inputs, outputs: &mut Outputs) -> Result<(), ModelError> {
///         for (throughput, load) in outputs["throughput"].iter_mut().zip(&inputs["load"]) {
///             *throughput = load * (-2.0 * load).exp();
///         }
///         Ok(())
///     }
/// }
///
/// let plan = Sweep::for_model("aloha").model(Aloha).set("load", "0.1, 0.5")?.plan()?;
/// assert_eq!(plan.collect(&Options::default())?.0.num_rows(), 2);
/// # Ok::<(), airsweep::Error>(())
/// ```
pub trait Model: Send + Sync + 'static {
    /// Its name, parameters and outputs.
    fn signature(&self) -> Signature;

    /// Fills the outputs of a batch of points, on any thread. A row must follow from its own inputs alone. One that is
    /// left with a NaN is `invalid`, and one with an infinity `unstable`.
    fn solve(&self, inputs: &Inputs, outputs: &mut Outputs) -> Result<(), ModelError>;

    /// Raise it when the results change, so that a half-finished dataset is solved again.
    fn revision(&self) -> u32 {
        1
    }
}

impl Model for Arc<dyn Model> {
    fn signature(&self) -> Signature {
        (**self).signature()
    }

    fn solve(&self, inputs: &Inputs, outputs: &mut Outputs) -> Result<(), ModelError> {
        (**self).solve(inputs, outputs)
    }

    fn revision(&self) -> u32 {
        (**self).revision()
    }
}

/// The name, parameters and outputs of a [`Model`].
#[derive(Clone, Debug)]
#[must_use]
pub struct Signature {
    pub(crate) name: &'static str,
    pub(crate) parameters: Vec<Parameter>,
    pub(crate) outputs: Vec<Output>,
}

impl Signature {
    /// `name` is what a sweep's `model` key calls it.
    pub fn new(name: &'static str) -> Self {
        Self { name, parameters: Vec::new(), outputs: Vec::new() }
    }

    /// Adds a parameter. Without a `default`, a sweep must set it.
    pub fn real(self, name: &str, default: Option<f64>) -> Self {
        self.with(Parameter::real(name, "", "a parameter of the model"), default)
    }

    /// Adds a parameter that takes only whole numbers.
    pub fn integer(self, name: &str, default: Option<i32>) -> Self {
        self.with(Parameter::integer(name, "", "a parameter of the model"), default.map(f64::from))
    }

    /// Adds an output. `unit` is empty for a pure number.
    pub fn output(mut self, name: &str, unit: &'static str) -> Self {
        self.outputs.push(Output::real(name, unit, "an output of the model"));
        self
    }

    fn with(mut self, parameter: Parameter, default: Option<f64>) -> Self {
        self.parameters.push(default.into_iter().fold(parameter.at_least(f64::MIN), Parameter::default));
        self
    }
}

/// A batch's parameters, each a column by its name: `inputs["load"]`.
pub struct Inputs<'a> {
    pub(crate) columns: Vec<(&'a str, &'a [f64])>,
    pub(crate) rows: usize,
}

impl Inputs<'_> {
    /// The length of every column.
    pub fn rows(&self) -> usize {
        self.rows
    }
}

/// A batch's outputs, each a column by its name: `outputs["throughput"]`. They start as NaN.
pub struct Outputs<'a> {
    pub(crate) columns: Vec<(&'a str, &'a mut [f64])>,
}

fn place<T>(columns: &[(&str, T)], name: &str) -> usize {
    columns.iter().position(|(known, _)| *known == name).unwrap_or_else(|| panic!("its signature has no `{name}`"))
}

impl Index<&str> for Inputs<'_> {
    type Output = [f64];
    fn index(&self, name: &str) -> &[f64] {
        self.columns[place(&self.columns, name)].1
    }
}

impl Index<&str> for Outputs<'_> {
    type Output = [f64];
    fn index(&self, name: &str) -> &[f64] {
        self.columns[place(&self.columns, name)].1
    }
}

impl IndexMut<&str> for Outputs<'_> {
    fn index_mut(&mut self, name: &str) -> &mut [f64] {
        let place = place(&self.columns, name);
        self.columns[place].1
    }
}
