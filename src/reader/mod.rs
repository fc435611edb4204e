//! Results that were written earlier: their footers, whether they are whole, and their rows.

mod begun;
mod differences;
mod footer;
mod part;
mod rerun;
mod rows;
mod several;
mod survey;
mod table;
mod verify;

pub(crate) use differences::differences;
pub(crate) use footer::{Footer, Precision, Solver};
pub(crate) use part::{Part, PartScheme, escape};
pub(crate) use rows::ResultReader;
pub(crate) use several::RESULT;
pub(crate) use survey::{PartFile, SUCCESS, Survey, is_hidden, is_part_name};
pub use verify::Verification;
