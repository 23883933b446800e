//! Building and taking apart the typed core, for the passes that produce it.

use std::sync::Arc;

use crate::Span;
use crate::core::{
    Arm, Body, Builtin, Expr, ExprKind, Field, Function, FunctionId, Local, LocalDecl, ModuleOrigin, Pattern,
    Place, Program, Type, TypeDefinition, TypeId,
};

impl Expr {
    pub(crate) fn unit(span: Span) -> Expr {
        Expr { kind: ExprKind::Struct(Vec::new()), ty: Type::unit(), span }
    }

    pub(crate) fn is_unit(&self) -> bool {
        matches!(&self.kind, ExprKind::Struct(parts) if parts.is_empty())
    }

    pub(crate) fn truth(value: bool, span: Span) -> Expr {
        Expr { kind: ExprKind::Bool(value), ty: Type::Bool, span }
    }

    pub(crate) fn local(local: Local, ty: Type, span: Span) -> Expr {
        Expr { kind: ExprKind::Local(local), ty, span }
    }

    pub(crate) fn builtin(builtin: Builtin, args: Vec<Expr>, ty: Type, span: Span) -> Expr {
        Expr { kind: ExprKind::Builtin(builtin, args), ty, span }
    }

    /// A call in logic, of which nothing is checked.
    pub(crate) fn call(
        function: FunctionId,
        type_args: Vec<Type>,
        args: Vec<Expr>,
        ty: Type,
        span: Span,
    ) -> Expr {
        Expr { kind: ExprKind::Call { function, type_args, args, checked: false }, ty, span }
    }

    pub(crate) fn lambda(param: Local, key: Type, body: Expr) -> Expr {
        let ty = Type::Map(Arc::new(key), Arc::new(body.ty.clone()));
        Expr { span: body.span, kind: ExprKind::Lambda(param, Arc::new(body)), ty }
    }

    pub(crate) fn field(self, index: u32, ty: Type) -> Expr {
        Expr { span: self.span, kind: ExprKind::Field(Box::new(self), index), ty }
    }

    /// The value as it is now, which is no place: later writes do not reach it.
    pub(crate) fn snapshot(self) -> Expr {
        Expr { ty: self.ty.clone(), span: self.span, kind: ExprKind::Sequence(vec![self]) }
    }

    pub(crate) fn is_snapshot(&self) -> bool {
        matches!(&self.kind, ExprKind::Sequence(steps) if steps.len() == 1)
    }

    pub(crate) fn negated(self) -> Expr {
        let span = self.span;
        Expr::builtin(Builtin::Not, vec![self], Type::Bool, span)
    }

    pub(crate) fn bind(local: Local, value: Expr, body: Expr) -> Expr {
        Expr {
            ty: body.ty.clone(),
            span: body.span,
            kind: ExprKind::Let(local, Box::new(value), Box::new(body)),
        }
    }

    pub(crate) fn bind_all(lets: Vec<(Local, Expr)>, body: Expr) -> Expr {
        lets.into_iter().rfold(body, |body, (local, value)| Expr::bind(local, value, body))
    }

    /// `let pattern = value in body`.
    pub(crate) fn destructure(pattern: Pattern, value: Expr, body: Expr) -> Expr {
        match pattern {
            Pattern::Bind(local, inner) if matches!(*inner, Pattern::Wildcard) => {
                Expr::bind(local, value, body)
            }
            pattern => Expr {
                ty: body.ty.clone(),
                span: body.span,
                kind: ExprKind::Match(Box::new(value), vec![Arm { pattern, body }]),
            },
        }
    }

    /// A balanced tree, so that a long chain is not deep.
    pub(crate) fn conjunction(parts: Vec<Expr>, span: Span) -> Expr {
        balanced(parts, ExprKind::And).unwrap_or(Expr::truth(true, span))
    }

    pub(crate) fn disjunction(parts: Vec<Expr>, span: Span) -> Expr {
        balanced(parts, ExprKind::Or).unwrap_or(Expr::truth(false, span))
    }

    /// Moves the expression out, and leaves nothing of meaning.
    pub(crate) fn take(&mut self) -> Expr {
        std::mem::replace(self, Expr::truth(false, self.span))
    }

