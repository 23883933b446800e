//! The proof obligations as one file for Why3.
//!
//! Everything is written as logic over immutable values. No type keeps its `invariant`, because Why3
//! would assume it after every `val` and `any`; the invariant is a predicate that the goals state.

mod analyses;
mod declarations;
mod facts;
mod names;
mod operations;
mod script;

use names::FlatNames;

use crate::core::{Expr, Local, LocalDecl, Program, Type};
use crate::load::on_large_stack;
use crate::print::Printer;
use crate::source::Fallible;
use crate::symbolic::{Executor, Purpose};
use crate::{Application, Between, Error, Freshness, Tokens};

const INTRODUCTION: &str = "\
(* The proof obligations of a replicated application, written by Abelian.

   The module `Analysis` holds the goals: `f_safety` for each operation, and `f_g_commutativity` and
   `f_g_stability` for each pair that the tokens leave concurrent. Values are immutable here, an array
   is a sequence, and the invariant is an ordinary predicate, so it is assumed only where it says so. *)
";

impl Application {
    /// The paper's analysis functions, with all that they need, as one file that Why3 reads. Tokens
    /// that do not fit this application count as none.
    ///
    /// The goals assume that a fresh tag is absent from the whole state, and further goals say that this
    /// is so. Those fail if a call can store a tag from outside, such as an argument. For such a spec use
    /// `abelian_verifier::export_why3`, which first finds the places that those tags cannot reach.
    /// Likewise the goals assume every fact between replicas, and further goals prove those.
    ///
    /// # Errors
    ///
    /// Fails if a body takes too many steps to summarise.
    pub fn export_why3(&self, tokens: &Tokens) -> Result<String, Error> {
        self.export_why3_given(tokens, &Freshness::everywhere(self), self.facts())
    }

    /// The same, with fresh tags absent from these places only, and with only these facts assumed.
    #[doc(hidden)]
    pub fn export_why3_given(
        &self,
        tokens: &Tokens,
        freshness: &Freshness,
        facts: &[Between],
    ) -> Result<String, Error> {
        on_large_stack(|| {
            let (program, mut names) = (self.program(), FlatNames::new(self.program()));
            self.facts().iter().flat_map(Between::predicates).for_each(|form| names.name_hidden(form));
            let mut export = Export { application: self, program, freshness, facts, names };
            export.file(&tokens.fitted_to(self)).map_err(|fault| fault.within(&self.program().sources))
        })
    }
}

struct Export<'a> {
    application: &'a Application,
    program: &'a Program,
    freshness: &'a Freshness,
    /// The facts between replicas that the other goals may assume.
    facts: &'a [Between],
    names: FlatNames<'a>,
}

/// What a definition is made of.
struct Definition<'d> {
    /// Such as `predicate p`.
    head: String,
    params: &'d [Local],
    body: Expr,
}

impl<'a> Export<'a> {
    /// Each module opens the one before it, so that all names can be unqualified.
    fn file(&mut self, tokens: &Tokens) -> Fallible<String> {
        let analysis = self.analysis(tokens)?;
        // It says that functions with the same values are equal, as they are in the language.
        self.names.need("MapExt");
        let mut modules = self.modules()?;
        modules.insert(0, ("Support".to_owned(), self.names.support()));
        modules.push(("Analysis".to_owned(), analysis));
        let mut text = INTRODUCTION.to_owned();
        for (index, (name, body)) in modules.iter().enumerate() {
            let opening =
                index.checked_sub(1).map(|previous| format!("  use export {}\n", modules[previous].0));
            text += &format!("\nmodule {name}\n{}{body}end\n", opening.unwrap_or_default());
        }
        Ok(text)
    }

    fn executor(&self) -> Executor<'a> {
        Executor::new(self.program, Purpose::Export, Vec::new())
    }

    fn define(&mut self, locals: &[LocalDecl], definition: Definition) -> String {
        let Definition { head, params, body } = definition;
        let body = body.without_old();
        let mut printer = Printer::new(self.program, &mut self.names, locals);
        let mut header = head.clone();
        for local in params {
            printer.bind_over(*local, &body);
            header = format!("{header} {}", printer.typed(*local));
        }
        if head.starts_with("function") {
            header = format!("{header} : {}", printer.ty(&body.ty));
        }
        format!("\n{}", printer.definition(&header, &body))
    }

    fn type_text(&mut self, ty: &Type) -> String {
        Printer::new(self.program, &mut self.names, &[]).ty(ty)
    }
}
