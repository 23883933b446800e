//! Questions about pure expressions.

use std::collections::HashSet;

use crate::Span;
use crate::core::{Builtin, Expr, ExprKind, Local, Quantifier, Type};

impl Expr {
    pub(crate) fn size(&self) -> usize {
        1 + self.children().into_iter().map(Expr::size).sum::<usize>()
    }

    pub(crate) fn as_local(&self) -> Option<Local> {
        if let ExprKind::Local(local) = self.kind { Some(local) } else { None }
    }

    /// The operands, if this is that primitive.
    pub(crate) fn operands_of(&self, wanted: Builtin) -> Option<&[Expr]> {
        match &self.kind {
            ExprKind::Builtin(builtin, operands) if *builtin == wanted => Some(operands),
            _ => None,
        }
    }

    pub(crate) fn mentions(&self, locals: &[Local]) -> bool {
        self.any(&mut |part| part.as_local().is_some_and(|local| locals.contains(&local)))
    }

    /// Whether the two are written the same. Bound variables must be the same locals.
    pub(crate) fn is_same(&self, other: &Expr) -> bool {
        use ExprKind::*;
        let same_head = match (&self.kind, &other.kind) {
            (Int(left), Int(right)) => left == right,
            (Bool(left), Bool(right)) => left == right,
            (Str(left), Str(right)) => left == right,
            (Local(left), Local(right))
            | (Lambda(left, _), Lambda(right, _))
            | (Let(left, ..), Let(right, ..)) => left == right,
            (Field(_, left), Field(_, right)) | (Construct(left, _), Construct(right, _)) => left == right,
            (Builtin(left, _), Builtin(right, _)) => left == right,
            (Call { function, type_args, .. }, Call { function: other, type_args: others, .. }) => {
                function == other && type_args == others
            }
            (Quantified(left, these, _), Quantified(right, those, _)) => left == right && these == those,
            (Match(_, these), Match(_, those)) => {
                these.iter().map(|arm| &arm.pattern).eq(those.iter().map(|arm| &arm.pattern))
            }
            (Struct(_), Struct(_)) | (And(..), And(..)) | (Or(..), Or(..)) | (If(..), If(..)) => true,
            (Old(_), Old(_)) | (Origin(_), Origin(_)) => true,
            _ => false,
        };
        same_head && self.ty == other.ty && {
            let (these, those) = (self.children(), other.children());
            these.len() == those.len() && these.iter().zip(those).all(|(this, that)| this.is_same(that))
        }
    }

    pub(crate) fn on_entry(self) -> Expr {
        Expr { ty: self.ty.clone(), span: self.span, kind: ExprKind::Old(Box::new(self)) }
    }

    pub(crate) fn equals(self, other: Expr) -> Expr {
        let span = self.span;
        Expr::builtin(Builtin::Equal, vec![self, other], Type::Bool, span)
    }

    /// `0 <= self < length`.
    pub(crate) fn lies_below(self, length: Expr) -> Expr {
        let span = self.span;
        let zero = Expr::number(0, span);
        let low = Expr::builtin(Builtin::LessEqual, vec![zero, self.clone()], Type::Bool, span);
        super::both(low, Expr::builtin(Builtin::Less, vec![self, length], Type::Bool, span))
    }

    /// The formula under a quantifier over those of some variables that it mentions.
    pub(crate) fn quantified(self, quantifier: Quantifier, variables: &[Local]) -> Expr {
        let used: Vec<_> = variables.iter().copied().filter(|local| self.mentions(&[*local])).collect();
        if used.is_empty() {
            return self;
        }
        Expr { span: self.span, ty: Type::Bool, kind: ExprKind::Quantified(quantifier, used, Box::new(self)) }
    }

    /// The operands of a tree of `And`, in order, without `true`.
    pub(crate) fn conjuncts(self) -> Vec<Expr> {
        match self.kind {
            ExprKind::And(left, right) => {
                [left, right].into_iter().flat_map(|side| side.conjuncts()).collect()
            }
            ExprKind::Bool(true) => Vec::new(),
            _ => vec![self],
        }
    }

    /// The expression within those of some definitions that it needs.
    pub(super) fn under(self, definitions: &[(Local, Expr)]) -> Expr {
        if definitions.is_empty() {
            return self;
        }
        let mut needed = HashSet::new();
        self.walk(&mut |part| needed.extend(part.as_local()));
        definitions.iter().rfold(self, |body, (local, value)| {
            if !needed.contains(local) {
                return body;
            }
            value.walk(&mut |part| needed.extend(part.as_local()));
            if body.as_local() == Some(*local) {
                value.clone()
            } else {
                Expr::bind(*local, value.clone(), body)
            }
        })
    }

    /// Some value of a type, of which nothing is known.
    pub(crate) fn unspecified(ty: &Type, span: Span) -> Expr {
        let nothing = Expr::builtin(Builtin::SetEmpty, Vec::new(), Type::Set(ty.clone().into()), span);
        Expr::builtin(Builtin::SetPick, vec![nothing], ty.clone(), span)
    }

    /// A value of which nothing is known but that it depends only on some others, and on a name.
    pub(super) fn unspecified_at(name: &str, mut parts: Vec<Expr>, ty: &Type, span: Span) -> Expr {
        parts.insert(0, Expr { kind: ExprKind::Str(name.into()), ty: Type::Str, span });
        let key = match &mut parts[..] {
            [only] => only.take(),
            _ => Expr {
                ty: Type::Tuple(parts.iter().map(|part| part.ty.clone()).collect()),
                kind: ExprKind::Struct(parts),
                span,
            },
        };
        let table = Type::Fmap(key.ty.clone().into(), ty.clone().into());
        let nothing = Expr::builtin(Builtin::FmapEmpty, Vec::new(), table, span);
        Expr::builtin(Builtin::FmapFind, vec![key, nothing], ty.clone(), span)
    }
}
