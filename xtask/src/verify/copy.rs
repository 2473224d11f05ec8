//! A copy of the sources with switches in it. The published crates hold none of them.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use super::cargo::Workspace;

/// What a switch prints, before its number, when a check first reaches it.
pub(super) const REACHED: &str = "reached switch ";

/// Becomes `cas_core::switches` in the copy.
const SWITCHES: &str = include_str!("switches.rs");

#[derive(Debug)]
pub(super) struct Copy {
    pub(super) name: &'static str,
    pub(super) root: PathBuf,
    /// By path from the root.
    files: BTreeMap<PathBuf, String>,
}

impl Copy {
    /// Reads the sources. Nothing is written before [`save`](Self::save).
    pub(super) fn read(workspace: &Workspace, name: &'static str) -> Result<Self> {
        let mut copy: Self = Self {
            name,
            root: workspace.scratch(name),
            files: BTreeMap::new(),
        };
        for top in ["Cargo.toml", "Cargo.lock", "crates"] {
            for path in sources(&workspace.root, Path::new(top))? {
                let text: String = fs::read_to_string(workspace.root.join(&path))
                    .with_context(|| format!("cannot read {}", path.display()))?;
                copy.files.insert(path, text);
            }
        }
        let manifest: &mut String = copy.file(Path::new("Cargo.toml"))?;
        let mut table: toml::Table = manifest.parse()?;
        let shared: &mut toml::Value = &mut table["workspace"];
        shared["members"] = vec!["crates/*"].into();
        // cargo tells packages apart by version, so the copy's can share the original's directory.
        let version: &mut toml::Value = &mut shared["package"]["version"];
        *version = format!("{}+{name}", version.as_str().unwrap_or_default()).into();
        *manifest = table.to_string();

        let core: &Path = Path::new("crates/cas-core/src");
        *copy.file(&core.join("lib.rs"))? +=
            "\nextern crate self as cas_core;\n#[doc(hidden)]\npub mod switches;\n";
        copy.files.insert(core.join("switches.rs"), SWITCHES.into());
        Ok(copy)
    }

    pub(super) fn file(&mut self, path: &Path) -> Result<&mut String> {
        let file: Option<&mut String> = self.files.get_mut(path);
        file.with_context(|| format!("there is no source file {}", path.display()))
    }

    pub(super) fn files(&mut self) -> impl Iterator<Item = (&PathBuf, &mut String)> {
        self.files.iter_mut()
    }

    /// Writes only what differs, so that cargo rebuilds only that.
    pub(super) fn save(&self) -> Result<()> {
        fs::create_dir_all(&self.root)?;
        for stale in sources(&self.root, Path::new(""))? {
            if !self.files.contains_key(&stale) {
                fs::remove_file(self.root.join(stale))?;
            }
        }
        for (path, text) in &self.files {
            let path: PathBuf = self.root.join(path);
            if fs::read_to_string(&path).ok().as_ref() != Some(text) {
                fs::create_dir_all(path.parent().unwrap_or(&self.root))?;
                fs::write(&path, text)
                    .with_context(|| format!("cannot write {}", path.display()))?;
            }
        }
        Ok(())
    }
}

/// The files at or below `path` that a build can need, relative to `root`.
fn sources(root: &Path, path: &Path) -> Result<Vec<PathBuf>> {
    let full: PathBuf = root.join(path);
    let mut found: Vec<PathBuf> = Vec::new();
    if full.is_dir() && !path.ends_with("target") {
        for entry in fs::read_dir(&full)? {
            found.extend(sources(root, &path.join(entry?.file_name()))?);
        }
    } else if full.is_file()
        && (path.extension())
            .is_some_and(|it| ["rs", "toml", "lock", "md"].iter().any(|e| it == *e))
    {
        found.push(path.to_owned());
    }
    Ok(found)
}
