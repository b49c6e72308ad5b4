//! Lists the scripts that are built into the binary, so that adding or editing one rebuilds it.

use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::{env, fs};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let root = PathBuf::from(env::var("CARGO_MANIFEST_DIR")?);
    let mut code = String::new();
    for (table, folder) in [("LIBRARY", "stdlib"), ("EXAMPLES", "scripts")] {
        println!("cargo::rerun-if-changed={folder}");
        writeln!(code, "pub const {table}: &[(&str, &str)] = &[")?;
        for name in scripts_in(&root.join(folder))? {
            let path = format!("/{folder}/{name}.dslp");
            writeln!(
                code,
                "({name:?}, include_str!(concat!(env!(\"CARGO_MANIFEST_DIR\"), {path:?}))),"
            )?;
        }
        writeln!(code, "];")?;
    }
    Ok(fs::write(PathBuf::from(env::var("OUT_DIR")?).join("bundled.rs"), code)?)
}

/// The paths of the scripts under a folder, without their extension, in order.
fn scripts_in(folder: &Path) -> std::io::Result<Vec<String>> {
    let mut names = Vec::new();
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        let name = entry.file_name().to_string_lossy().into_owned();
        if entry.file_type()?.is_dir() {
            names.extend(scripts_in(&entry.path())?.iter().map(|inner| format!("{name}/{inner}")));
        } else if !name.starts_with('.') {
            names.extend(name.strip_suffix(".dslp").map(String::from));
        }
    }
    names.sort();
    Ok(names)
}
