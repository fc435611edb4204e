//! The manual's transcripts are what the program prints, and its links lead somewhere.
//!
//! A page's `console` blocks run in order, in one folder. A line that starts with `$ ` is a command, the lines below it
//! are its standard output and error, and `...` stands for any lines. A `toml` block whose first line is `# NAME.toml`
//! is a file in that folder. With `AIRSWEEP_UPDATE_DOCS=1` a transcript that differs is rewritten.

use std::fs;
use std::io::Read;

use crate::support::*;

/// These begin in an empty folder, as a new user does. The others have the examples in `sweeps/`.
const FIRST_PAGES: [&str; 2] = ["README.md", "docs/guide/tutorial.md"];
/// These need more than Rust.
const OTHER_PAGES: [&str; 2] = ["docs/guide/gpu.md", "docs/guide/python.md"];
/// Instruction sets agree to 1e-10, but a search stops within a resolution, and a loss is steep at its answer.
const TOLERANCE: f64 = 1e-4;
const OMISSION: &str = "...";

fn pages_in(folder: &str) -> Vec<String> {
    let names = files_below(&repository(folder)).into_iter().filter(|name| name.ends_with(".md"));
    names.map(|name| format!("{folder}/{name}")).collect()
}

/// As a shell splits them, for words that have at most quotes.
fn words_of(command: &str) -> Vec<String> {
    let (mut words, mut quote) = (vec![String::new()], None);
    for letter in command.chars() {
        match (letter, quote) {
            ('"' | '\'', None) => quote = Some(letter),
            _ if quote == Some(letter) => quote = None,
            (' ', None) => words.push(String::new()),
            _ => words.last_mut().unwrap().push(letter),
        }
    }
    words.retain(|word| !word.is_empty());
    words
}

/// Both streams, in the order in which a terminal shows them.
fn printed_by(command: &str, folder: &Folder) -> String {
    let words = words_of(command);
    assert_eq!(words[0], "airsweep", "a `console` block has only airsweep's commands; use `sh` for `{command}`");
    let (mut reader, writer) = std::io::pipe().unwrap();
    let mut child =
        folder.command(&[]).args(&words[1..]).stderr(writer.try_clone().unwrap()).stdout(writer).spawn().unwrap();
    let mut text = String::new();
    reader.read_to_string(&mut text).unwrap();
    assert_eq!(child.wait().unwrap().success(), !text.contains("error: "), "`{command}` printed:\n{text}");
    text
}

/// The words and cells of a line, without any time or the machine that took it.
fn cells_of(line: &str) -> Vec<&str> {
    let parts = match (line.split_once(" rows in "), line.split_once("): ")) {
        (Some((rows, _)), Some((_, summary))) => [rows, summary],
        _ if line.starts_with("time ") && line.contains(" about ") => ["time", ""],
        _ => [line, ""],
    };
    parts.into_iter().flat_map(str::split_whitespace).flat_map(|word| word.split(',')).collect()
}

fn is_same_line(shown: &str, printed: &str) -> bool {
    let is_same = |(a, b): (&&str, &&str)| {
        a == b || a.parse().ok().zip(b.parse().ok()).is_some_and(|(a, b)| agree(a, b, TOLERANCE, 1e-30))
    };
    let (shown, printed) = (cells_of(shown), cells_of(printed));
    shown.len() == printed.len() && shown.iter().zip(&printed).all(is_same)
}

fn is_transcript_of(shown: &[&str], printed: &[&str]) -> bool {
    match (shown, printed) {
        ([OMISSION, rest @ ..], _) => (0..=printed.len()).any(|skipped| is_transcript_of(rest, &printed[skipped..])),
        ([line, rest @ ..], [other, others @ ..]) => is_same_line(line, other) && is_transcript_of(rest, others),
        _ => shown.is_empty() && printed.is_empty(),
    }
}

