//! Values from Python, as Arrow arrays.

use std::sync::Arc;

use airsweep::arrow_array::{
    Array, ArrayRef, BooleanArray, Datum, DictionaryArray, DurationNanosecondArray, Float64Array, Int64Array,
    StringArray,
};
use pyo3::buffer::{Element, PyBuffer};
use pyo3::prelude::*;
use pyo3::types::PyFloat;

use crate::errors::bad_input;

/// A float, or the tuple that the package's `_columns` module makes.
pub struct Column {
    pub array: ArrayRef,
    is_scalar: bool,
}

impl Datum for Column {
    fn get(&self) -> (&dyn Array, bool) {
        (&*self.array, self.is_scalar)
    }
}

impl<'py> FromPyObject<'_, 'py> for Column {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        if object.is_instance_of::<PyFloat>() {
            return Ok(Self { array: Arc::new(Float64Array::from(vec![object.extract::<f64>()?])), is_scalar: true });
        }
        let (kind, values, places): (String, Bound<'py, PyAny>, Option<Bound<'py, PyAny>>) = object.extract()?;
        let mut array: ArrayRef = match kind.as_str() {
            "float64" => Arc::new(Float64Array::from(copied::<f64>(&values)?)),
            "int64" => Arc::new(Int64Array::from(copied::<i64>(&values)?)),
            "reals" => Arc::new(Float64Array::from(values.extract::<Vec<Option<f64>>>()?)),
            "integers" => Arc::new(Int64Array::from(values.extract::<Vec<Option<i64>>>()?)),
            "nanoseconds" => Arc::new(DurationNanosecondArray::from(values.extract::<Vec<Option<i64>>>()?)),
            "flags" => Arc::new(BooleanArray::from(values.extract::<Vec<Option<bool>>>()?)),
            _ => Arc::new(StringArray::from(values.extract::<Vec<Option<String>>>()?)),
        };
        if let Some(places) = places {
            let places = Int64Array::from(copied::<i64>(&places)?);
            array = Arc::new(DictionaryArray::try_new(places, array).map_err(bad_input)?);
        }
        Ok(Self { array, is_scalar: false })
    }
}

/// A copy, because other threads may change the array while the run lasts. It takes any strides, in C order.
fn copied<T: Element>(array: &Bound<'_, PyAny>) -> PyResult<Vec<T>> {
    PyBuffer::get(array)?.to_vec(array.py())
}
