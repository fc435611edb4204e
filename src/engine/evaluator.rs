//! Evaluating columns of points, again and again, without planning each time.

use arrow_array::cast::AsArray;
use arrow_array::{Datum, RecordBatch};
use arrow_schema::{DataType, SchemaRef};

use super::{Options, Summary};
use crate::contract::{Column, Kind, Parameter, ParameterId};
use crate::error::{Error, Result};
use crate::input::{from_seconds, numbers, simplify};
use crate::plan::{Plan, Sweep};

/// A model as a function of some of its parameters.
///
/// ```
/// use airsweep::arrow_array::{Float64Array, Int64Array, cast::AsArray, types::Float64Type};
/// use airsweep::{Evaluator, Options, Sweep};
///
/// let mut cell = Evaluator::new(Sweep::for_model("dcf-poisson").set("buffer", 10)?, &["stations", "load"])?;
/// let loads = Float64Array::from(vec![0.1, 0.2, 0.3]);
/// let (rows, _summary) = cell.collect(&[&Int64Array::new_scalar(20), &loads], &Options::default())?;
/// assert!((rows["throughput_mbps"].as_primitive::<Float64Type>().value(1) - 2.2).abs() < 0.01);
/// # Ok::<(), airsweep::Error>(())
/// ```
pub struct Evaluator {
    plan: Plan,
    inputs: Vec<ParameterId>,
}

impl Evaluator {
    /// `sweep` gives the model and all else; the parameters `names` are left open, whatever it sets them to.
    /// Nothing else may vary, so that each row of the columns has one row of results.
    pub fn new(sweep: &Sweep, names: &[&str]) -> Result<Self> {
        let (plan, inputs) = sweep.open_plan(names)?;
        if plan.points() != 1 || plan.layout.filtered {
            return Err(Error::input(
                "a sweep that is evaluated must have one value of each parameter, and no `where`",
            ));
        }
        Ok(Self { plan, inputs })
    }

    /// What was mended or assumed while reading the sweep.
    pub fn warnings(&self) -> &[String] {
        self.plan.warnings()
    }

    /// The columns of its results.
    pub fn schema(&self) -> SchemaRef {
        self.plan.schema()
    }

    /// As [`Plan::run`], with an array or a scalar for each open parameter. A null takes the default. A number out of
    /// range makes its row `invalid` in an array, and is an error as a scalar.
    pub fn run(
        &mut self,
        columns: &[&dyn Datum],
        options: &Options,
        consume: impl FnMut(RecordBatch) + Send,
    ) -> Result<Summary> {
        self.fill(columns)?.run(options, consume)
    }

    /// As [`Evaluator::run`], with all the rows in one batch.
    pub fn collect(&mut self, columns: &[&dyn Datum], options: &Options) -> Result<(RecordBatch, Summary)> {
        self.fill(columns)?.collect(options)
    }

    fn fill(&mut self, columns: &[&dyn Datum]) -> Result<&Plan> {
        let mut lengths = columns.iter().map(|column| column.get()).filter(|(_, is_scalar)| !is_scalar);
        let rows = lengths.next().map_or(1, |(array, _)| array.len());
        if columns.len() != self.inputs.len() || lengths.any(|(array, _)| array.len() != rows) {
            return Err(Error::input(format!("there must be {} columns, all of one length", self.inputs.len())));
        }
        self.refuse_clashes(columns)?;
        let read = |(&id, column): (&ParameterId, &&dyn Datum)| {
            Ok((id, read_column(&self.plan.declaration[id], *column).map_err(Error::input)?))
        };
        let columns = self.inputs.iter().zip(columns).map(read).collect::<Result<_>>()?;
        self.plan.fill(columns, rows as u64)?;
        Ok(&self.plan)
    }

    /// Rows may each give another of some alternatives, but two columns with no nulls would fail every row.
    fn refuse_clashes(&self, columns: &[&dyn Datum]) -> Result<()> {
        let declaration = &self.plan.declaration;
        for group in &declaration.alternatives {
            let members = self.inputs.iter().zip(columns).filter(|(id, _)| group.parameters.contains(id));
            let full = members.filter(|(_, column)| column.get().0.logical_null_count() == 0).count();
            if let Some(fault) = (full > 1).then(|| group.fault(declaration, full)).flatten() {
                return Err(Error::input(fault));
            }
        }
        Ok(())
    }
}

fn read_column(parameter: &Parameter, column: &dyn Datum) -> Result<Column, String> {
    let (array, is_scalar) = column.get();
    let refusal = || parameter.refusal(&format!("values of the type {}", array.data_type()));
    let in_own_unit = |simple| match array.data_type() {
        DataType::Duration(_) => from_seconds(&simple, parameter.unit),
        _ => Some(simple),
    };
    let array = simplify(&array.slice(0, array.len())).and_then(in_own_unit).ok_or_else(refusal)?;
    let values = match (array.data_type(), &parameter.kind) {
        (DataType::Utf8, kind) => {
            let number = |word: &str| word.parse().ok().filter(|number: &f64| kind.is_numeric() && number.is_finite());
            let value = |word: &str| number(word).map_or_else(|| parameter.value_of_word(word), Ok);
            array.as_string::<i32>().iter().map(|word| word.map_or(Ok(f64::NAN), value)).collect::<Result<_, _>>()?
        }
        (DataType::Boolean, kind) if *kind != Kind::Flag => return Err(refusal()),
        (_, Kind::Choice(_)) => return Err(refusal()),
        _ => {
            // Within a plan NaN stands for a blank, so a NaN that was given becomes a number that is out of range.
            let mut values = numbers(&array);
            for (row, value) in values.iter_mut().enumerate() {
                *value = if value.is_nan() && array.is_valid(row) { f64::NEG_INFINITY } else { *value + 0.0 };
            }
            values
        }
    };
    match values[..] {
        [value] if is_scalar && (value.is_nan() || parameter.accepts(value)) => Ok(Column::Constant(value)),
        [f64::NEG_INFINITY] if is_scalar => Err(parameter.refusal("NaN or minus infinity")),
        [value] if is_scalar => Err(parameter.refusal(&Kind::Real.show(value))),
        _ => Ok(Column::Varying(values)),
    }
}