    /// Whether this expression, or one inside it, passes a test.
    pub(crate) fn any<'a>(&'a self, test: &mut impl FnMut(&'a Expr) -> bool) -> bool {
        test(self) || self.children().into_iter().any(|child| child.any(test))
    }

    /// Shows this expression and each one inside it, outer ones first.
    pub(crate) fn walk<'a>(&'a self, visit: &mut impl FnMut(&'a Expr)) {
        visit(self);
        self.children().into_iter().for_each(|child| child.walk(visit));
    }

    /// Changes each expression inside this one, and then this one.
    pub(crate) fn rewrite(&mut self, change: &mut impl FnMut(&mut Expr)) {
        self.children_mut().into_iter().for_each(|child| child.rewrite(change));
        change(self);
    }

    /// The same formula about something that never changes.
    pub(crate) fn without_old(mut self) -> Expr {
        self.rewrite(&mut |part| {
            if let ExprKind::Old(inner) = &mut part.kind {
                *part = inner.take();
            }
        });
        self
    }

    /// The locals that this expression itself binds.
    pub(crate) fn binders(&self) -> Vec<Local> {
        match &self.kind {
            ExprKind::Lambda(local, _)
            | ExprKind::Let(local, ..)
            | ExprKind::Any(local, _)
            | ExprKind::For { variable: local, .. } => vec![*local],
            ExprKind::Quantified(_, locals, _) => locals.clone(),
            ExprKind::Match(_, arms) => {
                arms.iter().flat_map(|arm| arm.pattern.variables()).map(|(local, _)| local).collect()
            }
            _ => Vec::new(),
        }
    }

    /// Like [`children`](Expr::children).
    pub(crate) fn children_mut(&mut self) -> Vec<&mut Expr> {
        match &mut self.kind {
            ExprKind::Int(_)
            | ExprKind::Bool(_)
            | ExprKind::Str(_)
            | ExprKind::Local(_)
            | ExprKind::Absurd => Vec::new(),
            ExprKind::Struct(parts)
            | ExprKind::Construct(_, parts)
            | ExprKind::Builtin(_, parts)
            | ExprKind::Call { args: parts, .. }
            | ExprKind::Sequence(parts) => parts.iter_mut().collect(),
            ExprKind::Field(inner, _)
            | ExprKind::Quantified(_, _, inner)
            | ExprKind::Old(inner)
            | ExprKind::Assign(_, inner)
            | ExprKind::Origin(inner) => vec![inner],
            ExprKind::Lambda(_, body) => vec![Arc::make_mut(body)],
            ExprKind::And(left, right)
            | ExprKind::Or(left, right)
            | ExprKind::Let(_, left, right)
            | ExprKind::For { set: left, body: right, .. } => vec![left, right],
            ExprKind::If(condition, yes, no) => vec![condition, yes, no],
            ExprKind::Match(subject, arms) => {
                std::iter::once(&mut **subject).chain(arms.iter_mut().map(|arm| &mut arm.body)).collect()
            }
            ExprKind::Assert(clause) => vec![&mut clause.formula],
            ExprKind::Any(_, clauses) => clauses.iter_mut().map(|clause| &mut clause.formula).collect(),
        }
    }
}

fn balanced(mut parts: Vec<Expr>, join: fn(Box<Expr>, Box<Expr>) -> ExprKind) -> Option<Expr> {
    if parts.len() < 2 {
        return parts.pop();
    }
    let right = balanced(parts.split_off(parts.len() / 2), join)?;
    let left = balanced(parts, join)?;
    Some(Expr { span: left.span.to(right.span), kind: join(Box::new(left), Box::new(right)), ty: Type::Bool })
}

impl Pattern {
    /// Whether it is `_` or `()`.
    pub(crate) fn is_trivial(&self) -> bool {
        matches!(self, Pattern::Wildcard) || matches!(self, Pattern::Struct(parts) if parts.is_empty())
    }