/// Where a transcript omits lines, each line that it shows becomes the next one printed with the same first word.
fn updated<'a>(shown: &[&'a str], printed: &[&'a str]) -> Vec<&'a str> {
    if !shown.contains(&OMISSION) {
        return printed.to_vec();
    }
    let mut rest = printed.iter().copied();
    let mut next_like = |line: &'a str| rest.find(|other| cells_of(other).first() == cells_of(line).first());
    shown.iter().map(|&line| if line == OMISSION { line } else { next_like(line).unwrap_or(line) }).collect()
}

/// Gives the number of commands, and adds a report to `faults` for each transcript that differs.
fn follow(page: &str, faults: &mut Vec<String>) -> usize {
    let (folder, text) = (Folder::new(), fs::read_to_string(repository(page)).unwrap());
    if !FIRST_PAGES.contains(&page) {
        folder.run(&["example", "--into", "sweeps"]).exits(0);
    }
    let (mut lines, mut current, mut commands) = (text.lines(), Vec::<String>::new(), 0);
    while let Some(line) = lines.next() {
        current.push(line.into());
        let Some(language) = line.strip_prefix("```") else { continue };
        let block: Vec<&str> = lines.by_ref().take_while(|line| *line != "```").collect();
        let file = block.first().and_then(|line| line.strip_prefix("# ")).filter(|name| name.ends_with(".toml"));
        if let ("toml", Some(name)) = (language, file) {
            folder.write(name, block.join("\n"));
        }
        if language != "console" {
            current.extend(block.iter().map(|line| line.to_string()));
        }
        for exchange in block.chunk_by(|_, next| !next.starts_with("$ ")).filter(|_| language == "console") {
            let command = exchange[0].strip_prefix("$ ").unwrap_or_else(|| panic!("{page}: a block has no command"));
            let output = printed_by(command, &folder);
            let (mut shown, printed) = (exchange[1..].to_vec(), output.lines().collect::<Vec<_>>());
            if !is_transcript_of(&shown, &printed) {
                faults.push(format!("{page}: `{command}` now prints\n{output}"));
                shown = updated(&shown, &printed);
            }
            current.extend([exchange[0]].into_iter().chain(shown).map(String::from));
            commands += 1;
        }
        current.push("```".into());
    }
    if std::env::var_os("AIRSWEEP_UPDATE_DOCS").is_some() && !text.lines().eq(&current) {
        fs::write(repository(page), current.join("\n") + "\n").unwrap();
    }
    commands
}

/// Each page must have at least `least` commands.
#[track_caller]
fn assert_true(pages: &[impl AsRef<str>], least: usize) {
    let mut faults = Vec::new();
    for page in pages.iter().map(AsRef::as_ref) {
        if follow(page, &mut faults) < least {
            faults.push(format!("{page} has no worked example in a `console` block"));
        }
    }
    assert!(faults.is_empty(), "{}\nAIRSWEEP_UPDATE_DOCS=1 rewrites the transcripts", faults.join("\n"));
}

#[test]
fn the_readme_and_the_tutorial_work_in_an_empty_folder() {
    assert_true(&FIRST_PAGES, 1);
}

#[test]
fn each_models_page_has_a_true_example() {
    assert_true(&pages_in("docs/models"), 1);
}

#[test]
fn the_guides_transcripts_are_true() {
    let mut pages = pages_in("docs/guide");
    pages.retain(|page| ![FIRST_PAGES, OTHER_PAGES].concat().contains(&page.as_str()));
    assert_true(&pages, 0);
}

#[test]
fn a_transcript_may_differ_only_in_timings_and_last_digits() {
    let printed = ["3 rows in 0.2 s on the cpu (neon): 3 ok", "load  0.4312001", "0,,ok"];
    let is_accepted = |shown: &[&str]| is_transcript_of(shown, &printed);
    assert!(is_accepted(&["3 rows in 1 s on the cpu (avx2): 3 ok", "load 0.4312", "0,,ok"]));
    assert!(is_accepted(&["...", "load 0.4312", "..."]));
    for wrong in [
        &["3 rows in 1 s on the cpu (avx2): 2 ok", "..."][..],
        &["...", "load 0.4313", "..."],
        &["...", "load 0.4312"],
        &["...", "0,ok"],
        &[],
    ] {
        assert!(!is_accepted(wrong), "{wrong:?}");
    }
}

#[test]
fn every_link_leads_to_a_file_and_a_heading() {
    let anchor = |heading: &str| {
        let kept = heading.trim().chars().filter(|letter| letter.is_alphanumeric() || " -_".contains(*letter));
        kept.collect::<String>().to_lowercase().replace(' ', "-")
    };
    let (mut links, mut broken) = (0, Vec::new());
    for page in [pages_in("docs"), pages_in("tests"), vec!["README.md".into()]].concat() {
        let (path, text) = (repository(&page), fs::read_to_string(repository(&page)).unwrap());
        let targets = text.split("](").skip(1).filter_map(|rest| Some(rest.split_once(')')?.0));
        for target in targets.filter(|target| !target.contains("://") && !target.contains(' ')) {
            let (file, heading) = target.split_once('#').unwrap_or((target, ""));
            let file = if file.is_empty() { path.clone() } else { path.parent().unwrap().join(file) };
            let has_heading = |text: String| {
                text.lines().any(|line| line.starts_with('#') && anchor(line.trim_start_matches('#')) == heading)
            };
            if !file.exists() || !(heading.is_empty() || fs::read_to_string(file).is_ok_and(has_heading)) {
                broken.push(format!("{page}: {target}"));
            }
            links += 1;
        }
    }
    assert!(links > 0 && broken.is_empty(), "{broken:#?}");
}
