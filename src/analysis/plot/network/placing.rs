//! Where a network's nodes are drawn.

use crate::models::network::diagram::{Arrangement, Diagram};

/// The pairs of nodes that the search for a layout may look at in all, and its most rounds.
const MAX_PAIRS: usize = 200_000_000;
const MAX_ROUNDS: usize = 500;

pub(super) fn places(diagram: &Diagram) -> Vec<[f64; 2]> {
    match &diagram.arrangement {
        Arrangement::Parents(parents) => tree(parents),
        Arrangement::Positions(given) => graph(given, &diagram.links),
    }
}

/// The root is on the left. Each leaf has a line of its own, and each parent is midway between its leaves.
fn tree(parents: &[Option<usize>]) -> Vec<[f64; 2]> {
    fn place(node: usize, depth: f64, children: &[Vec<usize>], leaves: &mut f64, places: &mut [[f64; 2]]) {
        let first = *leaves;
        children[node].iter().for_each(|&child| place(child, depth + 1.0, children, leaves, places));
        *leaves += f64::from(children[node].is_empty());
        places[node] = [depth, -0.5 * (first + *leaves)];
    }
    let (mut children, mut places) = (vec![Vec::new(); parents.len()], vec![[0.0; 2]; parents.len()]);
    parents.iter().enumerate().for_each(|(node, parent)| parent.iter().for_each(|&above| children[above].push(node)));
    let root = parents.iter().position(Option::is_none).unwrap_or(0);
    place(root, 0.0, &children, &mut 0.0, &mut places);
    places
}

/// The hops from `source` to each node. One that cannot be reached is a hop beyond the furthest.
fn hops_from(source: usize, neighbours: &[Vec<usize>]) -> Vec<f64> {
    let (mut hops, mut reached, mut next) = (vec![f64::NAN; neighbours.len()], vec![source], 0);
    hops[source] = 0.0;
    while let Some(&node) = reached.get(next) {
        for &other in &neighbours[node] {
            if hops[other].is_nan() {
                hops[other] = hops[node] + 1.0;
                reached.push(other);
            }
        }
        next += 1;
    }
    let beyond = hops[reached[next - 1]] + 1.0;
    hops.into_iter().map(|count| count.min(beyond)).collect()
}

fn distance(one: [f64; 2], other: [f64; 2]) -> f64 {
    (one[0] - other[0]).hypot(one[1] - other[1])
}

/// Nodes with a position keep it. The others go where distances best match hops: the stress majorization of Gansner,
/// Koren and North (2004), one node at a time.
fn graph(given: &[Option<[f64; 2]>], links: &[[usize; 2]]) -> Vec<[f64; 2]> {
    let free: Vec<usize> = (0..given.len()).filter(|&node| given[node].is_none()).collect();
    let mut places: Vec<[f64; 2]> = given.iter().map(|place| place.unwrap_or_default()).collect();
    if free.is_empty() || given.len() < 2 {
        return places;
    }
    let mut neighbours = vec![Vec::new(); given.len()];
    for &[one, other] in links {
        neighbours[one].push(other);
        neighbours[other].push(one);
    }
    let lengths = links.iter().filter_map(|&[one, other]| Some(distance(given[one]?, given[other]?)));
    let hop_length = Some(lengths.fold(0.0, f64::max)).filter(|length| *length > 0.0).unwrap_or(1.0);

    // The start has for its axes the hops from two pairs of far nodes, with a nudge that parts nodes which are alike.
    let furthest = |hops: &[f64]| (0..hops.len()).max_by(|&a, &b| hops[a].total_cmp(&hops[b])).unwrap_or(0);
    let east = hops_from(furthest(&hops_from(0, &neighbours)), &neighbours);
    let west = hops_from(furthest(&east), &neighbours);
    let nearest: Vec<f64> = east.iter().zip(&west).map(|(east, west)| east.min(*west) + 1e-3 * (east + west)).collect();
    let north = hops_from(furthest(&nearest), &neighbours);
    let south = hops_from(furthest(&north), &neighbours);
    let centre = given.iter().flatten().next().copied().unwrap_or_default();
    for &node in &free {
        let (sine, cosine) = (node as f64).sin_cos();
        let start = [west[node] - east[node] + 0.2 * cosine, 0.5 * (south[node] - north[node]) + 0.2 * sine];
        places[node] = [0, 1].map(|axis| centre[axis] + 0.5 * hop_length * start[axis]);
    }

    let hops: Vec<Vec<f64>> = free.iter().map(|&node| hops_from(node, &neighbours)).collect();
    for _ in 0..(MAX_PAIRS / (free.len() * given.len())).min(MAX_ROUNDS) {
        for (&node, hops) in free.iter().zip(&hops) {
            let (own, mut sum, mut weights) = (places[node], [0.0; 2], 0.0);
            for (other, &count) in places.iter().zip(hops).filter(|(_, count)| **count > 0.0) {
                let (weight, offset) = (1.0 / (count * count), [own[0] - other[0], own[1] - other[1]]);
                let stretch =
                    count * hop_length / (offset[0].powi(2) + offset[1].powi(2)).sqrt().max(1e-9 * hop_length);
                sum = [0, 1].map(|axis| sum[axis] + weight * (other[axis] + stretch * offset[axis]));
                weights += weight;
            }
            places[node] = sum.map(|part| part / weights);
        }
    }
    places
}
