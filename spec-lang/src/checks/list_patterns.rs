//! A list is a sequence, so a `match` on `Nil` and `Cons` becomes tests of its length and reads of its items.

use super::{Checks, Work};
use crate::core::{
    Arm, Builtin, Expr, ExprKind, Function, Local, LocalDecl, Pattern, Program, Shape, Type, add_local,
};
use crate::source::Fallible;
use crate::symbolic::{both, conditional, either, negation};

impl Checks {
    /// Says whether there was such a `match`.
    pub(super) fn expand_list_patterns(&self, program: &Program, function: &mut Function) -> Fallible<bool> {
        let mut locals = std::mem::take(&mut function.locals);
        let (mut expander, mut expanded) =
            (Expander { program, work: &self.work, locals: &mut locals }, Ok(false));
        for expr in function.expressions_mut() {
            expr.rewrite(&mut |part| {
                if let ExprKind::Match(subject, arms) = &mut part.kind
                    && expanded.is_ok()
                    && arms.iter().any(|arm| expander.takes_list_apart(&arm.pattern, &subject.ty))
                {
                    let tests = expander.tests(subject.take(), std::mem::take(arms));
                    expanded = tests.map(|tests| *part = Expr { span: part.span, ..tests }).map(|()| true);
                }
            });
        }
        function.locals = locals;
        expanded
    }
}

struct Expander<'a> {
    program: &'a Program,
    work: &'a Work,
    locals: &'a mut Vec<LocalDecl>,
}

/// When a value fits a pattern, and what each of the pattern's variables then is.
struct Fit {
    condition: Expr,
    bindings: Vec<(Local, Expr)>,
}

