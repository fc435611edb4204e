//! The performance report in NDML, the XML format of the paper's design tools (its Figure 14).

use std::io;

use quick_xml::Writer;
use quick_xml::events::{BytesDecl, BytesText, Event};

use super::solution::Solution;
use super::tree::Tree;
use crate::error::{Error, Result};
use crate::models::network::markovian::Mm1Queue;

const MAX_QUEUES: f64 = 1e6;

pub(super) fn report(tree: &Tree, solution: &Solution) -> Result<String> {
    if tree.media.iter().map(|medium| solution.counts[medium.owner]).sum::<f64>() > MAX_QUEUES {
        return Err(Error::input(format!("the report would hold more than the limit of {MAX_QUEUES} queues")));
    }
    let mut writer = Writer::new_with_indent(Vec::new(), b' ', 2);
    writer.write_event(Event::Decl(BytesDecl::new("1.0", Some("UTF-8"), None))).map_err(Error::failure)?;
    writer
        .create_element("ndml")
        .write_inner_content(|writer| write_nodes(writer, tree, solution))
        .map_err(Error::failure)?;
    Ok(String::from_utf8(writer.into_inner()).map_err(Error::failure)? + "\n")
}

fn write_nodes(writer: &mut Writer<Vec<u8>>, tree: &Tree, solution: &Solution) -> io::Result<()> {
    let mut id = 0;
    for (medium, queue) in tree.media.iter().zip(&solution.queues) {
        let Some(queue) = queue else { continue };
        let (name, count) = (&tree.names[medium.owner], solution.counts[medium.owner] as usize);
        for member in 1..=count {
            id += 1;
            let device = if count == 1 { name.to_owned() } else { format!("{name} {member}") };
            let (id, saturated) = (id.to_string(), queue.is_saturated().then_some(("saturated", "true")));
            writer
                .create_element("node")
                .with_attributes([("id", id.as_str()), ("medium", medium.technology.name())])
                .with_attributes(saturated)
                .write_inner_content(|writer| write_queue(writer, &device, *queue))?;
        }
    }
    Ok(())
}

fn write_queue(writer: &mut Writer<Vec<u8>>, device: &str, queue: Mm1Queue) -> io::Result<()> {
    writer.create_element("device").write_text_content(BytesText::new(device))?;
    let numbers = [
        ("arrivalrate", queue.arrival_rate),
        ("servicerate", queue.service_rate),
        ("queuelength", queue.waiting_frames()),
    ];
    for (name, number) in numbers {
        let element = writer.create_element(name);
        match number.is_finite() {
            true => element.write_text_content(BytesText::new(&number.to_string()))?,
            false => element.write_empty()?,
        };
    }
    Ok(())
}
