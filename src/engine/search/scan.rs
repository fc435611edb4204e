//! The values that each row of a search tries first.

use std::collections::HashMap;
use std::rc::Rc;

use crate::contract::{Column, ParameterId, Points};
use crate::plan::{Plan, Search};

/// Wider ranges are not looked through for scarce values.
const MAX_LOOKED_AT: f64 = 70_000.0;
const MAX_ADDED: usize = 1024;

pub(super) type Values = Rc<[f64]>;

pub(super) fn even_steps(plan: &Plan, search: &Search) -> Vec<f64> {
    let is_whole = plan.declaration[search.over].kind.is_whole();
    let steps = (0..search.scan).map(|place| search.span.at(place as f64, (search.scan - 1) as f64));
    let mut steps: Vec<f64> = steps.map(|value| if is_whole { value.round() } else { value }).collect();
    steps.dedup();
    steps
}

/// The values in the range, of a parameter that has only a few. Nothing between them is worth a trial.
pub(super) fn few_values(plan: &Plan, search: &Search) -> Option<Values> {
    let all = plan.declaration[search.over].few_values.iter().copied();
    let within: Values = all.filter(|value| (search.span.from..=search.span.to).contains(value)).collect();
    (!within.is_empty()).then_some(within)
}

/// For each row, even steps over the range. An integer also gets every value at which the derived parameters are
/// valid, if so few are that the steps would miss them: such as the powers of two, under `log2`. Those are
/// given apart too.
pub(super) fn first_values(plan: &Plan, search: &Search, points: &Points) -> Vec<(Values, Option<Values>)> {
    let (span, is_whole) = (search.span, plan.declaration[search.over].kind.is_whole());
    let (steps, mut followers) = (Values::from(even_steps(plan, search)), plan.followers());
    // A default is valid, even where it is blank.
    followers.retain(|(id, _)| plan.is_derived(*id));
    if let Some(few) = few_values(plan, search) {
        return vec![(few.clone(), Some(few)); points.len()];
    } else if !is_whole || followers.is_empty() || span.to - span.from > MAX_LOOKED_AT {
        return vec![(steps, None); points.len()];
    }

    let at = |row: usize, values: Vec<f64>| {
        let mut tried = points.take(&vec![row; values.len()]);
        plan.set_searched(&mut tried, search, Column::Varying(values));
        tried
    };
    let accepts = |id: ParameterId, tried: &Points, index: usize| plan.declaration[id].accepts(tried.get(id, index));
    let widened = |row: usize, picky: &[ParameterId]| {
        let all = at(row, (span.from as i64..=span.to as i64).map(|value| value as f64).collect());
        let valid = (0..all.len()).filter(|&index| picky.iter().all(|&id| accepts(id, &all, index)));
        let mut scan: Vec<f64> = valid.map(|index| all.get(search.over, index)).collect();
        if scan.len() > MAX_ADDED || 2 * scan.len() > all.len() {
            return (steps.clone(), None);
        }
        let valid = Values::from(&scan[..]);
        scan.extend(&*steps);
        scan.sort_by(f64::total_cmp);
        scan.dedup();
        (scan.into(), Some(valid))
    };
    // Looking through the range is slow, so it is done only for the followers that refuse a step, and only once
    // for each set of their inputs.
    let mut known = HashMap::new();
    let scan_of = |row: usize| {
        let tried = at(row, steps.to_vec());
        let (mut picky, mut key) = (Vec::new(), Vec::new());
        for (id, inputs) in
            followers.iter().filter(|(id, _)| (0..tried.len()).any(|index| !accepts(*id, &tried, index)))
        {
            picky.push(*id);
            key.push(id.0 as u64);
            key.extend(inputs.iter().map(|&input| points.get(input, row).to_bits()));
        }
        if picky.is_empty() {
            (steps.clone(), None)
        } else {
            known.entry(key).or_insert_with(|| widened(row, &picky)).clone()
        }
    };
    (0..points.len()).map(scan_of).collect()
}
