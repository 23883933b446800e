//! Types and their declarations.

use super::ast::{Field, Name, Type, TypeDeclaration, TypeDefinition, TypeKind};
use super::cursor::Parser;
use super::lexer::Kind;
use crate::source::{Fallible, Fault};

impl Parser<'_> {
    pub(super) fn ty(&mut self) -> Fallible<Type> {
        self.nested(|parser| {
            let is_named = parser.starts_type_name();
            let mut ty = parser.type_argument()?;
            if is_named && let TypeKind::Named(_, arguments) = &mut ty.kind {
                *arguments = parser.juxtaposed(Self::starts_type, Self::type_argument)?;
                ty.span = parser.since(ty.span);
            }
            if parser.at("*") {
                return Err(Fault::new(parser.peek().span, "the type of a pair is written `(a, b)`"));
            }
            if !parser.eat("->") {
                return Ok(ty);
            }
            let result = parser.ty()?;
            Ok(Type { span: ty.span.to(result.span), kind: TypeKind::Arrow(Box::new(ty), Box::new(result)) })
        })
    }

    fn starts_type_name(&self) -> bool {
        self.peek().kind == Kind::Lower || (self.peek().kind == Kind::Upper && self.ahead(1).text == ".")
    }

    pub(super) fn starts_type(&self) -> bool {
        self.starts_type_name() || self.peek().kind == Kind::TypeVariable || self.at("(")
    }

    pub(super) fn type_argument(&mut self) -> Fallible<Type> {
        let start = self.peek().span;
        let kind = if self.peek().kind == Kind::TypeVariable {
            TypeKind::Variable(self.type_variable().text)
        } else if !self.eat("(") {
            TypeKind::Named(self.lower_path("a type")?, Vec::new())
        } else if self.eat(")") {
            TypeKind::Tuple(Vec::new())
        } else {
            let parts = self.until(")", |parser| parser.separated(",", Self::ghost_type))?;
            <[Type; 1]>::try_from(parts).map_or_else(TypeKind::Tuple, |[only]| only.kind)
        };
        Ok(Type { kind, span: self.since(start) })
    }

    pub(super) fn ghost_type(&mut self) -> Fallible<Type> {
        self.eat("ghost");
        self.ty()
    }

    fn type_variable(&mut self) -> Name {
        let token = self.advance();
        Name { text: token.text[1..].to_owned(), span: token.span }
    }

    pub(super) fn type_declaration(&mut self) -> Fallible<TypeDeclaration> {
        let mut attributes = self.attributes()?;
        let name = self.lower_name("the type's name")?;
        attributes.extend(self.attributes()?);
        let params = self.juxtaposed(
            |parser| parser.peek().kind == Kind::TypeVariable,
            |parser| {
                let param = parser.type_variable();
                attributes.extend(parser.attributes()?);
                Ok(param)
            },
        )?;
        let definition = if self.eat("=") { self.type_definition()? } else { TypeDefinition::Abstract };
        attributes.extend(self.attributes()?);
        let mut invariants = Vec::new();
        while self.eat("invariant") {
            invariants.push(self.clause()?);
        }
        let witness = self.eat("by").then(|| self.tuple()).transpose()?;
        Ok(TypeDeclaration { name, attributes, params, definition, invariants, witness })
    }

    fn type_definition(&mut self) -> Fallible<TypeDefinition> {
        let token = self.peek();
        if self.eat("{") {
            return Ok(TypeDefinition::Record(self.fields(Self::field)?));
        }
        if self.eat("|") || (token.kind == Kind::Upper && !self.starts_type_name()) {
            return Ok(TypeDefinition::Variant(self.separated("|", Self::constructor)?));
        }
        match token.text {
            "<" => Err(Fault::unsupported(token.span, "a `range` or `float` type")
                .help("use `int`, and bound it in an invariant")),
            "mutable" => {
                Err(Fault::unsupported(token.span, "a `mutable` type").help("mark its fields instead"))
            }
            _ => Ok(TypeDefinition::Alias(self.ty()?)),
        }
    }

    fn field(&mut self) -> Fallible<Field> {
        self.eat("ghost");
        let mutable = self.eat("mutable");
        self.eat("ghost");
        let name = self.lower_name("the name of a field")?;
        self.attributes()?;
        self.expect(":")?;
        Ok(Field { name, mutable, ty: self.ty()? })
    }

    fn constructor(&mut self) -> Fallible<(Name, Vec<Type>)> {
        let name = self.upper_name("a constructor")?;
        self.attributes()?;
        if self.at("of") && self.ahead(1).kind != Kind::End {
            let fault = Fault::new(self.peek().span, "a constructor's arguments follow it without `of`");
            return Err(fault.help("write `Bid int int`"));
        }
        let groups = self.juxtaposed(Self::starts_type, |parser| {
            if !parser.starts_typed_group() {
                return Ok(vec![parser.type_argument()?]);
            }
            let (names, ty) = parser.typed_group()?;
            Ok(vec![ty; names.len()])
        })?;
        self.check_arity(groups.iter().map(Vec::len).sum())?;
        Ok((name, groups.concat()))
    }
}
