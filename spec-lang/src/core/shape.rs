//! Questions about types that need their declarations.

use super::{Field, FunctionId, Program, Statement, Type, TypeDefinition, TypeId};

/// How the values of a type are built, one level deep.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Shape {
    /// A truth value.
    Bool,
    /// An integer, a tag or a replica: infinite and totally ordered.
    Ordered,
    /// A string.
    Str,
    /// A value of an abstract type, of which there may be few or many.
    Abstract,
    /// A tuple or a record, with the types of its parts.
    Struct(Vec<Type>),
    /// An algebraic type, with the argument types of each constructor.
    Variant(Vec<Vec<Type>>),
    /// A finite set.
    Set(Type),
    /// A total function.
    Map(Type, Type),
    /// A finite map.
    Fmap(Type, Type),
    /// A sequence or an array.
    Seq(Type),
}

impl Shape {
    /// The types of the values directly inside a value of this shape, keys included.
    pub fn parts(self) -> Vec<Type> {
        match self {
            Shape::Bool | Shape::Ordered | Shape::Str | Shape::Abstract => Vec::new(),
            Shape::Struct(parts) => parts,
            Shape::Variant(constructors) => constructors.concat(),
            Shape::Set(element) | Shape::Seq(element) => vec![element],
            Shape::Map(key, value) | Shape::Fmap(key, value) => vec![key, value],
        }
    }
}

#[doc(hidden)]
impl Program {
    /// How the values of a type are built.
    pub fn shape(&self, ty: &Type) -> Shape {
        match ty {
            Type::Bool => Shape::Bool,
            Type::Int | Type::Tag | Type::Replica => Shape::Ordered,
            Type::Str => Shape::Str,
            Type::Param(_) | Type::Rigid(_) => Shape::Abstract,
            Type::Tuple(parts) => Shape::Struct(parts.to_vec()),
            Type::Set(element) => Shape::Set((**element).clone()),
            Type::Array(element) | Type::Seq(element) => Shape::Seq((**element).clone()),
            Type::Map(key, value) => Shape::Map((**key).clone(), (**value).clone()),
            Type::Fmap(key, value) => Shape::Fmap((**key).clone(), (**value).clone()),
            Type::Named(id, arguments) => match &self[*id].definition {
                TypeDefinition::Abstract => Shape::Abstract,
                TypeDefinition::Record(fields) => {
                    Shape::Struct(fields.iter().map(|field| field.ty.substitute(arguments)).collect())
                }
                TypeDefinition::Variant(constructors) => Shape::Variant(
                    constructors
                        .iter()
                        .map(|each| each.arguments.iter().map(|ty| ty.substitute(arguments)).collect())
                        .collect(),
                ),
            },
        }
    }

    /// Whether the type, or that of any value inside one of its values, passes a test.
    pub fn type_contains(&self, ty: &Type, test: &impl Fn(&Type) -> bool) -> bool {
        test(ty) || self.shape(ty).parts().iter().any(|part| self.type_contains(part, test))
    }

