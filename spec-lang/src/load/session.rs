//! One load: the files and modules that it has met so far.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;

use super::Loader;
use crate::core::{Module, ModuleOrigin, Program};
use crate::source::Fault;
use crate::syntax::{self, ast};
use crate::typing::{Checker, Foresight, Imports, Namespace};
use crate::{Error, Span, limits, standard};

/// Where a file comes from.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Home {
    Standard(&'static str),
    Library(String),
    /// A canonical path, if the file exists.
    Disk(PathBuf),
    Memory,
}

/// The file that was asked for.
pub(super) struct Root {
    home: Home,
    name: String,
    text: Arc<str>,
}

impl Root {
    pub(super) fn file(path: &Path, text: Arc<str>) -> Root {
        Root { home: Home::disk(path), name: path.display().to_string(), text }
    }

    pub(super) fn text(name: &str, text: Arc<str>) -> Root {
        Root { home: Home::Memory, name: name.to_owned(), text }
    }

    pub(super) fn library(name: &str, text: Arc<str>) -> Root {
        Root { home: Home::Library(name.to_owned()), name: format!("crdts.{name}"), text }
    }
}

impl Home {
    pub(super) fn disk(path: &Path) -> Home {
        Home::Disk(path.canonicalize().unwrap_or_else(|_| path.to_owned()))
    }
}

pub(super) struct File {
    pub(super) home: Home,
    /// What errors call it; for a file on disk, its path.
    pub(super) name: String,
    pub(super) syntax: ast::File,
    /// All of its text.
    span: Span,
}

impl File {
    /// A module that the file does not name is named after the file.
    pub(super) fn module_name(&self, index: usize) -> String {
        self.syntax.modules[index].name.clone().unwrap_or_else(|| {
            let stem = Path::new(self.name.trim_end_matches(".mlw"))
                .file_name()
                .unwrap_or_default()
                .to_string_lossy();
            stem.rsplit('.').next().unwrap_or_default().to_owned()
        })
    }
}

pub(super) struct Session<'a> {
    pub(super) loader: &'a Loader,
    /// The folder of the root, if that is on disk.
    pub(super) folder: Option<PathBuf>,
    checker: Checker,
    files: HashMap<Home, Rc<File>>,
    /// By file and position; none while the module's own imports are being loaded.
    modules: HashMap<(u32, usize), Option<Arc<Namespace>>>,
    prelude: Option<Arc<Namespace>>,
}

impl<'a> Session<'a> {
    /// A record that turns out to be a map's value is declared otherwise, so that may take several attempts.
    pub(super) fn load(loader: &'a Loader, root: &Root) -> Result<Program, Error> {
        let (mut foresight, mut spent) = (Foresight::default(), 0);
        loop {
            let mut session = Session::new(loader, root, foresight.clone());
            let outcome = session.load_root(root, foresight.map_module(), spent);
            let learned = session.checker.learned();
            if learned == foresight {
                return match outcome {
                    Ok(()) => Ok(session.checker.program),
                    Err(error) if foresight.map_module().is_some() => {
                        Session::load_as_entries(loader, root, error)
                    }
                    Err(error) => Err(error),
                };
            }
            (foresight, spent) = (learned, session.checker.checks.work.spent() + root.text.len() / 8);
        }
    }

    /// A spec may also mean a map's CRDTs as plain data, the entries of a store. `error` is why it means no more.
    fn load_as_entries(loader: &'a Loader, root: &Root, error: Error) -> Result<Program, Error> {
        let mut session = Session::new(loader, root, Foresight::default());
        if session.load_root(root, None, 0).is_err() {
            return Err(error);
        }
        session.checker.warn_of_crdts_as_entries(&error);
        Ok(session.checker.program)
    }

