//! Types and their declarations.

use super::ast::{
    Contract, Expr, ExprKind, Field, Function, Name, Pattern, PatternKind, Type, TypeDeclaration,
    TypeDefinition, TypeKind,
};
use super::binders::Bare;
use super::cursor::Parser;
use super::lexer::Kind;
use super::marks::Site;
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

    fn type_declaration(&mut self) -> Fallible<TypeDeclaration> {
        let mut attributes = self.attributes(Site::Type)?;
        let name = self.lower_name("the type's name")?;
        attributes.extend(self.last_attributes(Site::Type)?);
        let params = self.juxtaposed(
            |parser| parser.peek().kind == Kind::TypeVariable,
            |parser| {
                let param = parser.type_variable();
                attributes.extend(parser.last_attributes(Site::Type)?);
                Ok(param)
            },
        )?;
        let mut projections = Vec::new();
        let definition =
            if self.eat("=") { self.type_definition(&mut projections)? } else { TypeDefinition::Abstract };
        attributes.extend(self.last_attributes(Site::Type)?);
        let mut invariants = Vec::new();
        while self.eat("invariant") {
            invariants.push(self.clause()?);
        }
        let witness = self.eat("by").then(|| self.tuple()).transpose()?;
        Ok(TypeDeclaration { name, attributes, params, definition, invariants, witness, projections })
    }

    fn type_definition(&mut self, projections: &mut Vec<Function>) -> Fallible<TypeDefinition> {
        let token = self.peek();
        if self.eat("{") {
            return Ok(TypeDefinition::Record(self.fields(Self::field)?));
        }
        if self.eat("|") || (token.kind == Kind::Upper && !self.starts_type_name()) {
            let constructors = self.separated("|", Self::constructor)?;
            projections.extend(
                constructors[0].names.iter().flatten().filter_map(|name| projection(name, &constructors)),
            );
            return Ok(TypeDefinition::Variant(
                constructors.into_iter().map(|each| (each.name, each.types)).collect(),
            ));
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
        self.attributes_of(&name)?;
        self.expect(":")?;
        Ok(Field { name, mutable, ty: self.ty()? })
    }

    fn constructor(&mut self) -> Fallible<Constructor> {
        let name = self.upper_name("a constructor")?;
        self.last_attributes(Site::Name)?;
        if self.at("of") && self.ahead(1).kind != Kind::End {
            let fault = Fault::new(self.peek().span, "a constructor's arguments follow it without `of`");
            return Err(fault.help("write `Bid int int`"));
        }
        let params = self.params(Bare::Type)?;
        let (mut names, mut types) = (Vec::new(), Vec::new());
        for param in params {
            let PatternKind::Cast(named, ty) = param.kind else {
                return Err(Fault::new(param.span, "expected a type"));
            };
            names.push(if let PatternKind::Variable(name) = named.kind { Some(name) } else { None });
            types.push(ty);
        }
        Ok(Constructor { name, names, types })
    }

    /// Types joined by `with`, each after those that it mentions, as far as there is such an order.
    pub(super) fn type_group(&mut self) -> Fallible<Vec<TypeDeclaration>> {
        let mut group = self.separated("with", Self::type_declaration)?;
        self.check_arity(group.len())?;
        for next in 0..group.len() {
            let rest = &group[next..];
            let is_ready =
                |each: &TypeDeclaration| !rest.iter().any(|other| each.definition.mentions(&other.name.text));
            let ready = rest.iter().position(is_ready).unwrap_or(0);
            group[next..=next + ready].rotate_right(1);
        }
        Ok(group)
    }
}

struct Constructor {
    name: Name,
    /// The name of each argument that has one.
    names: Vec<Option<Name>>,
    types: Vec<Type>,
}

/// `function name x = match x with A _ name -> name | B name -> name end`, if every constructor has the name.
fn projection(name: &Name, constructors: &[Constructor]) -> Option<Function> {
    let pattern = |kind| Pattern { kind, span: name.span };
    let read = || Expr { kind: ExprKind::Name(name.clone().into()), span: name.span };
    let arm = |constructor: &Constructor| {
        let at = constructor
            .names
            .iter()
            .position(|each| each.as_ref().is_some_and(|each| each.text == name.text))?;
        let part = |index| {
            pattern(if index == at { PatternKind::Variable(name.clone()) } else { PatternKind::Wildcard })
        };
        let parts = (0..constructor.names.len()).map(part).collect();
        Some((pattern(PatternKind::Construct(constructor.name.clone().into(), parts)), read()))
    };
    let arms = constructors.iter().map(arm).collect::<Option<_>>()?;
    Some(Function {
        name: name.clone(),
        attributes: Vec::new(),
        is_program: false,
        is_logic: true,
        is_predicate: false,
        params: vec![pattern(PatternKind::Variable(name.clone()))],
        contract: Contract::default(),
        body: Some(Expr { kind: ExprKind::Match(Box::new(read()), arms), span: name.span }),
    })
}

impl TypeDefinition {
    fn mentions(&self, name: &str) -> bool {
        match self {
            TypeDefinition::Abstract => false,
            TypeDefinition::Alias(ty) => ty.mentions(name),
            TypeDefinition::Record(fields) => fields.iter().any(|field| field.ty.mentions(name)),
            TypeDefinition::Variant(all) => {
                all.iter().flat_map(|(_, types)| types).any(|ty| ty.mentions(name))
            }
        }
    }
}

impl Type {
    fn mentions(&self, name: &str) -> bool {
        match &self.kind {
            TypeKind::Variable(_) => false,
            TypeKind::Named(path, _) if path.plain() == Some(name) => true,
            TypeKind::Named(_, parts) | TypeKind::Tuple(parts) => {
                parts.iter().any(|part| part.mentions(name))
            }
            TypeKind::Arrow(key, value) => key.mentions(name) || value.mentions(name),
        }
    }
}
