//! A copy of the sources with switches in it. The published crates hold none of them.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use walkdir::WalkDir;

use super::plan::Plan;

/// What a switch prints, before its number, when a check first reaches it.
pub(super) const REACHED: &str = "reached switch ";

#[derive(Debug)]
pub(super) struct Copy {
    pub(super) name: &'static str,
    pub(super) root: PathBuf,
    /// By path from the root.
    pub(super) files: BTreeMap<PathBuf, String>,
}

impl Copy {
    /// Reads the sources, and adds `cas_core::switches`. Only [`save`](Self::save) writes.
    pub(super) fn read(plan: &Plan, name: &'static str) -> Result<Self> {
        let mut files = BTreeMap::new();
        for top in ["Cargo.toml", "Cargo.lock", "crates"] {
            files.extend(sources(&plan.root, top)?);
        }
        let switches = include_str!("switches.rs").into();
        files.insert("crates/cas-core/src/switches.rs".into(), switches);
        let root = plan.scratch(name);
        let mut copy = Self { name, root, files };
        *copy.file("crates/cas-core/src/lib.rs")? +=
            "\nextern crate self as cas_core;\n#[doc(hidden)]\npub mod switches;\n";

        let manifest = copy.file("Cargo.toml")?;
        let mut table: toml::Table = manifest.parse()?;
        table["workspace"]["members"] = vec!["crates/*"].into();
        // cargo tells packages apart by version, so the copy's can share the original's directory.
        let version = &mut table["workspace"]["package"]["version"];
        *version = format!("{}+{name}", version.as_str().unwrap_or_default()).into();
        *manifest = table.to_string();
        Ok(copy)
    }

    pub(super) fn file(&mut self, path: &str) -> Result<&mut String> {
        (self.files.get_mut(Path::new(path)))
            .with_context(|| format!("there is no source file {path}"))
    }

    /// Writes only what differs, so that cargo rebuilds only that.
    pub(super) fn save(&self) -> Result<()> {
        fs::create_dir_all(&self.root)?;
        let old = sources(&self.root, "")?;
        for stale in old.keys().filter(|it| !self.files.contains_key(*it)) {
            fs::remove_file(self.root.join(stale))?;
            // cargo would take a removed crate's empty folder for a broken member.
            for folder in stale.ancestors().skip(1) {
                _ = fs::remove_dir(self.root.join(folder));
            }
        }
        for (path, text) in self.files.iter().filter(|it| old.get(it.0) != Some(it.1)) {
            let path = self.root.join(path);
            fs::create_dir_all(path.parent().unwrap_or(&self.root))?;
            fs::write(&path, text).with_context(|| format!("cannot write {}", path.display()))?;
        }
        Ok(())
    }
}

/// The files at or below `top` that a build can need, by path from `root`.
fn sources(root: &Path, top: &str) -> Result<BTreeMap<PathBuf, String>> {
    let mut files = BTreeMap::new();
    for entry in
        (WalkDir::new(root.join(top)).into_iter()).filter_entry(|it| it.file_name() != "target")
    {
        let path = entry?.into_path();
        if let Some("rs" | "toml" | "lock" | "md") = path.extension().and_then(|it| it.to_str()) {
            let text = fs::read_to_string(&path)
                .with_context(|| format!("cannot read {}", path.display()))?;
            files.insert(path.strip_prefix(root)?.to_owned(), text);
        }
    }
    Ok(files)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_removed_crate_leaves_no_folder() {
        let root = tempfile::tempdir().unwrap();
        let save = |path: &str| {
            let (root, files) = (root.path().into(), [(path.into(), String::new())].into());
            Copy {
                name: "",
                root,
                files,
            }
            .save()
            .unwrap();
        };
        save("crates/old/src/lib.rs");
        save("crates/new/src/lib.rs");
        assert!(root.path().join("crates/new/src/lib.rs").exists());
        assert!(!root.path().join("crates/old").exists());
    }
}
