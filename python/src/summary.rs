//! A run's summary, as the fields of the package's `Summary`.

use airsweep::{Status, Summary};
use serde_json::{Value as Json, json};

const STATUSES: [Status; 5] = [Status::Ok, Status::Invalid, Status::Unstable, Status::Infeasible, Status::NotConverged];

pub fn to_json(summary: &Summary) -> String {
    let statuses = || STATUSES.into_iter();
    let counts: Json = statuses().map(|status| (status.name(), summary.count(status))).collect();
    let failures: Json =
        statuses().filter_map(|status| Some((status.name(), summary.first_failure(status)?))).collect();
    let advice: Json = summary.cautions().map(|(name, _)| (name, summary.advice(name))).collect();
    let (backend, device) = summary.solved_on();
    let fields = json!({
        "rows": summary.rows(),
        "counts": counts,
        "first_failures": failures,
        "cautions": summary.cautions().collect::<Json>(),
        "advice": advice,
        "notes": summary.notes(),
        "backend": backend,
        "device": device,
        "solved_again_on_cpu": summary.solved_again_on_cpu(),
        "text": summary.to_string(),
    });
    fields.to_string()
}
