//! Files, modules and the declarations in them.

use super::ast::{Declaration, File, Module, Name, Path, Statement, Use};
use super::cursor::Parser;
use super::lexer::Kind;
use super::marks::Site;
use crate::source::{Fallible, Fault, did_you_mean};

const STARTERS: [&str; 10] =
    ["use", "type", "let", "val", "function", "predicate", "constant", "axiom", "lemma", "module"];

impl Parser<'_> {
    pub(super) fn file(mut self) -> Fallible<File> {
        let mut modules = Vec::new();
        while self.eat("module") || self.eat("theory") {
            let name = self.upper_name("the module's name")?;
            self.last_attributes(Site::Name)?;
            let declarations = self.until("end", Self::declarations)?;
            modules.push(Module { name: Some(name.text), span: name.span, declarations });
        }
        if modules.is_empty() {
            let span = self.peek().span;
            modules.push(Module { name: None, span, declarations: self.declarations()? });
        }
        match self.peek().kind {
            Kind::End => Ok(File {
                modules,
                has_use: self.mentions("use"),
                warnings: self.warnings,
                name_marks: self.name_marks,
            }),
            _ if modules[0].name.is_some() => Err(self.expected("`module` or the end of the file")),
            _ => Err(self.expected("a declaration")),
        }
    }

    fn declarations(&mut self) -> Fallible<Vec<Declaration>> {
        let mut all = Vec::new();
        loop {
            self.refuse_mark_before_declaration()?;
            let token = self.peek();
            match token.text {
                "" | "end" => return Ok(all),
                "use" => all.extend(self.uses()?.into_iter().map(Declaration::Use)),
                "import" => {
                    self.advance();
                    all.push(Declaration::Import(self.module_path()?));
                }
                "scope" => all.push(self.nested(Self::scope)?),
                "type" => {
                    self.advance();
                    all.push(Declaration::Types(self.type_group()?));
                }
                "let" | "val" | "function" | "predicate" | "constant" => {
                    all.push(Declaration::Function(Box::new(self.function()?)));
                }
                "axiom" | "lemma" | "goal" => all.push(Declaration::Statement(self.statement()?)),
                "module" | "theory" => {
                    return Err(Fault::new(token.span, "a module must stand at the top of its file").help(
                        "close the module before it with `end`, and put every declaration in a module",
                    ));
                }
                "<-" => {
                    return Err(self
                        .expected("a declaration")
                        .help("is a `;` missing before this assignment?"));
                }
                word => return Err(self.expected("a declaration").maybe_help(did_you_mean(word, STARTERS))),
            }
        }
    }

    fn uses(&mut self) -> Fallible<Vec<Use>> {
        self.advance();
        let exported = self.eat("export");
        let imported = self.eat("import");
        self.separated(",", |parser| {
            let module = parser.module_path()?;
            let alias = parser.eat("as").then(|| parser.upper_name("a name for the module")).transpose()?;
            Ok(Use { opened: exported || imported || alias.is_none(), module, alias, exported })
        })
    }

    fn module_path(&mut self) -> Fallible<Path> {
        let mut modules = Vec::new();
        loop {
            let name = match self.peek().kind {
                Kind::Lower | Kind::Upper => self.take_name(),
                Kind::Str => Name { span: self.peek().span, text: self.string()? },
                _ => return Err(self.expected("the name of a module")),
            };
            if !self.eat(".") {
                return Ok(Path { modules, name });
            }
            modules.push(name);
        }
    }

    fn scope(&mut self) -> Fallible<Declaration> {
        self.advance();
        let opened = self.eat("import");
        let name = self.upper_name("the scope's name")?;
        Ok(Declaration::Scope { name, opened, declarations: self.until("end", Self::declarations)? })
    }

    fn statement(&mut self) -> Fallible<Statement> {
        let is_axiom = self.advance().text == "axiom";
        let name =
            if self.peek().kind == Kind::Upper { self.take_name() } else { self.lower_name("a name")? };
        self.attributes(Site::Name)?;
        self.expect(":")?;
        Ok(Statement { is_axiom, name, formula: self.tuple()? })
    }
}
