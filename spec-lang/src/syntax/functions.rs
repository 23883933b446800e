//! Declarations of functions, and contracts.

use super::ast::{Clause, Contract, Expr, ExprKind, Function, Pattern, PatternKind, Type, TypeKind};
use super::binders::Bare;
use super::cursor::Parser;
use super::lexer::Kind;
use super::marks::Site;
use crate::Span;
use crate::source::{Fallible, Fault, did_you_mean};

impl Parser<'_> {
    pub(super) fn function(&mut self) -> Fallible<Function> {
        let first = self.peek();
        let is_program = self.eat("let") || self.eat("val");
        let mut attributes = self.attributes(Site::Function)?;
        self.eat("ghost");
        let is_predicate = self.eat("predicate");
        let is_logic = is_predicate || self.eat("function") || self.eat("constant");
        self.refuse_modifiers()?;
        attributes.extend(self.attributes(Site::Function)?);
        let name = match self.operator_name() {
            Some(name) => name,
            None => self.lower_name("the function's name")?,
        };
        attributes.extend(self.attributes(Site::Function)?);
        let has_body = first.text == "let" || (!is_program && self.definition_follows());
        let params = self.params(if has_body { Bare::Name } else { Bare::Type })?;
        attributes.extend(self.last_attributes(Site::Function)?);
        let mut contract = self.result()?;
        attributes.extend(self.last_attributes(Site::Function)?);
        if is_program {
            self.contract(&mut contract)?;
        }
        let body = has_body.then(|| self.body(is_program, &mut contract)).transpose()?;
        self.refuse_sequel(first.text)?;
        Ok(Function { name, attributes, is_program, is_logic, is_predicate, params, contract, body })
    }

    pub(super) fn refuse_lemma_function(&self) -> Fallible<()> {
        if self.at("lemma") {
            return Err(Fault::unsupported(self.peek().span, "a lemma function (`let lemma`)")
                .help("state it as `lemma name : formula`"));
        }
        Ok(())
    }

    fn refuse_modifiers(&self) -> Fallible<()> {
        if self.at("ref") && self.ahead(1).kind == Kind::Lower {
            return Err(Fault::unsupported(self.peek().span, "a global mutable variable")
                .help("make it a field of the state"));
        }
        self.refuse_lemma_function()
    }

    fn refuse_sequel(&self, introducer: &str) -> Fallible<()> {
        let span = self.peek().span;
        match self.peek().text {
            "with" => Err(Fault::unsupported(span, "mutual recursion with `with`")
                .help("define each function after those that it calls")),
            "=" if introducer == "val" => {
                Err(Fault::new(span, "a `val` has no body").help("write `let` to give it one"))
            }
            "requires" | "ensures" if !matches!(introducer, "let" | "val") => {
                Err(Fault::new(span, format!("a `{introducer}` has no contract"))
                    .help(format!("write `let {introducer}` or `val {introducer}` to give it one")))
            }
            _ => Ok(()),
        }
    }

    /// Whether an `=` follows the parameters and the result's type.
    fn definition_follows(&self) -> bool {
        let in_header = |distance: &usize| {
            let token = self.ahead(*distance);
            matches!(token.kind, Kind::Lower | Kind::Upper | Kind::TypeVariable | Kind::Attribute)
                || matches!(token.text, "(" | ")" | ":" | "," | "." | "->" | "_" | "&" | "ghost")
        };
        (0..).find(|distance| !in_header(distance)).is_some_and(|end| self.ahead(end).text == "=")
    }

    fn body(&mut self, is_program: bool, contract: &mut Contract) -> Fallible<Expr> {
        if !self.eat("=") {
            let near = did_you_mean(self.peek().text, ["requires", "ensures", "writes"]);
            return Err(self.expected("`=` and a body").maybe_help(near));
        }
        if is_program {
            self.contract(contract)?;
        }
        self.sequence()
    }

    /// A contract that has only the `: type` that may stand here.
    pub(super) fn result(&mut self) -> Fallible<Contract> {
        if self.eat(":") { self.result_type() } else { Ok(Contract::default()) }
    }

    pub(super) fn result_type(&mut self) -> Fallible<Contract> {
        if !self.starts_typed_group() {
            let ty = self.ghost_type()?;
            self.refuse_misspelt_clause(&ty)?;
            return Ok(Contract { result: Some(ty), ..Contract::default() });
        }
        let start = self.advance().span;
        let named = |parser: &mut Self| {
            parser.eat("ghost");
            Ok((parser.until(":", Self::pattern_argument)?, parser.ty()?))
        };
        let (mut names, mut types): (Vec<Pattern>, Vec<Type>) =
            self.until(")", |parser| parser.separated(",", named))?.into_iter().unzip();
        let span = self.since(start);
        if names.len() > 1 {
            names = vec![Pattern { kind: PatternKind::Tuple(names), span }];
            types = vec![Type { kind: TypeKind::Tuple(types), span }];
        }
        Ok(Contract { result: types.pop(), result_names: names.pop(), ..Contract::default() })
    }

    /// `: unit require { … }` reads as a type with an argument until the brace.
    fn refuse_misspelt_clause(&self, ty: &Type) -> Fallible<()> {
        if self.at("{")
            && let TypeKind::Named(_, arguments) = &ty.kind
            && let Some(Type { kind: TypeKind::Named(word, _), span }) = arguments.last()
        {
            let near = did_you_mean(&word.name.text, ["requires", "ensures", "writes"]);
            return Err(Fault::new(*span, format!("`{word}` is not a kind of clause")).maybe_help(near));
        }
        Ok(())
    }

    pub(super) fn starts_contract(&self) -> bool {
        matches!(self.peek().text, "requires" | "ensures" | "returns" | "writes" | "reads" | "variant")
    }

    pub(super) fn contract(&mut self, contract: &mut Contract) -> Fallible<()> {
        while self.starts_contract() {
            match self.advance().text {
                "requires" => contract.requires.push(self.clause()?),
                "ensures" => contract.ensures.push(self.clause()?),
                "returns" => contract.ensures.push(self.returns()?),
                "writes" => contract.writes.get_or_insert_default().extend(self.braced_list()?),
                _ => contract.mentions.extend(self.braced_list()?),
            }
        }
        Ok(())
    }

    fn braced_list(&mut self) -> Fallible<Vec<Expr>> {
        self.expect("{")?;
        self.until(
            "}",
            |parser| if parser.at("}") { Ok(Vec::new()) } else { parser.separated(",", Self::single) },
        )
    }

    fn returns(&mut self) -> Fallible<Clause> {
        self.expect("{")?;
        let start = self.peek().span;
        let (arms, span) = self.until("}", |parser| Ok((parser.arms()?, parser.since(start))))?;
        let kind = ExprKind::Match(Box::new(Expr { kind: ExprKind::Result, span }), arms);
        Ok(Clause { name: None, at_origin: false, formula: Expr { kind, span }, span })
    }

    /// `{ formula }`, perhaps after a name.
    pub(super) fn clause(&mut self) -> Fallible<Clause> {
        let name = matches!(self.peek().kind, Kind::Lower | Kind::Upper).then(|| self.take_name().text);
        if self.peek().kind == Kind::Attribute {
            return Err(self.expected("`{`").help("put the attribute inside the braces, before the formula"));
        }
        self.expect("{")?;
        let formula = self.until("}", Self::tuple)?;
        Ok(Clause::new(name, formula.span, formula))
    }
}

impl Clause {
    /// Reads the attributes that stand before a formula.
    fn new(name: Option<String>, span: Span, mut formula: Expr) -> Clause {
        let name = formula.explanation().map(str::to_owned).or(name);
        let mut at_origin = false;
        while let ExprKind::Attributed(attribute, inner) = formula.kind {
            at_origin |= attribute == "origin";
            formula = *inner;
        }
        Clause { name, at_origin, formula, span }
    }
}
