//! Attributes. Unknown ones are ignored, so a mark of ours that is misspelt or misplaced must not pass for one.

use super::cursor::Parser;
use super::lexer::{Kind, Token};
use crate::limits::WARNINGS;
use crate::source::{Fallible, Fault, distance};

/// What an attribute stands beside.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Site {
    Type,
    Function,
    Expression,
    /// Any other name that is being declared.
    Name,
}

struct Mark {
    name: &'static str,
    site: Site,
    /// Whether a spec without it could be proved, and the user take that for a proof of the spec with it.
    is_vital: bool,
}

const MARKS: [Mark; 9] = [
    Mark { name: "state", site: Site::Type, is_vital: true },
    Mark { name: "origin", site: Site::Expression, is_vital: true },
    Mark { name: "promise", site: Site::Function, is_vital: true },
    Mark { name: "view", site: Site::Function, is_vital: true },
    Mark { name: "merge", site: Site::Function, is_vital: true },
    Mark { name: "between", site: Site::Function, is_vital: true },
    Mark { name: "helper", site: Site::Function, is_vital: false },
    Mark { name: "show", site: Site::Function, is_vital: false },
    Mark { name: "state_eq", site: Site::Function, is_vital: false },
];

impl Site {
    fn description(self) -> &'static str {
        match self {
            Site::Type => "a type",
            Site::Function => "a function",
            Site::Expression => "an expression",
            Site::Name => "a name",
        }
    }
}

impl Mark {
    fn is_written(&self, attribute: &str) -> bool {
        attribute == self.name
            || (self.name == "promise" && attribute.starts_with("promise:"))
            || (self.name == "show" && attribute == "show:insides")
    }

    fn is_within(&self, edits: usize, attribute: &str) -> bool {
        let head = attribute.split([':', ' ']).next().unwrap_or_default();
        head.len().abs_diff(self.name.len()) <= 2 && distance(head, self.name) <= edits
    }

    fn is_near(&self, attribute: &str) -> bool {
        self.is_within(self.name.len() / 3, attribute)
    }

    /// Two edits away there are words of their own, such as `original`.
    fn is_misspelt(&self, attribute: &str) -> bool {
        self.is_within(1, attribute)
    }

    fn usage(&self) -> String {
        match self.site {
            Site::Type => format!("put it after the type's name: `type t [@{}] = …`", self.name),
            Site::Function => format!("put it after the name of a module's function: `f [@{}]`", self.name),
            _ => {
                "mark an expression or a formula: `let x = [@origin] e in`, `requires { [@origin] P }`".into()
            }
        }
    }
}

fn text(attribute: Token<'_>) -> &str {
    attribute.text[2..attribute.text.len() - 1].trim()
}

/// What is wrong with an attribute, and whether that is an error rather than a warning.
fn slip(token: Token, site: Site) -> Option<(Fault, bool)> {
    let attribute = text(token);
    if let Some(mark) = MARKS.iter().find(|mark| mark.is_written(attribute)) {
        let fault = Fault::new(token.span, format!("`[@{}]` cannot mark {}", mark.name, site.description()));
        return (mark.site != site).then(|| (fault.help(mark.usage()), mark.is_vital));
    }
    let mark = MARKS.iter().filter(|mark| mark.is_near(attribute)).min_by_key(|mark| mark.site != site)?;
    let is_error = mark.is_vital && mark.site == site && mark.is_misspelt(attribute);
    let message = format!("unknown attribute `{attribute:.40}`{}", if is_error { "" } else { " is ignored" });
    let help = match mark.name {
        "promise" => "did you mean `[@promise]` or `[@promise:MUTATOR]`?".to_owned(),
        name => format!("did you mean `[@{name}]`?"),
    };
    Some((Fault::new(token.span, message).help(help), is_error))
}

impl Parser<'_> {
    /// The text of the next token, if it is an attribute.
    pub(super) fn attribute(&mut self, site: Site) -> Fallible<Option<String>> {
        if self.peek().kind != Kind::Attribute {
            return Ok(None);
        }
        let token = self.advance();
        match slip(token, site) {
            Some((fault, true)) => return Err(fault),
            Some((fault, false)) if self.warnings.len() < WARNINGS => self.warnings.push(fault),
            _ => {}
        }
        Ok(Some(text(token).to_owned()))
    }

    pub(super) fn attributes(&mut self, site: Site) -> Fallible<Vec<String>> {
        std::iter::from_fn(|| self.attribute(site).transpose()).collect()
    }

    /// Reads the attributes after a field or a variable, and keeps those that name a Rust type for it.
    pub(super) fn attributes_of(&mut self, name: &super::ast::Name) -> Fallible<()> {
        let for_rust = self.attributes(Site::Name)?.into_iter().filter(|text| text.starts_with("rust:"));
        self.name_marks.extend(for_rust.map(|text| (name.span, text)));
        Ok(())
    }

    /// The attributes at a point where a declaration may end.
    pub(super) fn last_attributes(&mut self, site: Site) -> Fallible<Vec<String>> {
        self.refuse_mark_before_declaration()?;
        self.attributes(site)
    }

    /// Such a mark would go to the declaration before it, or to none.
    pub(super) fn refuse_mark_before_declaration(&self) -> Fallible<()> {
        let count = (0..).take_while(|distance| self.ahead(*distance).kind == Kind::Attribute).count();
        if !matches!(self.ahead(count).text, "type" | "let" | "val" | "function" | "predicate" | "constant") {
            return Ok(());
        }
        for token in (0..count).map(|distance| self.ahead(distance)) {
            if let Some(mark) = MARKS.iter().find(|mark| mark.is_misspelt(text(token))) {
                return Err(
                    Fault::new(token.span, "a mark cannot stand between two declarations").help(mark.usage())
                );
            }
        }
        Ok(())
    }
}