    fn new(loader: &'a Loader, root: &Root, foresight: Foresight) -> Session<'a> {
        let folder =
            Path::new(&root.name).parent().filter(|_| matches!(root.home, Home::Disk(_))).map(Path::to_owned);
        let (files, modules) = Default::default();
        Session { loader, folder, checker: Checker::new(foresight), files, modules, prelude: None }
    }

    /// `spent` is the work of the earlier attempts.
    fn load_root(&mut self, root: &Root, map_module: Option<&str>, spent: usize) -> Result<(), Error> {
        let file = self.file(root.home.clone(), &root.name, || Ok(root.text.clone()))?;
        if file.syntax.modules[0].name.is_none() && file.syntax.modules[0].declarations.is_empty() {
            return Err(Error::without_location(format!("{} is empty: it declares nothing", root.name)));
        }
        self.checker.checks.work.spend(spent, file.span).map_err(|fault| self.error(fault))?;
        let prelude = self.file(Home::Standard("prelude"), "prelude.mlw", || Ok(standard::PRELUDE.into()))?;
        self.prelude = Some(self.module(&prelude, 0, file.span)?);
        if let Some(name) = map_module {
            let module = self.import(&file, &path_of(&format!("crdts.{name}"), file.span))?;
            self.checker.link_forms(module);
        }
        for (index, module) in file.syntax.modules.iter().enumerate() {
            self.module(&file, index, module.span)?;
        }
        Ok(())
    }

    pub(super) fn error(&self, fault: Fault) -> Error {
        fault.within(&self.checker.program.sources)
    }

    /// A file, which is read and parsed the first time that it is asked for.
    pub(super) fn file(
        &mut self,
        home: Home,
        name: &str,
        read: impl FnOnce() -> Result<Arc<str>, Error>,
    ) -> Result<Rc<File>, Error> {
        if let Some(known) = self.files.get(&home) {
            return Ok(known.clone());
        }
        let text = read()?;
        let span = self.checker.program.sources.add(name, text.clone());
        let syntax = syntax::parse(span.file, &text).map_err(|fault| self.error(fault))?;
        self.checker.program.warnings.extend(syntax.warnings.iter().cloned());
        self.checker.program.name_marks.extend(syntax.name_marks.iter().cloned());
        let file = Rc::new(File { home: home.clone(), name: name.to_owned(), syntax, span });
        self.files.insert(home, file.clone());
        Ok(file)
    }

    /// What a module offers. It is checked the first time that some text, at `wanted_at`, asks for it.
    pub(super) fn module(
        &mut self,
        file: &Rc<File>,
        index: usize,
        wanted_at: Span,
    ) -> Result<Arc<Namespace>, Error> {
        let key = (file.span.file, index);
        match self.modules.get(&key) {
            Some(Some(known)) => return Ok(known.clone()),
            Some(None) => {
                let message = format!("import cycle: `{}` imports itself", file.module_name(index));
                return Err(self.error(
                    Fault::new(wanted_at, message).help("move what they share into a module of its own"),
                ));
            }
            None if self.modules.len() >= limits::MODULES => {
                return Err(self.error(Fault::past_limit(wanted_at, "too many modules", limits::MODULES)));
            }
            None => self.modules.insert(key, None),
        };
        let syntax = &file.syntax.modules[index];
        let assumed = self.assumed_imports(file, syntax.span)?;
        let mut imports = Imports { prelude: self.prelude.clone(), assumed, used: HashMap::new() };
        self.import_all(file, &syntax.declarations, &mut imports)?;
        let origin = match file.home {
            _ if file.span.file == 0 => ModuleOrigin::Root,
            Home::Standard(_) => ModuleOrigin::Standard,
            Home::Library(_) => ModuleOrigin::Library,
            Home::Disk(_) | Home::Memory => ModuleOrigin::Imported,
        };
        let module = Module { name: file.module_name(index), origin, span: syntax.span };
        let namespace = self.checker.add_module(module, &syntax.declarations, &imports);
        let namespace = Arc::new(namespace.map_err(|fault| self.error(fault))?);
        self.modules.insert(key, Some(namespace.clone()));
        Ok(namespace)
    }

    /// For a user's file without a `use`, what the paper's listings assume.
    fn assumed_imports(
        &mut self,
        file: &Rc<File>,
        span: Span,
    ) -> Result<Vec<(&'static str, Arc<Namespace>)>, Error> {
        let mut open = Vec::new();
        if file.syntax.has_use || matches!(file.home, Home::Standard(_) | Home::Library(_)) {
            return Ok(open);
        }
        for (folder, module) in [("int", "Int"), ("set", "Fset"), ("crdts", "RemoveWinsSet")] {
            if folder != "crdts" || self.loader.library.contains_key(module) {
                open.push((module, self.import(file, &path_of(&format!("{folder}.{module}"), span))?));
            }
        }
        Ok(open)
    }

    fn import_all(
        &mut self,
        file: &Rc<File>,
        declarations: &[ast::Declaration],
        imports: &mut Imports,
    ) -> Result<(), Error> {
        for declaration in declarations {
            match declaration {
                ast::Declaration::Use(import) => {
                    imports.used.insert(import.module.name.span, self.import(file, &import.module)?);
                }
                ast::Declaration::Scope { declarations, .. } => {
                    self.import_all(file, declarations, imports)?
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn import(&mut self, from: &Rc<File>, path: &ast::Path) -> Result<Arc<Namespace>, Error> {
        let (file, index) = self.locate(from, path)?;
        self.module(&file, index, path.span())
    }
}

/// A module's name, as if a `use` at the span had it.
fn path_of(dotted: &str, span: Span) -> ast::Path {
    let name = |text: &str| ast::Name { text: text.to_owned(), span };
    let (folders, last) = dotted.rsplit_once('.').unwrap_or_default();
    ast::Path { modules: folders.split('.').map(name).collect(), name: name(last) }
}
