//! Types, each of which has one form in Rust.

use std::ops::RangeInclusive;
use std::rc::Rc;

use abelian_spec::Span;
use abelian_spec::core::{Statement, Type};
use num_bigint::BigInt;

use super::{Ir, Term};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Ty {
    Int,
    /// How an argument or a field keeps an integer. Terms compute with `Int` alone.
    Narrow(Primitive),
    Bool,
    Str,
    Tag,
    Replica,
    /// The path of a type of the user's, which stands for an abstract one.
    Own(Rc<str>),
    Tuple(Rc<[Ty]>),
    Option(Rc<Ty>),
    /// An index into [`Ir::named`].
    Named(usize),
    Set(Rc<Ty>),
    Map(Rc<Ty>, Rc<Ty>),
    Fmap(Rc<Ty>, Rc<Ty>),
    Seq(Rc<Ty>),
    /// An index into [`Ir::libraries`].
    Library(usize),
}

/// One of Rust's integer types.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Primitive {
    is_signed: bool,
    bits: u32,
}

/// A record or an algebraic type, at one choice of its arguments.
pub(crate) struct Named {
    /// Words to name it by.
    pub(crate) name: String,
    pub(crate) span: Span,
    pub(crate) definition: Definition,
    /// Whether it is a record of library CRDTs.
    pub(crate) is_crdt: bool,
    pub(crate) invariants: Vec<Statement>,
    pub(crate) type_args: Vec<Type>,
}

pub(crate) enum Definition {
    Record(Vec<Member>),
    Variant(Vec<(String, Vec<Ty>)>),
}

pub(crate) struct Member {
    pub(crate) name: String,
    pub(crate) ty: Ty,
}

/// A place in the state that holds one of the library's CRDTs.
pub(crate) struct Library {
    pub(crate) in_spec: Type,
    /// The library's spec of it, such as `in_map.PnCounter`. Many share the type `Store.t`, so this is
    /// known only once a function of that spec is used on the place.
    pub(crate) module: Option<&'static str>,
    /// Its type arguments in Rust.
    pub(crate) arguments: Vec<Ty>,
    /// What a register shows before its first write.
    pub(crate) initial: Option<Term>,
    /// For a text, a list or a tree: the path of its field, and the mark that the tags of its places have.
    pub(crate) places: Option<(String, u32)>,
}

impl Library {
    pub(crate) fn is_ordered(&self) -> bool {
        matches!(self.module, Some("Text" | "List" | "Tree"))
    }

    /// A type has the name of its spec.
    pub(crate) fn rust_name(&self) -> &'static str {
        self.module.map_or("", |module| module.rsplit('.').next().unwrap_or(module))
    }
}

impl Primitive {
    pub(crate) const I64: Primitive = Primitive { is_signed: true, bits: 64 };

    pub(crate) fn named(name: &str) -> Option<Primitive> {
        let all =
            [8, 16, 32, 64, 128].map(|bits| [true, false].map(|is_signed| Primitive { is_signed, bits }));
        all.into_iter().flatten().find(|each| each.name() == name)
    }

    pub(crate) fn name(self) -> String {
        format!("{}{}", if self.is_signed { 'i' } else { 'u' }, self.bits)
    }

    pub(crate) fn range(self) -> RangeInclusive<BigInt> {
        let limit = BigInt::from(1) << (self.bits - u32::from(self.is_signed));
        (if self.is_signed { -&limit } else { BigInt::ZERO })..=limit - 1
    }

    pub(crate) fn holds_all_of(self, other: Primitive) -> bool {
        self.range().contains(other.range().start()) && self.range().contains(other.range().end())
    }
}

impl Ty {
    pub(crate) fn unit() -> Ty {
        Ty::Tuple(Rc::new([]))
    }

    pub(crate) fn set(element: Ty) -> Ty {
        Ty::Set(element.into())
    }

    pub(crate) fn is_unit(&self) -> bool {
        matches!(self, Ty::Tuple(parts) if parts.is_empty())
    }

    /// The type in which terms compute with a value that is kept as this.
    pub(crate) fn widened(&self) -> Ty {
        if matches!(self, Ty::Narrow(_)) { Ty::Int } else { self.clone() }
    }

    /// The value's type, if this is a pair of a tag and a value. Such a pair sorts by its value first.
    pub(crate) fn as_tagged(&self) -> Option<&Ty> {
        match self {
            Ty::Tuple(parts) if parts.len() == 2 && parts[0] == Ty::Tag => Some(&parts[1]),
            _ => None,
        }
    }

