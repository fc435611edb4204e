//! A fit as the text of the files that hold it.

use super::{Fit, History};

impl Fit {
    /// TOML for a sweep to name, with `remarks` as comments. Its rates have all their digits.
    pub fn traffic_file(&self, gaps: usize, remarks: &str) -> String {
        let mut text = format!("# Traffic fitted to {gaps} gaps. Name this file as `file` under [traffic.NAME].\n#\n");
        text.extend(remarks.lines().map(|line| format!("# {line}\n")));
        text += &format!("\nkind = \"bmap\"\nlog_likelihood = {:?}\nd = [\n", self.log_likelihood);
        for (frames, matrix) in self.process.d.iter().enumerate() {
            text += &format!("  [ # D{frames}\n");
            text.extend(matrix.row_iter().map(|row| format!("    {:?},\n", row.iter().collect::<Vec<_>>())));
            text += "  ],\n";
        }
        text + "]\n"
    }

    /// CSV with a row for each step of each start.
    pub fn history_table(&self) -> String {
        let mut text = String::from("round,start,gaps,step,log_likelihood\n");
        for History { round, start, gaps, log_likelihoods } in &self.histories {
            let steps = log_likelihoods.iter().enumerate();
            text.extend(steps.map(|(step, value)| format!("{round},{start},{gaps},{step},{value}\n")));
        }
        text
    }
}