    /// The invariant clauses that a type declares itself, and the type arguments to read them at.
    pub fn own_invariants<'a>(&'a self, ty: &'a Type) -> (&'a [Statement], &'a [Type]) {
        if let Some(invariant) = self.specialised_invariants.get(ty) {
            return (std::slice::from_ref(invariant), &[]);
        }
        match ty {
            Type::Named(id, arguments) => (&self[*id].invariants, arguments),
            _ => (&[], &[]),
        }
    }

    /// Whether the type or any type inside it has an invariant.
    pub fn has_invariant(&self, ty: &Type) -> bool {
        self.type_contains(ty, &|part| !self.own_invariants(part).0.is_empty())
    }

    /// Whether the type has an invariant, or may have at some type arguments.
    pub(crate) fn may_be_invalid(&self, ty: &Type) -> bool {
        ty.has_parameter() || self.has_invariant(ty)
    }

    /// Whether the type holds a set or a finite map whose elements or keys have an invariant.
    pub fn has_keys_with_invariant(&self, ty: &Type) -> bool {
        self.type_contains(
            ty,
            &|part| matches!(part, Type::Set(key) | Type::Fmap(key, _) if self.has_invariant(key)),
        )
    }

    /// Whether the type holds a total map that has no entry at some keys, since they are invalid.
    pub(crate) fn has_map_with_invalid_keys(&self, ty: &Type) -> bool {
        self.type_contains(ty, &|part| matches!(part, Type::Map(key, _) if self.has_invariant(key)))
    }

    /// The fields of a record; none for any other type.
    pub(crate) fn fields(&self, id: TypeId) -> &[Field] {
        if let TypeDefinition::Record(fields) = &self[id].definition { fields } else { &[] }
    }

    /// The name of each field of a record; none for any other type.
    pub fn field_names(&self, ty: &Type) -> Option<Vec<&str>> {
        let Type::Named(id, _) = ty else { return None };
        let TypeDefinition::Record(fields) = &self[*id].definition else { return None };
        Some(fields.iter().map(|field| field.name.as_str()).collect())
    }

    /// The type arguments at which a function takes values of these types. Those that the
    /// parameters leave open are [rigid](Type::Rigid).
    pub fn instantiate(&self, function: FunctionId, args: &[Type]) -> Option<Vec<Type>> {
        let fits = self[function].arity == args.len();
        self.instantiate_at(function, args.iter().enumerate()).filter(|_| fits)
    }

    /// Like [`instantiate`](Program::instantiate), from one parameter.
    pub(crate) fn instantiate_param(
        &self,
        function: FunctionId,
        position: usize,
        ty: &Type,
    ) -> Option<Vec<Type>> {
        self.instantiate_at(function, [(position, ty)])
    }

    /// Like [`instantiate`](Program::instantiate), from the result.
    pub(crate) fn instantiate_result(&self, function: FunctionId, ty: &Type) -> Option<Vec<Type>> {
        self.instantiate_at(function, [(self[function].result.0 as usize, ty)])
    }

    fn instantiate_at<'a>(
        &self,
        id: FunctionId,
        known: impl IntoIterator<Item = (usize, &'a Type)>,
    ) -> Option<Vec<Type>> {
        let function = &self[id];
        let mut found = vec![None; function.type_params.len()];
        for (position, ty) in known {
            function.locals.get(position)?.ty.matches(ty, &mut found).then_some(())?;
        }
        // A name of its own keeps an open parameter apart from any rigid type among the arguments.
        let open = |name: &String| Type::Rigid(format!("{name}_{}", function.name).into());
        Some(
            found
                .into_iter()
                .zip(&function.type_params)
                .map(|(ty, name)| ty.unwrap_or_else(|| open(name)))
                .collect(),
        )
    }

    /// A type as the language writes it, with names unqualified.
    pub fn type_text(&self, ty: &Type) -> String {
        let applied = |name: &str| {
            ty.arguments().into_iter().fold(name.to_owned(), |text, argument| {
                let inner = self.type_text(argument);
                if matches!(argument, Type::Tuple(_)) || argument.arguments().is_empty() {
                    format!("{text} {inner}")
                } else {
                    format!("{text} ({inner})")
                }
            })
        };
        match ty {
            Type::Int => "int".into(),
            Type::Bool => "bool".into(),
            Type::Str => "string".into(),
            Type::Tag => "tag".into(),
            Type::Replica => "replica".into(),
            Type::Param(index) => format!("'t{index}"),
            Type::Rigid(name) => format!("'{name}"),
            Type::Tuple(parts) if parts.is_empty() => "unit".into(),
            Type::Tuple(parts) => {
                let parts: Vec<_> = parts.iter().map(|part| self.type_text(part)).collect();
                format!("({})", parts.join(", "))
            }
            Type::Named(id, _) => applied(&self[*id].name),
            Type::Set(_) => applied("fset"),
            Type::Map(..) => applied("map"),
            Type::Fmap(..) => applied("fmap"),
            Type::Array(_) => applied("array"),
            Type::Seq(_) => applied("seq"),
        }
    }
}
