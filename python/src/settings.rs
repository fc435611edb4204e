//! Keyword arguments, as the library's options. A value that does not fit is a `ValueError` that names its keyword.

use std::str::FromStr;

use airsweep::{Backend, Options};
use pyo3::conversion::FromPyObjectOwned;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::errors::{bad_input, exception};

/// A type that a keyword can have.
pub trait Setting: for<'py> FromPyObjectOwned<'py> {
    /// Completes "must be …".
    const WANTED: &str;
}

macro_rules! settings {
    ($($type:ty: $wanted:literal,)+) => { $(impl Setting for $type { const WANTED: &str = $wanted; })+ };
}

settings! {
    bool: "True or False",
    f64: "a number",
    u16: "an integer from 0 to 65535",
    u32: "an integer from 0 to 4294967295",
    u64: "an integer of at least 0",
    usize: "an integer of at least 0",
    (u64, u64): "a tuple (index, count), such as (0, 4)",
    String: "text",
    Vec<String>: "a list of names",
    std::path::PathBuf: "a path",
    Vec<std::path::PathBuf>: "a path or a list of paths",
}

#[derive(FromPyObject)]
pub struct Settings<'py>(Bound<'py, PyDict>);

impl Settings<'_> {
    /// `None` if it is absent, or is Python's `None`.
    pub fn get<T: Setting>(&self, name: &str) -> PyResult<Option<T>> {
        let Some(value) = self.0.get_item(name)?.filter(|value| !value.is_none()) else { return Ok(None) };
        value.extract().map(Some).map_err(|_| bad_input(format!("`{name}` must be {}, not {value:?}", T::WANTED)))
    }

    pub fn require<T: Setting>(&self, name: &str) -> PyResult<T> {
        self.get(name)?.ok_or_else(|| bad_input(format!("`{name}` must be {}, not None", T::WANTED)))
    }

    /// Calls a builder's method, if the keyword is given.
    pub fn apply<B, T: Setting>(&self, builder: B, name: &str, method: impl FnMut(B, T) -> B) -> PyResult<B> {
        Ok(self.get(name)?.into_iter().fold(builder, method))
    }

    /// As [`Settings::apply`], for a word that the library parses.
    pub fn apply_word<B, T>(&self, builder: B, name: &str, method: impl FnMut(B, T) -> B) -> PyResult<B>
    where
        T: FromStr<Err = airsweep::Error>,
    {
        let parsed = self.get::<String>(name)?.map(|word| word.parse()).transpose().map_err(exception)?;
        Ok(parsed.into_iter().fold(builder, method))
    }

    /// The value that the keyword's word stands for, or else the first.
    pub fn choice<T: Copy>(&self, name: &str, choices: &[(&str, T)]) -> PyResult<T> {
        let Some(word) = self.get::<String>(name)? else { return Ok(choices[0].1) };
        choices.iter().find(|(known, _)| *known == word).map(|(_, value)| *value).ok_or_else(|| {
            let known: Vec<&str> = choices.iter().map(|(known, _)| *known).collect();
            bad_input(format!("unknown {name} `{word}`; the choices are {}", known.join(", ")))
        })
    }

    /// From `backend` and `threads`.
    pub fn options(&self) -> PyResult<Options> {
        let backend =
            self.choice("backend", &[("cpu", Backend::Cpu), ("gpu", Backend::Gpu), ("auto", Backend::Auto)])?;
        self.apply(Options::default().backend(backend), "threads", Options::threads)
    }
}
