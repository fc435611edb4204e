//! Batches of a result, gathered into one NumPy array for each column.

use std::collections::HashMap;

use airsweep::arrow_array::cast::AsArray;
use airsweep::arrow_array::types::{Float64Type, Int64Type};
use airsweep::arrow_array::{Array, ArrayRef, StringArray};
use airsweep::arrow_schema::{DataType, Field};
use pyo3::buffer::{Element, PyBuffer};
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::PyList;

/// One column. Rows can be added without the interpreter, so workers copy a batch while it is in their cache.
pub enum Gathered {
    /// Reals, integers and flags, as float64 with NaN for null.
    Numbers(Numbers),
    Texts(Texts),
    Lists(Vec<Option<Vec<f64>>>),
}

impl Gathered {
    /// Exactly `rows` must be added.
    pub fn new(py: Python<'_>, field: &Field, rows: usize) -> PyResult<Self> {
        Ok(match field.data_type() {
            DataType::Utf8 => Self::Texts(Texts { is_nullable: field.is_nullable(), ..Texts::default() }),
            DataType::List(_) => Self::Lists(Vec::new()),
            _ => {
                let array = empty(py, rows, "float64")?;
                Self::Numbers(Numbers { buffer: PyBuffer::get(&array)?, array: array.unbind(), filled: 0 })
            }
        })
    }

    pub fn add(&mut self, column: &ArrayRef) {
        match self {
            Self::Numbers(numbers) => numbers.add(column),
            Self::Texts(texts) => texts.add(column.as_string()),
            Self::Lists(lists) => {
                let values = |list: ArrayRef| list.as_primitive::<Float64Type>().values().to_vec();
                lists.extend(column.as_list::<i32>().iter().map(|list| list.map(values)));
            }
        }
    }
}

impl<'py> IntoPyObject<'py> for Gathered {
    type Target = PyAny;
    type Output = Bound<'py, PyAny>;
    type Error = PyErr;

    fn into_pyobject(self, py: Python<'py>) -> PyResult<Self::Output> {
        match self {
            Self::Numbers(numbers) => Ok(numbers.array.into_bound(py)),
            Self::Texts(texts) => texts.into_array(py),
            Self::Lists(lists) => {
                let array = empty(py, lists.len(), "object")?;
                for (row, list) in lists.into_iter().enumerate() {
                    array.set_item(row, list.map(|list| array_of(py, &list, "float64")).transpose()?)?;
                }
                Ok(array)
            }
        }
    }
}

fn empty<'py>(py: Python<'py>, rows: usize, dtype: &str) -> PyResult<Bound<'py, PyAny>> {
    static EMPTY: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
    EMPTY.import(py, "numpy", "empty")?.call1((rows, dtype))
}

pub fn array_of<'py, T: Element>(py: Python<'py>, values: &[T], dtype: &str) -> PyResult<Bound<'py, PyAny>> {
    let array = empty(py, values.len(), dtype)?;
    PyBuffer::get(&array)?.copy_from_slice(py, values)?;
    Ok(array)
}

pub struct Numbers {
    array: Py<PyAny>,
    buffer: PyBuffer<f64>,
    filled: usize,
}

impl Numbers {
    fn add(&mut self, column: &ArrayRef) {
        let mut whole = self.buffer.as_slice_ptr().expect("a new array is contiguous");
        // SAFETY: `buffer` keeps the memory alive. The array was made in `Gathered::new`, and Python gets it only
        // when `self` is consumed, so this is the one reference to it.
        #[allow(unsafe_code)]
        let target = &mut unsafe { whole.as_mut() }[self.filled..][..column.len()];
        self.filled += column.len();
        match column.data_type() {
            DataType::Float64 => target.copy_from_slice(column.as_primitive::<Float64Type>().values()),
            DataType::Int64 => {
                let integers = column.as_primitive::<Int64Type>().values().iter();
                target.iter_mut().zip(integers).for_each(|(cell, &integer)| *cell = integer as f64);
            }
            _ => target.iter_mut().zip(column.as_boolean().values()).for_each(|(cell, flag)| *cell = flag.into()),
        }
        if let Some(nulls) = column.nulls().filter(|nulls| nulls.null_count() > 0) {
            target
                .iter_mut()
                .zip(nulls.inner())
                .filter(|(_, is_valid)| !is_valid)
                .for_each(|(cell, _)| *cell = f64::NAN);
        }
    }
}

/// Text, as runs of one word. Most columns have few.
#[derive(Default)]
pub struct Texts {
    is_nullable: bool,
    words: Vec<Option<String>>,
    places: HashMap<Option<String>, i64>,
    /// Each run's place in `words`, and its length.
    runs: Vec<i64>,
    lengths: Vec<i64>,
}

impl Texts {
    fn add(&mut self, column: &StringArray) {
        if column.null_count() == column.len() {
            return self.add_run(None, column.len());
        } else if is_one_word(column) {
            return self.add_run(Some(column.value(0)), column.len());
        }
        let words: Vec<Option<&str>> = column.iter().collect();
        words.chunk_by(|a, b| a == b).for_each(|run| self.add_run(run[0], run.len()));
    }

    fn add_run(&mut self, word: Option<&str>, length: usize) {
        let place = *self.places.entry(word.map(String::from)).or_insert_with_key(|word| {
            self.words.push(word.clone());
            self.words.len() as i64 - 1
        });
        self.runs.push(place);
        self.lengths.push(length as i64);
    }

    /// Of objects if it may hold `None`, and otherwise of NumPy's own strings.
    fn into_array(self, py: Python<'_>) -> PyResult<Bound<'_, PyAny>> {
        static ARRAY: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
        let dtype = if self.is_nullable { "object" } else { "str" };
        let words = ARRAY.import(py, "numpy", "array")?.call1((PyList::new(py, &self.words)?, dtype))?;
        if self.words.len() == 1 {
            return words.call_method1("repeat", (self.lengths.iter().sum::<i64>(),));
        }
        let (runs, lengths) = (array_of(py, &self.runs, "int64")?, array_of(py, &self.lengths, "int64")?);
        words.call_method1("take", (runs,))?.call_method1("repeat", (lengths,))
    }
}

/// It is if all rows are equally long, and the text is the same when shifted by one row.
fn is_one_word(column: &StringArray) -> bool {
    let (offsets, width) = (column.value_offsets(), column.value_length(0));
    let text = &column.value_data()[offsets[0] as usize..offsets[column.len()] as usize];
    column.null_count() == 0
        && offsets.iter().zip(&offsets[1..]).fold(true, |all, (start, end)| all & (end.wrapping_sub(*start) == width))
        && text[width as usize..] == text[..text.len() - width as usize]
}
