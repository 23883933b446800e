//! Connectives, operators and the names of the primitives.

use super::expressions::Piece;
use super::{Doc, Item, Level, Printer, text};
use crate::core::{Builtin, Expr, ExprKind, Type};

/// The standard function that is a primitive, given the type of the sequence or array that it is about.
fn standard(builtin: Builtin, subject: &Type) -> Item {
    use Builtin::*;
    let sequence = if matches!(subject, Type::Array(_)) { "Array" } else { "Seq" };
    let (module, names): (_, &[_]) = match builtin {
        Less | LessEqual if *subject == Type::Tag => ("Origin", &["tag_lt"]),
        Less | LessEqual if *subject == Type::Replica => ("Origin", &["replica_lt"]),
        Less => ("Int", &["(<)"]),
        LessEqual => ("Int", &["(<=)"]),
        Negate => ("Int", &["(-_)"]),
        Plus => ("Int", &["(+)"]),
        Minus => ("Int", &["(-)"]),
        Times => ("Int", &["(*)"]),
        Div => ("EuclideanDivision", &["div"]),
        Mod => ("EuclideanDivision", &["mod"]),
        SetEmpty => ("Fset", &["empty"]),
        SetMem => ("Fset", &["mem"]),
        SetAdd => ("Fset", &["add"]),
        SetRemove => ("Fset", &["remove"]),
        SetUnion => ("Fset", &["union"]),
        SetInter => ("Fset", &["inter"]),
        SetDiff => ("Fset", &["diff"]),
        SetFilter => ("Fset", &["filter"]),
        SetImage => ("Fset", &["map"]),
        SetCardinal => ("Fset", &["cardinal"]),
        SetPick => ("Fset", &["pick"]),
        SetSum => ("FsetSum", &["sum"]),
        SetMin => ("FsetInt", &["min_elt"]),
        SetMax => match subject.arguments()[..] {
            [Type::Tuple(parts)] if parts[0] == Type::Int => ("Stamp", &["latest"]),
            [Type::Tuple(_)] => ("Stamp", &["latest_write"]),
            _ => ("FsetInt", &["max_elt"]),
        },
        SetInterval => ("FsetInt", &["interval"]),
        Apply | MapGet => ("Map", &["([])"]),
        MapSet => ("Map", &["([<-])", "set"]),
        MapConst => ("Const", &["const"]),
        FmapEmpty => ("Fmap", &["empty"]),
        FmapMake => ("Fmap", &["mk"]),
        FmapDomain => ("Fmap", &["domain"]),
        FmapFind => ("Fmap", &["find"]),
        FmapAdd => ("Fmap", &["add"]),
        FmapRemove => ("Fmap", &["remove"]),
        SeqEmpty => (sequence, &["empty"]),
        SeqCreate if sequence == "Array" => (sequence, &["tabulate"]),
        SeqCreate => (sequence, &["create"]),
        SeqLength => (sequence, &["length"]),
        SeqGet => (sequence, &["([])"]),
        SeqSet => (sequence, &["([<-])"]),
        StrLength => ("String", &["length"]),
        Reaches => ("Reach", &["reaches"]),
        Path => ("Reach", &["path"]),
        FreshTag => ("Origin", &["fresh_tag"]),
        SelfReplica => ("Origin", &["self"]),
        Clock => ("Origin", &["clock"]),
        Equal => ("prelude", &["(=)"]),
        // An export spells it out, and a contract has no checks.
        Valid => ("prelude", &["valid"]),
        Not => ("Bool", &["notb"]),
    };
    Item::Standard(module, names)
}

/// The operands of a tree of `And`, or of `Or`.
fn flattened<'e>(expr: &'e Expr, like: &ExprKind) -> Vec<&'e Expr> {
    if std::mem::discriminant(&expr.kind) != std::mem::discriminant(like) {
        return vec![expr];
    }
    expr.children().into_iter().flat_map(|side| flattened(side, like)).collect()
}

fn infix(left: Doc, operator: &str, right: Doc) -> Doc {
    left.append(text(format!(" {operator}"))).append(Doc::line().append(right).nest(2).group())
}

fn chained(parts: Vec<Doc>, operator: &'static str) -> Doc {
    Doc::intersperse(parts, text(" ").append(operator).append(Doc::line())).group()
}

