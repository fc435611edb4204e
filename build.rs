//! Lists the files in `sweeps/`, so that `airsweep example` carries them all.

use std::path::PathBuf;
use std::{env, fs, io};

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed=sweeps");
    let mut names = fs::read_dir("sweeps")?.map(|entry| Ok(entry?.file_name())).collect::<io::Result<Vec<_>>>()?;
    names.sort();
    let line = |name: &str| {
        format!("({name:?}, include_str!(concat!(env!(\"CARGO_MANIFEST_DIR\"), \"/sweeps/{name}.toml\"))),\n")
    };
    let lines: String = names.iter().filter_map(|name| name.to_str()?.strip_suffix(".toml")).map(line).collect();
    fs::write(PathBuf::from(env::var_os("OUT_DIR").unwrap_or_default()).join("examples.rs"), format!("&[\n{lines}]"))
}