impl Expander<'_> {
    fn takes_list_apart(&self, pattern: &Pattern, ty: &Type) -> bool {
        let any = |parts: &[Pattern], types: &[Type]| {
            parts.iter().zip(types).any(|(part, ty)| self.takes_list_apart(part, ty))
        };
        match pattern {
            Pattern::Wildcard | Pattern::Bool(_) => false,
            Pattern::Bind(_, inner) => self.takes_list_apart(inner, ty),
            Pattern::Or(left, right) => self.takes_list_apart(left, ty) || self.takes_list_apart(right, ty),
            Pattern::Struct(parts) => any(parts, &self.program.shape(ty).parts()),
            Pattern::Construct(index, parts) => match self.program.shape(ty) {
                Shape::Variant(constructors) => any(parts, &constructors[*index as usize]),
                _ => true,
            },
        }
    }

    /// The arms as a chain of `if`s. They cover every value, so the last needs no test.
    fn tests(&mut self, subject: Expr, arms: Vec<Arm>) -> Fallible<Expr> {
        let (local, read) = self.variable("list", &subject.ty, &subject);
        let mut rest: Option<Expr> = None;
        for (depth, Arm { pattern, body }) in arms.into_iter().rev().enumerate() {
            super::limit_nesting(depth, body.span)?;
            let Fit { condition, bindings } = self.fit(&pattern, &read)?;
            super::limit_nesting(bindings.len(), body.span)?;
            let taken = Expr::bind_all(bindings, body);
            rest = Some(match rest {
                Some(rest) => Expr {
                    ty: taken.ty.clone(),
                    span: taken.span,
                    kind: ExprKind::If(Box::new(condition), Box::new(taken), Box::new(rest)),
                },
                None => taken,
            });
        }
        Ok(Expr::bind_all(vec![(local, subject)], rest.unwrap_or(Expr::unit(read.span))))
    }

    fn variable(&mut self, name: &str, ty: &Type, at: &Expr) -> (Local, Expr) {
        let local = add_local(self.locals, name, ty.clone());
        (local, Expr::local(local, ty.clone(), at.span))
    }

    /// Each test and each variable repeats the value, which nested patterns make larger.
    fn copy(&mut self, value: &Expr) -> Fallible<Expr> {
        self.work.allocate(value.size(), value.span)?;
        Ok(value.clone())
    }

    fn fit(&mut self, pattern: &Pattern, value: &Expr) -> Fallible<Fit> {
        let (value, span) = (self.copy(value)?, value.span);
        let only_if = |condition| Fit { condition, bindings: Vec::new() };
        let (mut fit, patterns, parts) = match (pattern, self.program.shape(&value.ty)) {
            (Pattern::Wildcard, _) => return Ok(only_if(Expr::truth(true, span))),
            (Pattern::Bool(wanted), _) => return Ok(only_if(if *wanted { value } else { negation(value) })),
            (Pattern::Bind(local, inner), _) => {
                let mut fit = self.fit(inner, &value)?;
                fit.bindings.push((*local, value));
                return Ok(fit);
            }
            (Pattern::Or(left, right), _) => {
                return Ok(first_of(self.fit(left, &value)?, self.fit(right, &value)?));
            }
            (Pattern::Struct(patterns), shape) => {
                let fields =
                    shape.parts().into_iter().zip(0..).map(|(ty, index)| value.clone().field(index, ty));
                (only_if(Expr::truth(true, span)), patterns, fields.collect())
            }
            (Pattern::Construct(index, patterns), Shape::Variant(constructors)) => {
                let (condition, parts) = self.constructor(&value, *index, &constructors);
                (only_if(condition), patterns, parts)
            }
            (Pattern::Construct(_, patterns), _) => {
                let is_nil = length(&value).equals(Expr::number(0, span));
                match patterns.is_empty() {
                    true => return Ok(only_if(is_nil)),
                    false => (only_if(negation(is_nil)), patterns, self.head_and_tail(&value)),
                }
            }
        };
        for (pattern, part) in patterns.iter().zip(&parts) {
            let inner = self.fit(pattern, part)?;
            fit.condition = both(fit.condition, inner.condition);
            fit.bindings.extend(inner.bindings);
        }
        Ok(fit)
    }

    fn head_and_tail(&mut self, list: &Expr) -> Vec<Expr> {
        let (span, item) = (list.span, self.program.shape(&list.ty).parts().swap_remove(0));
        let ((local, named), (each, index)) =
            (self.variable("list", &list.ty, list), self.variable("i", &Type::Int, list));
        let by_one =
            |builtin, number| Expr::builtin(builtin, vec![number, Expr::number(1, span)], Type::Int, span);
        let get = |list: &Expr, index| {
            Expr::builtin(Builtin::SeqGet, vec![list.clone(), index], item.clone(), span)
        };
        let later = Expr::lambda(each, Type::Int, get(&named, by_one(Builtin::Plus, index)));
        let tail = Expr::builtin(
            Builtin::SeqCreate,
            vec![by_one(Builtin::Minus, length(&named)), later],
            list.ty.clone(),
            span,
        );
        vec![get(list, Expr::number(0, span)), Expr::bind(local, list.clone(), tail)]
    }

    /// Whether a value is made by one constructor, and its arguments if it is.
    fn constructor(&mut self, value: &Expr, index: u32, constructors: &[Vec<Type>]) -> (Expr, Vec<Expr>) {
        let (span, types) = (value.span, &constructors[index as usize]);
        let cases = |parts, yes: Expr, no| {
            let (ty, mut arms) =
                (yes.ty.clone(), vec![Arm { pattern: Pattern::Construct(index, parts), body: yes }]);
            arms.extend((constructors.len() > 1).then_some(Arm { pattern: Pattern::Wildcard, body: no }));
            Expr { kind: ExprKind::Match(Box::new(value.clone()), arms), ty, span }
        };
        let ignored = vec![Pattern::Wildcard; types.len()];
        let argument = |(position, ty): (usize, &Type)| {
            let ((local, read), mut parts) = (self.variable("part", ty, value), ignored.clone());
            parts[position] = Pattern::variable(local);
            let never = Expr::builtin(Builtin::SeqEmpty, Vec::new(), Type::Seq(ty.clone().into()), span);
            cases(
                parts,
                read,
                Expr::builtin(Builtin::SeqGet, vec![never, Expr::number(0, span)], ty.clone(), span),
            )
        };
        let arguments = types.iter().enumerate().map(argument).collect();
        (cases(ignored, Expr::truth(true, span), Expr::truth(false, span)), arguments)
    }
}

/// Both sides of `|` bind the same variables.
fn first_of(mut left: Fit, mut right: Fit) -> Fit {
    [&mut left, &mut right].into_iter().for_each(|side| side.bindings.sort_by_key(|(local, _)| *local));
    let bindings = left.bindings.into_iter().zip(right.bindings);
    let bindings =
        bindings.map(|((local, this), (_, that))| (local, conditional(left.condition.clone(), this, that)));
    Fit { bindings: bindings.collect(), condition: either(left.condition, right.condition) }
}

fn length(list: &Expr) -> Expr {
    Expr::builtin(Builtin::SeqLength, vec![list.clone()], Type::Int, list.span)
}
