//! The vectors and matrices of a MATLAB file, of versions 5 to 7.

use std::io::Read;

use flate2::read::ZlibDecoder;
use matfile::{Array, MatFile, NumericData};

use super::cells::table_of_numbers;
use super::columns::{self, Layout};
use super::heading::Heading;
use super::names;
use super::options::TraceOptions;
use super::packets::Packets;
use crate::error::{Location, Result, contain_panic, shortened};
use crate::input::MAX_TABLE_BYTES;

const HEADER_BYTES: usize = 128;
const MATRIX: u32 = 14;
const COMPRESSED: u32 = 15;
const DAMAGED: &str = "the MATLAB file is damaged or cut short";

pub(super) fn is_matlab(bytes: &[u8]) -> bool {
    matches!(bytes.get(HEADER_BYTES - 4..HEADER_BYTES), Some([0, 1 | 2, b'I', b'M'] | [1 | 2, 0, b'M', b'I']))
}

/// The crate would inflate without a limit, print what it does not know and pass over a variable that is cut short,
/// so it is given one whole, plain variable at a time. Also tells whether any struct, cell or table was passed over.
fn arrays(bytes: &[u8]) -> Result<(Vec<Array>, bool), String> {
    let (header, mut rest) = bytes.split_at(HEADER_BYTES);
    if header[HEADER_BYTES - 4..].contains(&2) {
        return Err("this MATLAB file is of version 7.3, which is HDF5; save it again with -v7".into());
    }
    let word = if header.ends_with(b"IM") { u32::from_le_bytes } else { u32::from_be_bytes };
    let tag = |element: &[u8]| Some((word(*element.first_chunk()?), word(*element.get(4..)?.first_chunk()?) as usize));
    let (mut arrays, mut room, mut has_containers) = (Vec::new(), MAX_TABLE_BYTES, false);
    while let Some((kind, length)) = tag(rest) {
        let element;
        (element, rest) = rest.split_at_checked(8 + length).ok_or(DAMAGED)?;
        let mut alone = header.to_vec();
        if kind == COMPRESSED {
            let inflated =
                ZlibDecoder::new(&element[8..]).take(room + 1).read_to_end(&mut alone).map_err(|_| DAMAGED)?;
            let too_large = || format!("it unpacks to more than the limit of {} MiB", MAX_TABLE_BYTES >> 20);
            room = room.checked_sub(inflated as u64).ok_or_else(too_large)?;
        } else {
            alone.extend(element);
        }
        // The classes from 6 to 15 are numbers. The class is the low byte of the first subelement.
        let class = alone.get(HEADER_BYTES + 16..).and_then(|flags| Some(word(*flags.first_chunk()?) & 0xff));
        if tag(&alone[HEADER_BYTES..]).is_some_and(|(kind, _)| kind == MATRIX) && matches!(class, Some(6..=15)) {
            let file = contain_panic(|| MatFile::parse(&alone[..])).ok().and_then(Result::ok).ok_or(DAMAGED)?;
            arrays.push(file.arrays().first().ok_or(DAMAGED)?.clone());
        }
        has_containers |= matches!(class, Some(1..=3 | 17));
    }
    Ok((arrays, has_containers))
}

/// `None` for complex numbers.
fn values(array: &Array) -> Option<Vec<f64>> {
    fn widened<T: Copy + Into<f64>>(values: &[T]) -> Vec<f64> {
        values.iter().map(|&value| value.into()).collect()
    }
    // Integers that are all beyond f64's digits are timestamps, so they may start from zero.
    fn shifted<T: Copy + Into<i128>>(values: &[T]) -> Vec<f64> {
        let origin = values.iter().map(|&value| value.into()).min().filter(|&least| least > 1 << 53).unwrap_or(0);
        values.iter().map(|&value| (value.into() - origin) as f64).collect()
    }
    Some(match array.data() {
        NumericData::Double { real, imag: None } => real.clone(),
        NumericData::Single { real, imag: None } => widened(real),
        NumericData::Int8 { real, imag: None } => widened(real),
        NumericData::UInt8 { real, imag: None } => widened(real),
        NumericData::Int16 { real, imag: None } => widened(real),
        NumericData::UInt16 { real, imag: None } => widened(real),
        NumericData::Int32 { real, imag: None } => widened(real),
        NumericData::UInt32 { real, imag: None } => widened(real),
        NumericData::Int64 { real, imag: None } => shifted(real),
        NumericData::UInt64 { real, imag: None } => shifted(real),
        _ => return None,
    })
}

pub(super) fn read(bytes: &[u8], options: &TraceOptions, source: &Location) -> Result<Packets> {
    let (mut vectors, mut matrices) = (Vec::new(), Vec::new());
    let (arrays, has_containers) = arrays(bytes).map_err(|cause| source.error(cause))?;
    for array in arrays {
        match (&array.size()[..], values(&array).filter(|_| !array.name().is_empty())) {
            (&[1, length] | &[length, 1], Some(values)) if length > 1 => {
                vectors.push((array.name().to_owned(), values))
            }
            (&[rows, columns], Some(values)) if rows.min(columns) > 1 => {
                matrices.push((array.name().to_owned(), rows, columns, values))
            }
            _ => {}
        }
    }
    let is_named = vectors.iter().any(|(name, _)| names::is_known(name, options));
    let has_times =
        names::find_time(&vectors.iter().map(|(name, _)| name.as_str()).collect::<Vec<_>>(), None).is_some();
    let mut columns = match &matrices[..] {
        [] if vectors.is_empty() => {
            return Err(
                source.error("it holds no vector of real numbers; save the times outside any struct, cell or table")
            );
        }
        _ if has_containers && !has_times && options.time_column.is_none() => {
            return Err(source.error(
                "the times may be in a struct, cell or table, which is not read; save them as a vector by themselves, or \
                 pass --time-column",
            ));
        }
        _ if is_named || has_times || matrices.is_empty() => vectors,
        // The packets run along the longer side.
        [(_, rows, columns, values)] if vectors.is_empty() && rows >= columns => {
            values.chunks(*rows).map(|column| (String::new(), column.into())).collect()
        }
        [(_, rows, _, values)] if vectors.is_empty() => {
            (0..*rows).map(|row| (String::new(), values[row..].iter().step_by(*rows).copied().collect())).collect()
        }
        _ => {
            let all: Vec<&str> = vectors
                .iter()
                .map(|(name, _)| name)
                .chain(matrices.iter().map(|(name, ..)| name))
                .map(String::as_str)
                .collect();
            return Err(source.error(format!(
                "which of {} holds the times? Pass --time-column with a vector's name, or save one matrix by itself",
                shortened(&all.join(", "))
            )));
        }
    };
    let (table, layout) = if columns[0].0.is_empty() {
        let table = table_of_numbers(columns, source);
        let layout = Layout::of(&table, &Heading::default(), options, source)?;
        (table, layout)
    } else {
        // The file's other vectors may be of any length.
        let names: Vec<&str> = columns.iter().map(|(name, _)| name.as_str()).collect();
        let (time, size) = names::choose(&names, (None, None), options, source)?;
        let size = size.filter(|&size| columns[size].1.len() == columns[time].1.len());
        let chosen = [time].into_iter().chain(size).map(|column| std::mem::take(&mut columns[column]));
        (table_of_numbers(chosen.collect(), source), Layout { size: size.map(|_| 1), ..Layout::default() })
    };
    let mut packets = columns::read(table, layout, options, source)?;
    packets.reading += " of a MATLAB file";
    Ok(packets)
}
