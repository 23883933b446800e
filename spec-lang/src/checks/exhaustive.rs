//! Every `match` covers every value. This is Maranget's usefulness check, for one row of wildcards.

use super::Work;
use crate::Span;
use crate::core::{Expr, ExprKind, Pattern, Program, Shape, Type, TypeDefinition};
use crate::source::{Fallible, Fault};

/// The patterns of an arm that are still to be looked at, the next one last.
type Row<'a> = Vec<&'a Pattern>;

pub(super) fn check(program: &Program, work: &Work, expr: &Expr) -> Fallible<()> {
    if let ExprKind::Match(subject, arms) = &expr.kind {
        let rows = arms.iter().map(|arm| vec![&arm.pattern]).collect();
        let search = Search { program, work, span: subject.span };
        if let Some(missing) = search.missing(rows, vec![subject.ty.clone()])? {
            return Err(Fault::new(
                subject.span,
                format!("the patterns for this value do not cover `{:.200}`", missing[0]),
            )
            .help("add a case for it, or one for `_`"));
        }
    }
    expr.children().into_iter().try_for_each(|child| check(program, work, child))
}

struct Search<'a> {
    program: &'a Program,
    work: &'a Work,
    span: Span,
}

/// The constructor that a pattern starts with, and its arguments.
fn head(pattern: &Pattern) -> Option<(usize, &[Pattern])> {
    match pattern {
        Pattern::Bool(value) => Some((usize::from(*value), &[])),
        Pattern::Struct(parts) => Some((0, parts)),
        Pattern::Construct(index, parts) => Some((*index as usize, parts)),
        _ => None,
    }
}

fn alternatives<'a>(pattern: &'a Pattern, found: &mut Vec<&'a Pattern>) {
    match pattern {
        Pattern::Bind(_, inner) => alternatives(inner, found),
        Pattern::Or(left, right) => [left, right].into_iter().for_each(|side| alternatives(side, found)),
        _ => found.push(pattern),
    }
}

impl Search<'_> {
    /// Values of these types that no row fits, as patterns.
    fn missing(&self, rows: Vec<Row>, mut types: Vec<Type>) -> Fallible<Option<Vec<String>>> {
        self.work.spend((rows.len() + 1) * (types.len() + 1), self.span)?;
        if rows.iter().any(|row| row.iter().all(|pattern| matches!(pattern, Pattern::Wildcard))) {
            return Ok(None);
        }
        let Some(ty) = types.pop() else { return Ok(Some(Vec::new())) };
        let mut split = Vec::new();
        for mut row in rows {
            let mut firsts = Vec::new();
            row.pop().into_iter().for_each(|first| alternatives(first, &mut firsts));
            split.extend(firsts.into_iter().map(|first| (head(first), row.clone())));
        }
        let cases = match self.program.shape(&ty) {
            _ if split.iter().all(|(head, _)| head.is_none()) => {
                let rest = self.missing(split.into_iter().map(|(_, row)| row).collect(), types)?;
                return Ok(rest.map(|rest| [rest, vec!["_".to_owned()]].concat()));
            }
            Shape::Variant(constructors) => constructors,
            Shape::Struct(parts) => vec![parts],
            Shape::Seq(item) => vec![Vec::new(), vec![item, ty.clone()]],
            _ => vec![Vec::new(), Vec::new()],
        };
        for (index, parts) in cases.iter().enumerate() {
            self.work.spend(split.len() / 8, self.span)?;
            let rows = split.iter().filter_map(|(head, row)| match head {
                Some((found, _)) if *found != index => None,
                Some((_, inner)) => Some(row.iter().copied().chain(inner.iter().rev()).collect()),
                None => Some(row.iter().copied().chain(parts.iter().map(|_| &Pattern::Wildcard)).collect()),
            });
            if let Some(mut rest) =
                self.missing(rows.collect(), types.iter().chain(parts.iter().rev()).cloned().collect())?
            {
                let inner = rest.split_off(types.len()).into_iter().rev().collect();
                rest.push(self.describe(&ty, index, inner));
                return Ok(Some(rest));
            }
        }
        Ok(None)
    }

    fn describe(&self, ty: &Type, case: usize, parts: Vec<String>) -> String {
        let constructed = |name: &str, parts: Vec<String>| {
            let argument = |part: String| match part.contains(' ') && !part.starts_with(['(', '{']) {
                true => format!(" ({part})"),
                false => format!(" {part}"),
            };
            parts.into_iter().map(argument).fold(name.to_owned(), |text, part| text + &part)
        };
        let id = match ty {
            Type::Named(id, _) => id,
            Type::Bool => return ["False", "True"][case].to_owned(),
            Type::Seq(_) => return constructed(["Nil", "Cons"][case], parts),
            _ => return format!("({})", parts.join(", ")),
        };
        if let TypeDefinition::Variant(constructors) = &self.program[*id].definition {
            return constructed(&constructors[case].name, parts);
        }
        let fields = self
            .program
            .fields(*id)
            .iter()
            .zip(parts)
            .map(|(field, part)| format!("{} = {part}", field.name));
        format!("{{ {} }}", fields.collect::<Vec<_>>().join("; "))
    }
}
