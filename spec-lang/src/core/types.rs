//! Types and their declarations.

use std::sync::Arc;

use super::{FunctionId, ModuleId, Statement};
use crate::Span;

/// A type, with aliases expanded.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Type {
    /// Unbounded integers.
    Int,
    /// Truth values.
    Bool,
    /// Strings, which can only be compared.
    Str,
    /// Fresh tags: abstract, infinite and totally ordered.
    Tag,
    /// Identities of replicas: abstract, infinite and totally ordered.
    Replica,
    /// A tuple; `unit` is the empty one.
    Tuple(Arc<[Type]>),
    /// A declared type with its arguments. `option` and `ref` are declared like any other.
    Named(TypeId, Arc<[Type]>),
    /// `fset 'a`.
    Set(Arc<Type>),
    /// `'a -> 'b`, which is also `map 'a 'b`.
    Map(Arc<Type>, Arc<Type>),
    /// `fmap 'k 'v`.
    Fmap(Arc<Type>, Arc<Type>),
    /// `array 'a`: a sequence whose elements can be assigned.
    Array(Arc<Type>),
    /// `seq 'a`.
    Seq(Arc<Type>),
    /// The n-th type parameter of the enclosing declaration.
    Param(u32),
    /// A type of which nothing is known but its name. It stands for a type parameter while
    /// something polymorphic is verified, and for a type that inference left open.
    Rigid(Arc<str>),
}

impl Type {
    /// The type `unit`.
    pub fn unit() -> Type {
        Type::Tuple(Arc::new([]))
    }

    /// A rigid type for each of a declaration's type parameters.
    pub(crate) fn rigid(type_params: &[String]) -> Vec<Type> {
        type_params.iter().map(|name| Type::Rigid(name.as_str().into())).collect()
    }

    /// Whether it is this declared type, at any arguments.
    pub(crate) fn is_instance_of(&self, id: TypeId) -> bool {
        matches!(self, Type::Named(found, _) if *found == id)
    }

    /// Replaces each `Param(n)` by `arguments[n]`.
    pub fn substitute(&self, arguments: &[Type]) -> Type {
        if arguments.is_empty() || !self.has_parameter() {
            return self.clone();
        }
        self.map_leaves(&|leaf| match leaf {
            Type::Param(index) => arguments.get(*index as usize).unwrap_or(leaf).clone(),
            _ => leaf.clone(),
        })
    }

    /// Replaces each primitive type, parameter and rigid type within this one.
    pub fn map_leaves(&self, change: &impl Fn(&Type) -> Type) -> Type {
        let one = |ty: &Type| Arc::new(ty.map_leaves(change));
        let all = |types: &[Type]| types.iter().map(|ty| ty.map_leaves(change)).collect();
        match self {
            Type::Int | Type::Bool | Type::Str | Type::Tag | Type::Replica => change(self),
            Type::Param(_) | Type::Rigid(_) => change(self),
            Type::Tuple(parts) => Type::Tuple(all(parts)),
            Type::Named(id, parts) => Type::Named(*id, all(parts)),
            Type::Set(element) => Type::Set(one(element)),
            Type::Array(element) => Type::Array(one(element)),
            Type::Seq(element) => Type::Seq(one(element)),
            Type::Map(key, value) => Type::Map(one(key), one(value)),
            Type::Fmap(key, value) => Type::Fmap(one(key), one(value)),
        }
    }

    /// Whether two types are equal but for the arguments of a declared type.
    pub(crate) fn is_declared_as(&self, other: &Type) -> bool {
        match (self, other) {
            (Type::Named(left, _), Type::Named(right, _)) => left == right,
            _ => self == other,
        }
    }

    /// Whether some types for its parameters, which extend those `found`, make this type `target`.
    pub(super) fn matches(&self, target: &Type, found: &mut [Option<Type>]) -> bool {
        let (parts, targets) = (self.arguments(), target.arguments());
        match (self, target) {
            (Type::Param(index), _) => found
                .get_mut(*index as usize)
                .is_some_and(|slot| slot.get_or_insert_with(|| target.clone()) == target),
            (Type::Named(left, _), Type::Named(right, _)) if left != right => false,
            _ if parts.is_empty() => self == target,
            _ => {
                std::mem::discriminant(self) == std::mem::discriminant(target)
                    && parts.len() == targets.len()
                    && parts.iter().zip(targets).all(|(part, target)| part.matches(target, found))
            }
        }
    }

    /// Whether the type, or one written inside it, passes a test.
    pub(crate) fn mentions(&self, test: &impl Fn(&Type) -> bool) -> bool {
        test(self) || self.arguments().into_iter().any(|part| part.mentions(test))
    }

    pub(crate) fn has_parameter(&self) -> bool {
        match self {
            Type::Tuple(parts) | Type::Named(_, parts) => parts.iter().any(Type::has_parameter),
            Type::Set(element) | Type::Array(element) | Type::Seq(element) => element.has_parameter(),
            Type::Map(key, value) | Type::Fmap(key, value) => key.has_parameter() || value.has_parameter(),
            _ => matches!(self, Type::Param(_)),
        }
    }

    /// The types written directly inside this one.
    pub fn arguments(&self) -> Vec<&Type> {
        match self {
            Type::Tuple(parts) | Type::Named(_, parts) => parts.iter().collect(),
            Type::Set(element) | Type::Array(element) | Type::Seq(element) => vec![element],
            Type::Map(key, value) | Type::Fmap(key, value) => vec![key, value],
            _ => Vec::new(),
        }
    }
}

/// An index into [`Program::types`](super::Program::types).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct TypeId(pub u32);

/// A declared type other than an alias.
#[derive(Clone, Debug)]
pub struct TypeDecl {
    /// The name, unqualified.
    pub name: String,
    /// Where the name is declared.
    pub span: Span,
    /// The module that declares it.
    pub module: ModuleId,
    /// Its attributes, without `[@` and `]`.
    pub attributes: Vec<String>,
    /// The names of its type parameters, without the quote.
    pub type_params: Vec<String>,
    /// What its values are.
    pub definition: TypeDefinition,
    /// Predicates with the same type parameters, whose one parameter is a value of the type.
    pub invariants: Vec<Statement>,
    /// The `by` clause: a function with the same type parameters and no parameter.
    pub witness: Option<FunctionId>,
}

impl TypeDecl {
    pub(crate) fn is_marked_state(&self) -> bool {
        self.attributes.iter().any(|attribute| attribute == "state")
    }
}

/// What the values of a declared type are.
#[derive(Clone, Debug)]
pub enum TypeDefinition {
    /// Nothing is known but that it has a value.
    Abstract,
    /// A record.
    Record(Vec<Field>),
    /// An algebraic type.
    Variant(Vec<Constructor>),
}

/// A field of a record.
#[derive(Clone, Debug)]
pub struct Field {
    /// Its name.
    pub name: String,
    /// Its type, over the record's type parameters.
    pub ty: Type,
    /// Whether it can be assigned.
    pub mutable: bool,
    /// The modules whose names for types its type was written with, outermost first. They say how it is shown.
    pub(crate) modules: Vec<ModuleId>,
}

/// A constructor of an algebraic type.
#[derive(Clone, Debug)]
pub struct Constructor {
    /// Its name.
    pub name: String,
    /// The types of its arguments, over the type's parameters.
    pub arguments: Vec<Type>,
}
