//! Results that were written earlier: their footers, whether they are whole, and their rows.

mod checksum;
mod csv;
mod footer;
mod rows;
mod survey;

pub(crate) use checksum::Checksum;
pub(crate) use footer::{Footer, Part, PartScheme};
pub(crate) use rows::{ResultReader, numbers};
pub(crate) use survey::{SUCCESS, Survey, is_hidden, is_part_name};
