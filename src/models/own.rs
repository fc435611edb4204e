//! A user's own model, as one of the engine's.

use std::borrow::Cow;
use std::ops::RangeInclusive;

use crate::contract::{
    Column, Declaration, Definition, Inputs, LARGEST_BATCH, Model, Outputs, OwnModel, Points, Results, Setup,
    Signature, Status, all_finite,
};
use crate::error::{Error, Result, contain_panic};
use crate::simd::InstructionSet;

pub(crate) const DEFINITION: Definition =
    Definition { name: "", summary: "a model of this program's own", sections: &[], build };

struct Own {
    model: OwnModel,
    signature: Signature,
}

fn build(setup: &Setup, declaration: &mut Declaration) -> Result<Box<dyn Model>> {
    let model = setup.own.clone().ok_or_else(|| Error::input("the sweep was given no model of one's own"))?;
    let signature = model.signature();
    let is_parameter = |name: &str| signature.parameters.iter().any(|known| known.name.eq_ignore_ascii_case(name));
    if let Some(output) = signature.outputs.iter().find(|output| is_parameter(&output.name)) {
        return Err(Error::input(format!(
            "`{}` is both a parameter and an output of `{}`",
            output.name, signature.name
        )));
    }
    (declaration.parameters, declaration.outputs) = (signature.parameters.clone(), signature.outputs.clone());
    Ok(Box::new(Own { model, signature }))
}

impl Model for Own {
    fn solve(&self, _: InstructionSet, points: &Points, results: &mut Results) {
        let (Signature { name, parameters, outputs: declared }, rows) = (&self.signature, points.len());
        let values = points.columns.iter().take(parameters.len()).map(|column| match column {
            Column::Constant(value) => Cow::Owned(vec![*value; rows]),
            Column::Varying(values) => Cow::Borrowed(&values[..]),
        });
        let values: Vec<Cow<[f64]>> = values.collect();
        let columns = parameters.iter().zip(&values).map(|(parameter, values)| (&*parameter.name, &**values)).collect();
        let inputs = Inputs { columns, rows };
        let columns =
            declared.iter().zip(&mut results.scalars).map(|(output, values)| (&*output.name, &mut values[..]));
        let mut outputs = Outputs { columns: columns.collect() };
        let outcome = contain_panic(|| self.model.solve(&inputs, &mut outputs));
        if let Err(cause) = outcome.unwrap_or_else(|panic| Err(panic.into())) {
            results.stop = Some(Error::caused_by(format!("the model `{name}` failed: {cause}"), cause));
            return;
        }
        for (place, output) in declared.iter().enumerate() {
            if !all_finite(&results.scalars[place]) {
                let reason = format!("the model gives no `{}` there", output.name);
                for row in 0..rows {
                    if results.statuses[row] == Status::Ok && results.scalars[place][row].is_nan() {
                        results.fail(row, Status::Invalid, &reason);
                    }
                }
            }
        }
    }

    fn revision(&self) -> u32 {
        self.model.revision()
    }

    fn shares_work(&self) -> bool {
        false
    }

    /// A call may cost as much as thousands of rows, as in Python.
    fn batch_points(&self) -> RangeInclusive<usize> {
        LARGEST_BATCH / 4..=4 * LARGEST_BATCH
    }
}
