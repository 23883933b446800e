//! The Cargo package that `abelian new` makes.

use std::fs;
use std::path::{Path, PathBuf};

use abelian_spec::core::ModuleOrigin;
use abelian_spec::{Application, Span, Tokens};
use itertools::Itertools;

use crate::{Module, rust};

/// The spec of a package for which none is given.
pub const STARTER_SPEC: &str = include_str!("../templates/shop.mlw");
/// Its tokens.
pub const STARTER_TOKENS: &str = include_str!("../templates/shop.tokens");

const TEMPLATES: [(&str, &str); 7] = [
    (".gitignore", "/data\n/target\n"),
    ("Cargo.toml", include_str!("../templates/manifest.toml")),
    ("README.md", include_str!("../templates/README.md")),
    ("examples/serve.rs", include_str!("../templates/serve.rs.txt")),
    ("src/lib.rs", include_str!("../templates/lib.rs.txt")),
    ("src/main.rs", include_str!("../templates/main.rs.txt")),
    ("tests/spec.rs", include_str!("../templates/spec_test.rs.txt")),
];

/// The crates that a package uses, and the folders that Cargo makes beside a binary.
const TAKEN_NAMES: &str = "abelian_conformance abelian_crdts abelian_nats alloc build core deps examples incremental \
    proc_macro serde serde_json std test tokio";

/// Where a package gets Abelian's crates.
#[derive(Clone, Debug)]
pub enum Dependency {
    /// The published ones, in the version of this crate.
    Registry,
    /// A checkout.
    Path(PathBuf),
    /// A Git repository.
    Git(String),
}

/// Why a package cannot be made.
#[derive(Debug, thiserror::Error)]
pub enum PackageError {
    /// Cargo or Rust would not take the folder's name.
    #[error(
        "`{0}` cannot name a package; start with a letter, use only letters, digits, `-` and `_`, and avoid Rust's \
         keywords and the names of the crates that it needs"
    )]
    Name(String),
    /// The folder holds something.
    #[error("{} is not empty; name a new folder", .0.display())]
    NotEmpty(PathBuf),
    /// The path to depend on is something else.
    #[error("{} is not a checkout of Abelian: it has no crdts/Cargo.toml", .0.display())]
    NoCheckout(PathBuf),
    /// A file or a folder cannot be made.
    #[error("cannot write {}: {}", .0.display(), .1)]
    Write(PathBuf, std::io::Error),
}

/// A package that is yet to be written.
#[derive(Debug)]
pub struct Package {
    folder: PathBuf,
    name: String,
    dependency: Dependency,
}

impl Package {
    /// Checks that a package can be made in this folder, and writes nothing.
    pub fn new(folder: &Path, dependency: Dependency) -> Result<Package, PackageError> {
        let whole = folder.canonicalize().or_else(|_| std::path::absolute(folder));
        let folder = whole.map_err(|error| PackageError::Write(folder.to_owned(), error))?;
        let name = folder.file_name().unwrap_or_default().to_string_lossy().into_owned();
        let is_identifier = name.starts_with(|letter: char| letter.is_ascii_alphabetic())
            && name.chars().all(|letter| letter.is_ascii_alphanumeric() || "-_".contains(letter));
        if !is_identifier
            || rust::is_keyword(&name)
            || TAKEN_NAMES.split(' ').contains(&name.replace('-', "_").as_str())
        {
            return Err(PackageError::Name(name));
        }
        if folder.exists() && fs::read_dir(&folder).map_or(true, |mut entries| entries.next().is_some()) {
            return Err(PackageError::NotEmpty(folder));
        }
        let dependency = match dependency {
            Dependency::Path(path) => match path.canonicalize() {
                Ok(checkout) if checkout.join("crdts/Cargo.toml").is_file() => Dependency::Path(checkout),
                _ => return Err(PackageError::NoCheckout(path)),
            },
            other => other,
        };
        Ok(Package { folder, name, dependency })
    }

    /// What generates the package's module again, in its folder.
    pub fn command(&self, application: &Application) -> String {
        let spec = spec_path(application);
        format!("abelian generate {spec} --tokens {} --output src/generated.rs", tokens_path(&spec))
    }

    /// Writes the package, and gives the module's notes. After an error, the folder is as it was.
    pub fn write(
        &self,
        application: &Application,
        tokens: &Tokens,
        module: Module,
    ) -> Result<Vec<String>, PackageError> {
        let existed = self.folder.exists();
        let written = self.write_files(application, tokens, module);
        if written.is_err() {
            let _ = fs::remove_dir_all(&self.folder)
                .and_then(|()| if existed { fs::create_dir(&self.folder) } else { Ok(()) });
        }
        written
    }