    /// Its variables, each with the positions that lead to it; both sides of `|` are listed.
    pub(crate) fn variables(&self) -> Vec<(Local, Vec<u32>)> {
        match self {
            Pattern::Wildcard | Pattern::Bool(_) => Vec::new(),
            Pattern::Bind(local, inner) => [vec![(*local, Vec::new())], inner.variables()].concat(),
            Pattern::Or(left, right) => [left.variables(), right.variables()].concat(),
            Pattern::Struct(parts) | Pattern::Construct(_, parts) => {
                let within = |(part, index): (&Pattern, u32)| {
                    part.variables()
                        .into_iter()
                        .map(move |(local, path)| (local, [&[index], &path[..]].concat()))
                };
                parts.iter().zip(0..).flat_map(within).collect()
            }
        }
    }
}

impl Place {
    pub(crate) fn whole(root: Local) -> Place {
        Place { root, fields: Vec::new() }
    }

    pub(crate) fn then(&self, fields: &[u32]) -> Place {
        Place { root: self.root, fields: [&self.fields, fields].concat() }
    }

    /// The fields that lead from this place to one that is the same or within it.
    pub(crate) fn path_to<'a>(&self, inner: &'a Place) -> Option<&'a [u32]> {
        inner.fields.strip_prefix(self.fields.as_slice()).filter(|_| self.root == inner.root)
    }

    pub(crate) fn contains(&self, inner: &Place) -> bool {
        self.path_to(inner).is_some()
    }

    pub(crate) fn overlaps(&self, other: &Place) -> bool {
        self.contains(other) || other.contains(self)
    }
}

impl Type {
    /// Whether the type, or one written inside it, passes a test.
    pub(crate) fn mentions(&self, test: &impl Fn(&Type) -> bool) -> bool {
        test(self) || self.arguments().into_iter().any(|part| part.mentions(test))
    }
}

impl Function {
    /// Its clauses' formulas and its body.
    pub(crate) fn expressions(&self) -> impl Iterator<Item = &Expr> {
        let body = if let Body::Defined(body) = &self.body { Some(body) } else { None };
        self.requires.iter().chain(&self.ensures).map(|clause| &clause.formula).chain(body)
    }

    pub(crate) fn expressions_mut(&mut self) -> impl Iterator<Item = &mut Expr> {
        let body = if let Body::Defined(body) = &mut self.body { Some(body) } else { None };
        self.requires.iter_mut().chain(&mut self.ensures).map(|clause| &mut clause.formula).chain(body)
    }
}

impl Program {
    pub(crate) fn function_ids(&self) -> impl Iterator<Item = FunctionId> + use<> {
        (0..self.functions.len() as u32).map(FunctionId)
    }

    /// Whether a function is declared in the text that was asked for.
    pub(crate) fn is_in_root(&self, id: FunctionId) -> bool {
        self[self[id].module].origin == ModuleOrigin::Root
    }

    /// Whether any body or clause calls a function.
    pub(crate) fn is_called(&self, id: FunctionId) -> bool {
        self.called.contains(&id)
    }

    /// The fields of a record; none for any other type.
    pub(crate) fn fields(&self, id: TypeId) -> &[Field] {
        if let TypeDefinition::Record(fields) = &self[id].definition { fields } else { &[] }
    }

    /// An expression that reads a place.
    pub(crate) fn place_expr(&self, locals: &[LocalDecl], place: &Place, span: Span) -> Expr {
        let root = Expr::local(place.root, locals[place.root.0 as usize].ty.clone(), span);
        place.fields.iter().fold(root, |whole, index| {
            let ty = self.shape(&whole.ty).parts().swap_remove(*index as usize);
            whole.field(*index, ty)
        })
    }

    /// A place as the language writes it, up to the first step that is no field of a record.
    pub(crate) fn place_text(&self, locals: &[LocalDecl], place: &Place) -> String {
        let Some(root) = locals.get(place.root.0 as usize) else { return "a temporary value".to_owned() };
        let (mut text, mut ty) = (root.name.clone(), root.ty.clone());
        for index in &place.fields {
            let Type::Named(id, type_args) = &ty else { break };
            let Some(field) = self.fields(*id).get(*index as usize) else { break };
            text = format!("{text}.{}", field.name);
            ty = field.ty.substitute(type_args);
        }
        text
    }
}