    /// The type of the elements of a set or a sequence, or of what an option holds.
    pub(crate) fn element(&self) -> Ty {
        match self {
            Ty::Set(element) | Ty::Seq(element) | Ty::Option(element) => (**element).clone(),
            _ => Ty::unit(),
        }
    }
}

impl Ir {
    /// The types of the parts of a tuple or a record.
    pub(crate) fn parts(&self, ty: &Ty) -> Option<Vec<Ty>> {
        match ty {
            Ty::Tuple(parts) => Some(parts.to_vec()),
            _ => Some(self.members(ty)?.iter().map(|member| member.ty.clone()).collect()),
        }
    }

    pub(crate) fn members(&self, ty: &Ty) -> Option<&[Member]> {
        let Ty::Named(id) = ty else { return None };
        if let Definition::Record(members) = &self.named[*id].definition { Some(members) } else { None }
    }

    /// The types of the arguments of each constructor of an algebraic type.
    pub(crate) fn constructors(&self, ty: &Ty) -> Option<Vec<Vec<Ty>>> {
        match ty {
            Ty::Option(inner) => Some(vec![Vec::new(), vec![(**inner).clone()]]),
            Ty::Named(id) => match &self.named[*id].definition {
                Definition::Variant(all) => Some(all.iter().map(|(_, parts)| parts.clone()).collect()),
                Definition::Record(_) => None,
            },
            _ => None,
        }
    }

    /// The types of the keys and the values of anything that is looked up by a key or an index.
    pub(crate) fn entry(&self, ty: &Ty) -> (Ty, Ty) {
        match ty {
            Ty::Map(key, value) | Ty::Fmap(key, value) => ((**key).clone(), (**value).clone()),
            Ty::Library(id) if self.libraries[*id].arguments.len() == 2 => {
                let arguments = &self.libraries[*id].arguments;
                (arguments[0].clone(), arguments[1].clone())
            }
            _ => (Ty::Int, ty.element()),
        }
    }

    /// The types directly inside a type.
    pub(crate) fn inner_types(&self, ty: &Ty) -> Vec<Ty> {
        match ty {
            Ty::Set(_) | Ty::Seq(_) => vec![ty.element()],
            Ty::Map(key, value) | Ty::Fmap(key, value) => vec![(**key).clone(), (**value).clone()],
            Ty::Library(id) => self.libraries[*id].arguments.clone(),
            _ => self.parts(ty).or_else(|| Some(self.constructors(ty)?.concat())).unwrap_or_default(),
        }
    }

    /// Whether the type, or one inside it, passes a test.
    pub(crate) fn contains(&self, ty: &Ty, test: &impl Fn(&Ty) -> bool) -> bool {
        test(ty) || self.inner_types(ty).iter().any(|inner| self.contains(inner, test))
    }

    /// Whether it is a library CRDT, or a record of them.
    pub(crate) fn is_crdt(&self, ty: &Ty) -> bool {
        matches!(ty, Ty::Library(_)) || matches!(ty, Ty::Named(id) if self.named[*id].is_crdt)
    }

    pub(crate) fn has_own_type(&self, ty: &Ty) -> bool {
        self.contains(ty, &|inner| matches!(inner, Ty::Own(_)))
    }

    pub(crate) fn has_invariant(&self, ty: &Ty) -> bool {
        self.contains(ty, &|inner| matches!(inner, Ty::Named(id) if !self.named[*id].invariants.is_empty()))
    }

    /// Whether the type has finitely many values.
    pub(crate) fn is_finite(&self, ty: &Ty) -> bool {
        !self.contains(ty, &|inner| {
            matches!(
                inner,
                Ty::Int | Ty::Narrow(_) | Ty::Str | Ty::Tag | Ty::Replica | Ty::Own(_) | Ty::Seq(_)
            )
        })
    }

    pub(crate) fn is_copy(&self, ty: &Ty) -> bool {
        match ty {
            Ty::Narrow(_) | Ty::Bool | Ty::Tag | Ty::Replica => true,
            Ty::Tuple(_) | Ty::Option(_) => self.inner_types(ty).iter().all(|inner| self.is_copy(inner)),
            _ => self.constructors(ty).is_some_and(|all| all.iter().all(Vec::is_empty)),
        }
    }
}
