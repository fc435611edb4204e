//! Lists of nodes that are written as text, as a CSV cell must hold them.

use super::assert_all_ok;
use crate::support::{Folder, Rows, assert_mentions, cpu, refusal, solve};

const PARAMETERS: &str = "parameters = { arrival_rate = 10, flow = 'f', time_s = [0.001, 0.003] }";

#[test]
fn a_csv_cell_holds_neighbours_a_path_or_a_link() {
    let expected = solve(&format!(
        "model = 'mesh'\n{PARAMETERS}
         node = [{{ name = 'a' }}, {{ name = 'b', neighbours = ['a', 'c'] }}, {{ name = 'c' }}]
         flow = [{{ name = 'f', path = ['a', 'b', 'c'] }}]
         schedule = [{{ start_s = 0.002, link = ['a', 'b'], state = 'down' }}]"
    ));
    assert_eq!(expected.get("flow_loss_prob", 1), 1.0);
    let sections = "node = { file = 'n.csv' }\nflow = { file = 'f.csv' }\nschedule = { file = 's.csv' }";
    for [open, mark, close] in
        [["", " > ", ""], ["", ">", ""], ["", " ", ""], ["\"", ", ", "\""], ["\"['", "', '", "']\""]]
    {
        let (folder, cell) = (Folder::new(), |names: &[&str]| format!("{open}{}{close}", names.join(mark)));
        folder.write("n.csv", format!("name,neighbours\na,\nb,{}\nc,{}\n", cell(&["a", "c"]), cell(&["b"])));
        folder.write("f.csv", format!("name,path\nf,{}\n", cell(&["a", "b", "c"])));
        folder.write("s.csv", format!("start_s,link,state\n0.002,{},down\n", cell(&["a", "b"])));
        let sweep = folder.write("sweep.toml", format!("model = 'mesh'\n{PARAMETERS}\n{sections}"));
        assert_eq!(Rows::of(&airsweep::Sweep::from_file(sweep).unwrap(), &cpu()).batch, expected.batch, "{mark}");
    }
}

#[test]
fn a_name_is_not_split_and_an_unknown_one_is_named() {
    let sweep = |path: &str| {
        format!(
            "model = 'mesh'\noutputs = ['flow_route']\n{PARAMETERS}\nflow = [{{ name = 'f', path = '{path}' }}]
             node = [{{ name = 'hall, east' }}, {{ name = 'the roof', neighbours = 'hall, east' }}]"
        )
    };
    let rows = solve(&sweep("hall, east > the roof"));
    assert_all_ok(&rows);
    assert_eq!(rows.text("flow_route", 0), "hall, east > the roof");
    assert_mentions(&refusal(&sweep("the roof > the yard")), &["unknown node `the yard`"]);
}