impl Printer<'_> {
    pub(super) fn conjunction(&mut self, expr: &Expr) -> Piece {
        let (parts, mut docs) = (flattened(expr, &expr.kind), Vec::new());
        let mut rest = &parts[..];
        while let [first, later @ ..] = rest {
            let range = later.first().and_then(|second| self.range(first, second));
            rest = &later[usize::from(range.is_some())..];
            docs.push(range.unwrap_or_else(|| self.expr(first, Level::Not)));
        }
        (chained(docs, "/\\"), Level::And)
    }

    /// `a <= b < c`, if that is what two formulas say.
    fn range(&mut self, first: &Expr, second: &Expr) -> Option<Doc> {
        let (lower, [low, middle]) = self.comparison(first)?;
        let (upper, [_, high]) = self.comparison(second).filter(|(_, [again, _])| again.is_same(middle))?;
        let [low, middle, high] = [low, middle, high].map(|side| self.expr(side, Level::Sum));
        Some(infix(infix(low, &lower, middle), &upper, high))
    }

    /// The symbol and the sides of `<` or `<=`, where it can be written as an operator.
    fn comparison<'e>(&mut self, expr: &'e Expr) -> Option<(String, [&'e Expr; 2])> {
        let ExprKind::Builtin(builtin @ (Builtin::Less | Builtin::LessEqual), sides) = &expr.kind else {
            return None;
        };
        let name = self.names.name(standard(*builtin, &sides[0].ty));
        Some((name.strip_prefix('(')?.strip_suffix(')')?.to_owned(), [&sides[0], &sides[1]]))
    }

    /// Negations at the start of a disjunction are written as premises.
    pub(super) fn disjunction(&mut self, expr: &Expr, is_last: bool) -> Piece {
        let parts = flattened(expr, &expr.kind);
        let premises: Vec<_> =
            parts[..parts.len() - 1].iter().map_while(|part| part.operands_of(Builtin::Not)).collect();
        let mut steps: Vec<_> = premises.iter().map(|premise| self.expr(&premise[0], Level::Or)).collect();
        steps.push(match &parts[premises.len()..] {
            [conclusion] => self.expr(conclusion, if is_last { Level::Open } else { Level::Or }),
            rest => chained(rest.iter().map(|part| self.expr(part, Level::And)).collect(), "\\/"),
        });
        (chained(steps, "->"), if premises.is_empty() { Level::Or } else { Level::Arrow })
    }

    pub(super) fn builtin(&mut self, builtin: Builtin, args: &[Expr], whole: &Expr, is_last: bool) -> Piece {
        let subject = if matches!(builtin, Builtin::SeqEmpty | Builtin::SeqCreate) {
            whole
        } else {
            args.first().unwrap_or(whole)
        };
        match (builtin, args) {
            (Builtin::Not, [inner]) => self.negation(inner, whole),
            (Builtin::Equal, [left, right]) if left.ty == Type::Bool => {
                (infix(self.expr(left, Level::Or), "<->", self.expr(right, Level::Or)), Level::Arrow)
            }
            (Builtin::Equal, [left, right]) => {
                let right = if is_last && !self.is_custom_operator(right) {
                    self.block(right)
                } else {
                    self.expr(right, Level::Sum)
                };
                (infix(self.expr(left, Level::Sum), "=", right), Level::Comparison)
            }
            (Builtin::Less | Builtin::LessEqual, [left @ Expr { kind: ExprKind::Int(_), .. }, right]) => {
                let names: &[_] = if builtin == Builtin::Less { &["(>)"] } else { &["(>=)"] };
                self.applied(Item::Standard("Int", names), &[right.clone(), left.clone()], whole)
            }
            (Builtin::Apply | Builtin::MapGet, [map, key])
                if builtin == Builtin::Apply || self.names.name(standard(builtin, &map.ty)) != "([])" =>
            {
                let function = self.expr(map, Level::Application);
                self.application(function, std::slice::from_ref(key))
            }
            (Builtin::SeqEmpty | Builtin::SelfReplica, [])
                if matches!(whole.ty, Type::Array(_) | Type::Replica) =>
            {
                self.applied(standard(builtin, &whole.ty), &[Expr::unit(whole.span)], whole)
            }
            _ => self.applied(standard(builtin, &subject.ty), args, whole),
        }
    }

    /// Whether this applies an operator of the user's, which may bind as loosely as `=`.
    fn is_custom_operator(&self, expr: &Expr) -> bool {
        let ExprKind::Call { function, .. } = expr.kind else { return false };
        self.program[function].name.strip_prefix('(').is_some_and(|symbol| !symbol.starts_with('['))
    }

    fn negation(&mut self, inner: &Expr, whole: &Expr) -> Piece {
        match &inner.kind {
            ExprKind::Builtin(Builtin::Equal, sides) if sides[0].ty != Type::Bool => (
                infix(self.expr(&sides[0], Level::Sum), "<>", self.expr(&sides[1], Level::Sum)),
                Level::Comparison,
            ),
            ExprKind::Builtin(builtin @ (Builtin::Less | Builtin::LessEqual), sides)
                if sides[0].ty == Type::Int =>
            {
                let opposite = if *builtin == Builtin::Less { Builtin::LessEqual } else { Builtin::Less };
                self.builtin(opposite, &[sides[1].clone(), sides[0].clone()], whole, false)
            }
            _ => (text("not ").append(self.expr(inner, Level::Atom).nest(2)), Level::Not),
        }
    }

    /// An operator that can be written as such, because its name is not qualified.
    pub(super) fn operator(&mut self, name: &str, args: &[Expr]) -> Option<Piece> {
        let symbol = name.strip_prefix('(')?.strip_suffix(')')?;
        let (level, left, right) = match symbol {
            "+" | "-" => (Level::Sum, Level::Sum, Level::Product),
            "*" => (Level::Product, Level::Product, Level::Application),
            "<" | "<=" | ">" | ">=" => (Level::Comparison, Level::Sum, Level::Sum),
            "[]" | "[<-]" | "[..]" | "[_..]" | "[.._]" => return self.indexed(symbol, args),
            "-_" => {
                return Some((text("-").append(self.expr(args.first()?, Level::Application)), Level::Prefix));
            }
            _ if symbol.ends_with('_') || symbol.starts_with('[') => return None,
            _ => (Level::Comparison, Level::Application, Level::Application),
        };
        let [first, second] = args else { return None };
        Some((infix(self.expr(first, left), symbol, self.expr(second, right)), level))
    }

    fn indexed(&mut self, symbol: &str, args: &[Expr]) -> Option<Piece> {
        let [subject, rest @ ..] = args else { return None };
        let mut inner = |expr| self.expr(expr, Level::Arrow);
        let inside = match (symbol, rest) {
            ("[]", [key]) => inner(key),
            ("[<-]", [key, value]) => infix(inner(key), "<-", inner(value)),
            ("[..]", [low, high]) => infix(inner(low), "..", inner(high)),
            ("[_..]", [low]) => inner(low).append(" .."),
            ("[.._]", [high]) => text(".. ").append(inner(high)),
            _ => return None,
        };
        Some((self.expr(subject, Level::Atom).append("[").append(inside).append("]"), Level::Atom))
    }
}
