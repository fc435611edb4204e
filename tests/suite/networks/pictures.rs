//! `plot` without axes: a mesh or a LAN as a network.

use super::mesh::{line, simulated};
use super::outages::{FREE, ring};
use crate::support::{Folder, Outcome, assert_mentions};

/// The ends of the colour scale, and the colour of what has no value.
const LOWEST: &str = "#440154";
const HIGHEST: &str = "#FEE825";
const PLAIN: &str = "#C8C8C8";

fn results(sweep: &str) -> Folder {
    let folder = Folder::new();
    folder.write("sweep.toml", sweep);
    folder.run(&["run", "sweep.toml", "-o", "out.parquet"]).exits(0);
    folder
}

fn plot(folder: &Folder, more: &[&str]) -> Outcome {
    folder.run(&[&["plot", "out.parquet", "-o", "net.svg", "--overwrite"], more].concat())
}

fn picture(folder: &Folder, more: &[&str]) -> String {
    plot(folder, more).exits(0);
    std::fs::read_to_string(folder.path("net.svg")).unwrap()
}

/// One attribute of each filled shape of a kind, in the order of drawing.
fn filled<'a>(svg: &'a str, shape: &str, attribute: &str) -> Vec<&'a str> {
    let shapes = svg.lines().filter(|line| line.starts_with(&format!("<{shape} ")) && line.contains("fill=\"#"));
    shapes.map(|line| line.split(&format!(" {attribute}=\"")).nth(1).unwrap().split('"').next().unwrap()).collect()
}

const TWO_FLOWS: &str =
    "{ name = 'f', from = 'a', to = 'b', arrival_rate = 20 }, { name = 'g', from = 'b', to = 'c', arrival_rate = 90 }";

#[test]
fn a_mesh_keeps_its_positions_and_takes_an_outputs_colours() {
    let sweep = line(3, TWO_FLOWS, "node = '*', flow = '*'");
    for sweep in [simulated(&sweep), sweep] {
        let folder = results(&sweep);
        let svg = picture(&folder, &["--color=node_service_time_s", "--link-color=flow_offered_rate"]);
        assert_mentions(&svg, &["Node service time (ms)", "Flow offered rate (1/s)"]);
        assert_eq!(filled(&svg, "circle", "fill"), [HIGHEST, LOWEST, PLAIN]);
        assert_eq!(filled(&svg, "polygon", "fill"), [LOWEST, HIGHEST]);
        let x: Vec<i32> = filled(&svg, "circle", "cx").iter().map(|x| x.parse().unwrap()).collect();
        assert!(x[0] + 100 < x[1] && (x[0] + x[2] - 2 * x[1]).abs() <= 2, "{x:?}");
        assert!(filled(&svg, "circle", "cy").windows(2).all(|pair| pair[0] == pair[1]));
    }
}

#[test]
fn names_keep_clear_of_the_arrows() {
    let flow = "{ name = 'f', from = 'a', to = 'c', arrival_rate = 20 }";
    let level = line(3, flow, "flow = '*'");
    // A name stands above a level line, and beside an upright one.
    for (sweep, axis) in [(level.replace("x_m", "y_m"), "x"), (level, "y")] {
        let svg = picture(&results(&sweep), &["--color=flow_delay_s"]);
        let [node, name] =
            [filled(&svg, "circle", &format!("c{axis}"))[1], *filled(&svg, "text", axis).iter().nth_back(1).unwrap()]
                .map(|place| place.parse::<i32>().unwrap());
        assert!((15..30).contains(&(name - node).abs()), "{axis}: {name} and {node}");
    }
}

#[test]
fn a_picture_has_the_routes_of_its_time() {
    let folder = results(&ring(FREE, "{ start_s = 0.02, node = 'b', state = 'down' }", "time_s = [0.01, 0.03]"));
    assert_mentions(&plot(&folder, &["--color=flow_delay_s"]).exits(0).err, &["time_s = 0.01 is drawn", "--where"]);
    for (filter, hops) in [("--where=time_s < 0.02", 2), ("--where=time_s > 0.02", 3)] {
        let svg = picture(&folder, &["--color=flow_delay_s", filter]);
        assert_eq!((filled(&svg, "polygon", "fill").len(), svg.contains("b (down)")), (hops, hops == 3));
    }
}

#[test]
fn a_lan_is_a_tree_from_its_gateway() {
    let folder = results(
        "model = 'lan'
         device = [{ name = 'out', kind = 'gateway', rate_mbps = 100 }, { name = 'ap', kind = 'access-point', parent = 'out' }]
         client = [{ name = 'pc', parent = 'out', load_mbps = 9 }, { name = 'phone', parent = 'ap', load_mbps = 1 }]
         parameters = { node = '*', medium = '*' }",
    );
    let svg = picture(&folder, &["--color=node_load_mbps", "--link-color=medium_utilisation"]);
    assert_mentions(&svg, &["phone", "Medium utilisation"]);
    let (fills, x) = (filled(&svg, "circle", "fill"), filled(&svg, "circle", "cx"));
    assert_eq!([fills[0], fills[1], fills[3]], [HIGHEST, LOWEST, LOWEST]);
    let x: Vec<i32> = x.iter().map(|x| x.parse().unwrap()).collect();
    assert!(x[0] < x[1] && x[1] == x[2] && x[2] < x[3], "{x:?}");
}

#[test]
fn what_cannot_colour_a_network_is_refused() {
    let folder = results(&line(3, TWO_FLOWS, "flow = '*'"));
    for (column, message) in [("throughput_mbps", "not about a part"), ("node_delay_s", "node = \"*\"")] {
        assert_mentions(&plot(&folder, &["--color", column]).exits(2).err, &[message]);
    }
    let cells = results("model = 'dcf-saturated'\nparameters.stations = [1, 2]");
    assert_mentions(&plot(&cells, &[]).exits(2).err, &["no network to draw"]);
}
