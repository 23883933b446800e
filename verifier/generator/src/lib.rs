//! Generates the Rust module of a replicated application from its spec. This is the library behind
//! `abelian generate` and `abelian new`; the manual's page `docs/generate.md` describes what it writes.
//!
//! It verifies nothing. The command does that first, and so should any other caller.
//!
//! ```
//! use abelian_spec::{Application, Loader, Tokens};
//!
//! let spec = "type state [@state] = { mutable visits : int }  let visit (s : state) = s.visits <- s.visits + 1";
//! let application = Application::new(Loader::new().load_text("visits.mlw", spec)?)?;
//! let module = abelian_generator::generate(&application, &Tokens::default(), "abelian generate visits.mlw")?;
//! assert!(module.code().contains("fn visit(&mut self"));
//! # Ok::<(), abelian_spec::Error>(())
//! ```

#![forbid(unsafe_code)]

mod ir;
mod layout;
mod lower;
mod package;
mod rust;
mod search;

use std::path::Path;

use abelian_spec::{Application, Error, Tokens};

use ir::{Model, Shipping};
#[doc(hidden)]
pub use package::{Dependency, Package, PackageError, STARTER_SPEC, STARTER_TOKENS};

/// Terms nest as deeply as the spec's expressions with every call expanded.
const STACK_BYTES: usize = 256 << 20;

/// Ends a command in the place of the module's own path, where that is not known yet.
pub const THIS_FILE: &str = "THIS_FILE";

/// A generated module.
#[derive(Clone, Debug)]
pub struct Module {
    code: String,
    notes: Vec<String>,
    /// Whether the spec names a Rust type or function of the user's.
    needs_users_code: bool,
}

/// Generates the module for an application. `command` is what the module tells its readers to run when
/// the spec has changed.
///
/// # Errors
///
/// Fails, with the source line, for whatever a program cannot do just as the spec says.
pub fn generate(application: &Application, tokens: &Tokens, command: &str) -> Result<Module, Error> {
    let work = || generate_here(application, &tokens.fitted_to(application), command);
    std::thread::scope(|scope| {
        match std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, work) {
            Ok(thread) => thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
            Err(_) => work(),
        }
    })
}

fn generate_here(application: &Application, tokens: &Tokens, command: &str) -> Result<Module, Error> {
    let sources = &application.program().sources;
    let runnable = |shipping| {
        let mut model = lower::lower(application, shipping)?;
        search::make_runnable(&mut model, sources).map(|()| model)
    };
    // The proof is of shipped calls, so those are right wherever the library's types do not fit.
    let mut model: Model = match lower::may_ship_effects(application).then(|| runnable(Shipping::Effects)) {
        Some(Ok(model)) => model,
        Some(Err(obstacle)) => {
            let mut model = runnable(Shipping::Calls)?;
            model.notes.insert(
                0,
                format!("the application ships its calls, and has no merge: {}", located(&obstacle)),
            );
            model
        }
        None => runnable(Shipping::Calls)?,
    };
    for operation in &model.operations {
        for guard in operation
            .guards
            .iter()
            .filter(|guard| search::scans(&model.ir, &guard.condition, &[operation.state]))
        {
            let place = sources.locate(guard.span);
            model.notes.push(format!(
                "{}:{}: `{}` scans the state for its guard: {}",
                place.file, place.line, operation.name, guard.text
            ));
        }
    }
    let code = rust::module(&model, application, tokens, command) + &layout::comment(&model);
    Ok(Module { code, notes: model.notes, needs_users_code: lower::names_users_code(application.program()) })
}

impl Module {
    /// The module's text.
    pub fn code(&self) -> &str {
        &self.code
    }

    /// What its user should know: the guards that scan, and the reads that were left out.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// The module as `rustfmt` lays it out in a folder. Without `rustfmt` it is only indented, and a note says so.
    #[must_use]
    pub fn formatted(mut self, folder: &Path) -> Module {
        match rust::by_rustfmt(&self.code, folder) {
            Some(code) => self.code = code,
            None => self.notes.push("`rustfmt` did not run, so the module is only indented".to_owned()),
        }
        self
    }

    /// What this module would not read of the data that an earlier one stored, given that one's text. It is
    /// none if the text is no generated module.
    pub fn unreadable_data(&self, earlier: &str) -> Option<Vec<String>> {
        layout::is_listed_in(earlier).then(|| layout::differences(earlier, &self.code))
    }
}

fn left_out(read: &str, error: &Error) -> String {
    format!("the state has no method for `{read}`: {}", located(error))
}

fn located(error: &Error) -> String {
    let place = error.location().map(|place| format!("{}:{}: ", place.file, place.line));
    place.unwrap_or_default() + error.message()
}
