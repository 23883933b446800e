//! Loading a spec with everything that it imports.

mod locate;
mod session;

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use session::{Root, Session};

use crate::Error;
use crate::core::Program;
use crate::source::{self, choices, did_you_mean};

/// The passes recurse as deep as the limits allow, which is more than a small stack holds in a debug build.
const STACK_BYTES: usize = 64 << 20;

/// Reads specs: parses them, resolves their imports and names, and checks their types.
///
/// Each way of loading fails with the first fault that it finds, in the spec or in a module that it imports.
///
/// ```
/// use abelian_spec::{Application, Loader};
///
/// let spec = "
///     type state [@state] = { mutable total : int } invariant { total >= 0 }
///     let deposit (amount : int) (s : state) requires { amount > 0 } = s.total <- s.total + amount";
/// let bank = Application::new(Loader::new().load_text("bank.mlw", spec)?)?;
/// assert_eq!(bank.operations()[0].name, "deposit");
/// # Ok::<(), abelian_spec::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Loader {
    library: BTreeMap<String, String>,
}

impl Loader {
    /// A loader that knows the standard modules.
    pub fn new() -> Loader {
        Loader::default()
    }

    /// Adds modules that specs can import as `crdts.<name>`, from pairs of a name and a text.
    /// `abelian_verifier::loader` gives a loader that has those of `abelian-crdts`.
    #[must_use]
    pub fn with_library(mut self, modules: &[(&str, &str)]) -> Loader {
        self.library
            .extend(modules.iter().map(|(name, text)| (library_key(name).to_owned(), (*text).to_owned())));
        self
    }

    /// Loads a file. It may import modules from the files beside it.
    pub fn load_file(&self, path: impl AsRef<Path>) -> Result<Program, Error> {
        self.load(&Root::file(path.as_ref(), source::read(path.as_ref())?))
    }

    /// Loads a text as if it were the file at a path, which need not exist.
    pub fn load_text_at(&self, path: impl AsRef<Path>, text: &str) -> Result<Program, Error> {
        let path = path.as_ref();
        self.load(&Root::file(path, source::normalize(&path.display().to_string(), text)?))
    }

    /// Loads a text, which errors call `name`. No file is read.
    pub fn load_text(&self, name: &str, text: &str) -> Result<Program, Error> {
        self.load(&Root::text(name, source::normalize(name, text)?))
    }

    /// Loads a module of the library as the root. The name may start with `crdts.`.
    pub fn load_library(&self, name: &str) -> Result<Program, Error> {
        let name = library_key(name);
        let Some(text) = self.library_text(name)? else {
            let error = Error::without_location(format!("the library has no module `crdts.{name}`"));
            return Err(error.with_help(self.library_help(name)));
        };
        self.load(&Root::library(name, text))
    }

    fn load(&self, root: &Root) -> Result<Program, Error> {
        on_large_stack(|| Session::load(self, root))
    }

    fn library_text(&self, name: &str) -> Result<Option<Arc<str>>, Error> {
        self.library.get(name).map(|text| source::normalize(name, text)).transpose()
    }

    fn library_help(&self, wrong: &str) -> String {
        if self.library.is_empty() {
            return "give the loader one with `Loader::with_library`".to_owned();
        }
        let names = || self.library.keys().map(String::as_str);
        did_you_mean(wrong, names())
            .unwrap_or_else(|| choices(wrong, "modules", names().filter(|name| !name.contains('.'))))
    }
}

fn library_key(name: &str) -> &str {
    name.strip_prefix("crdts.").unwrap_or(name)
}

/// Runs a pass on a thread of its own, so that how deep it may go does not depend on the caller.
pub(crate) fn on_large_stack<T: Send>(pass: impl FnOnce() -> Result<T, Error> + Send) -> Result<T, Error> {
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, pass);
        let thread =
            thread.map_err(|error| Error::without_location(format!("cannot start a thread: {error}")))?;
        thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}
