//! A Python function of columns, as a model.

use std::sync::{Arc, Mutex};

use airsweep::{Inputs, ModelError, Outputs, Signature};
use pyo3::buffer::PyBuffer;
use pyo3::prelude::*;
use pyo3::types::PyByteArray;

use crate::job::lock;

struct Function {
    signature: Signature,
    parameters: Vec<String>,
    outputs: Vec<String>,
    revision: u32,
    /// From the bytes of each parameter's column to an array for each output. Users' functions may keep state, so
    /// only one thread calls it at a time.
    solve: Mutex<Py<PyAny>>,
}

impl airsweep::Model for Function {
    fn signature(&self) -> Signature {
        self.signature.clone()
    }

    fn solve(&self, inputs: &Inputs, outputs: &mut Outputs) -> Result<(), ModelError> {
        let solve = lock(&self.solve);
        let call = |py: Python<'_>| -> PyResult<()> {
            let bytes = |name: &String| PyByteArray::new(py, bytemuck::cast_slice(&inputs[name]));
            let columns: Vec<_> = self.parameters.iter().map(bytes).collect();
            let arrays: Vec<PyBuffer<f64>> = solve.bind(py).call1((columns, inputs.rows()))?.extract()?;
            self.outputs.iter().zip(arrays).try_for_each(|(name, array)| array.copy_to_slice(py, &mut outputs[name]))
        };
        Ok(Python::try_attach(call).ok_or("Python is shutting down")??)
    }

    fn revision(&self) -> u32 {
        self.revision
    }
}

#[pyclass(frozen, module = "airsweep._native")]
pub struct Model(pub Arc<dyn airsweep::Model>);

#[pymethods]
impl Model {
    /// A parameter is its name, whether it is an integer, and its default. An output is its name and unit.
    #[new]
    fn new(
        name: String,
        parameters: Vec<(String, bool, Option<f64>)>,
        outputs: Vec<(String, String)>,
        revision: u32,
        solve: Py<PyAny>,
    ) -> Self {
        // A model is declared once, and lasts as long as the program.
        let mut signature = Signature::new(name.leak());
        for (name, is_integer, default) in &parameters {
            signature = match is_integer {
                true => signature.integer(name, default.map(|default| default as i32)),
                false => signature.real(name, *default),
            };
        }
        signature =
            outputs.iter().fold(signature, |signature, (name, unit)| signature.output(name, unit.clone().leak()));
        Self(Arc::new(Function {
            signature,
            parameters: parameters.into_iter().map(|(name, ..)| name).collect(),
            outputs: outputs.into_iter().map(|(name, _)| name).collect(),
            revision,
            solve: Mutex::new(solve),
        }))
    }
}

pub fn shared(models: &[PyRef<'_, Model>]) -> Vec<Arc<dyn airsweep::Model>> {
    models.iter().map(|model| model.0.clone()).collect()
}