    fn write_files(
        &self,
        application: &Application,
        tokens: &Tokens,
        module: Module,
    ) -> Result<Vec<String>, PackageError> {
        let spec = spec_path(application);
        for (path, text) in spec_files(application) {
            self.put(&path, text)?;
        }
        self.put(&tokens_path(&spec), tokens.file().sources().file_text(Span::default()))?;
        let ignored = if module.needs_users_code {
            "#[ignore = \"the interpreter cannot run what `[@rust:…]` names\"]\n"
        } else {
            ""
        };
        let fillings = [
            ("IGNORED", ignored.to_owned()),
            ("COMMAND", self.command(application)),
            ("TOKENS", tokens_path(&spec)),
            ("SPEC", spec),
            ("LIBRARY", self.name.replace('-', "_")),
            ("PACKAGE", self.name.clone()),
        ];
        let sources = ["crdts", "crdts/nats", "verifier/conformance"]
            .map(|folder| (format!("SOURCE({folder})"), self.source(folder)));
        let fillings =
            fillings.map(|(gap, text)| (gap.to_owned(), text)).into_iter().chain(sources).collect_vec();
        for (path, template) in TEMPLATES {
            let mut text = filled(template, &fillings);
            if path.ends_with(".rs") {
                text = rust::by_rustfmt(&text, &self.folder).unwrap_or(text);
            } else if path == "Cargo.toml" && self.lies_in_another_workspace() {
                text += "\n# It is no member of the workspace around it.\n[workspace]\n";
            }
            self.put(path, &text)?;
        }
        // With the checkout's lock file, the package builds on the versions that the checkout was tested with.
        if let Dependency::Path(checkout) = &self.dependency
            && let Ok(lock) = fs::read_to_string(checkout.join("Cargo.lock"))
        {
            self.put("Cargo.lock", &lock)?;
        }
        let module = module.formatted(&self.folder);
        self.put("src/generated.rs", &module.code)?;
        Ok(module.notes)
    }

    fn put(&self, path: &str, text: &str) -> Result<(), PackageError> {
        let path = self.folder.join(path);
        let folder = fs::create_dir_all(path.parent().unwrap_or(&self.folder));
        folder.and_then(|()| fs::write(&path, text)).map_err(|error| PackageError::Write(path, error))
    }

    /// The key that tells Cargo where the crate in one folder of Abelian is.
    fn source(&self, folder: &str) -> String {
        let string = |text: &str| format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\""));
        match &self.dependency {
            Dependency::Registry => format!("version = \"={}\"", env!("CARGO_PKG_VERSION")),
            Dependency::Path(checkout) => {
                format!("path = {}", string(&checkout.join(folder).to_string_lossy()))
            }
            Dependency::Git(url) => format!("git = {}", string(url)),
        }
    }

    /// Cargo builds no package under a workspace that does not list it, by name or by a pattern.
    fn lies_in_another_workspace(&self) -> bool {
        let manifests = self
            .folder
            .ancestors()
            .skip(1)
            .filter_map(|folder| fs::read_to_string(folder.join("Cargo.toml")).ok());
        let workspace = manifests.into_iter().find(|manifest| manifest.contains("[workspace]"));
        workspace.is_some_and(|manifest| {
            !manifest.contains("*\"") && !manifest.contains(&format!("{}\"", self.name))
        })
    }
}

/// A template with each gap filled once, whatever the fillings hold.
fn filled(template: &str, fillings: &[(String, String)]) -> String {
    let first = fillings.iter().filter_map(|(gap, text)| Some((template.find(gap)?, gap, text))).min();
    first.map_or(template.to_owned(), |(at, gap, text)| {
        format!("{}{text}{}", &template[..at], filled(&template[at + gap.len()..], fillings))
    })
}

/// The path in the package and the text of the spec's own file, and then of each that it imports.
fn spec_files(application: &Application) -> Vec<(String, &str)> {
    let program = application.program();
    let files = |origin| {
        let modules = program.modules.iter().filter(move |module| module.origin == origin);
        modules.map(|module| {
            (PathBuf::from(program.sources.locate(module.span).file), program.sources.file_text(module.span))
        })
    };
    let Some((root, text)) = files(ModuleOrigin::Root).next() else { return Vec::new() };
    let is_plain = |name: &&str| {
        name.ends_with(".mlw")
            && name.chars().all(|letter| letter.is_alphanumeric() || "._-".contains(letter))
    };
    let name = root.file_name().and_then(|name| name.to_str()).filter(is_plain).unwrap_or("application.mlw");
    let folder = root.parent().unwrap_or(Path::new(""));
    let imported =
        files(ModuleOrigin::Imported).filter(|(path, _)| *path != root).filter_map(|(path, text)| {
            Some((
                format!(
                    "spec/{}",
                    path.strip_prefix(folder).ok().filter(|path| path.is_relative())?.display()
                ),
                text,
            ))
        });
    [(format!("spec/{name}"), text)].into_iter().chain(imported).collect()
}

fn spec_path(application: &Application) -> String {
    spec_files(application).into_iter().next().map(|(path, _)| path).unwrap_or_default()
}

fn tokens_path(spec: &str) -> String {
    format!("{}.tokens", spec.trim_end_matches(".mlw"))
}
