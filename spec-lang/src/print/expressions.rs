//! Expressions other than operators.

use num_traits::Signed;

use super::{Doc, Item, Level, Printer, parenthesised, text};
use crate::core::{Arm, Expr, ExprKind, Local, Quantifier, Type};

/// A piece of text, and how tightly it holds together.
pub(super) type Piece = (Doc, Level);

fn quoted(string: &str) -> String {
    let escaped = |byte: u8| match byte {
        b'"' | b'\\' => format!("\\{}", char::from(byte)),
        b' '..=b'~' => char::from(byte).to_string(),
        _ => format!("\\x{byte:02x}"),
    };
    let bytes = |character: char| {
        u8::try_from(character).map_or_else(|_| character.to_string().into_bytes(), |byte| vec![byte])
    };
    format!("\"{}\"", string.chars().flat_map(bytes).map(escaped).collect::<String>())
}

pub(super) fn listed(items: Vec<Doc>, separator: &'static str) -> Doc {
    Doc::intersperse(items, text(separator).append(Doc::line())).group()
}

pub(super) fn braced(inner: Doc) -> Doc {
    text("{ ").append(inner.nest(2)).append(" }")
}

/// A head, and a body that is indented if it needs a line of its own.
fn hanging(head: Doc, body: Doc) -> Doc {
    head.append(Doc::line().append(body).nest(2)).group()
}

impl Printer<'_> {
    /// An expression, in parentheses unless it holds together at least as tightly as a level.
    pub(super) fn expr(&mut self, expr: &Expr, needed: Level) -> Doc {
        let (doc, level) = self.piece(expr, needed == Level::Open);
        if level < needed { parenthesised(doc) } else { doc }
    }

    /// If nothing follows the expression, its last operand may be open.
    fn piece(&mut self, expr: &Expr, is_last: bool) -> Piece {
        match &expr.kind {
            ExprKind::Int(number) => {
                (text(number.to_string()), if number.is_negative() { Level::Prefix } else { Level::Atom })
            }
            ExprKind::Bool(value) => (text(value.to_string()), Level::Atom),
            ExprKind::Str(string) => (text(quoted(string)), Level::Atom),
            ExprKind::Local(local) => (text(self.named.get(local).map_or("_", String::as_str)), Level::Atom),
            ExprKind::Old(inner) => {
                (parenthesised(text("old ").append(self.expr(inner, Level::Atom))), Level::Atom)
            }
            ExprKind::Struct(parts) => (self.structure(parts, &expr.ty), Level::Atom),
            ExprKind::Field(whole, index) => self.field(whole, *index),
            ExprKind::Construct(index, args) => match &expr.ty {
                Type::Named(id, _) => self.applied(Item::Constructor(*id, *index), args, expr),
                _ => (Doc::nil(), Level::Atom),
            },
            ExprKind::Call { function, args, .. } => self.applied(Item::Function(*function), args, expr),
            ExprKind::Builtin(builtin, args) => self.builtin(*builtin, args, expr, is_last),
            ExprKind::And(..) => self.conjunction(expr),
            ExprKind::Or(..) => self.disjunction(expr, is_last),
            ExprKind::If(..) => (self.conditional(expr).group(), Level::Open),
            ExprKind::Match(subject, arms) => (self.matching(subject, arms), Level::Open),
            ExprKind::Let(local, value, body) => {
                let value = self.expr(value, Level::Open);
                self.scoped(|printer| {
                    let head = hanging(text(format!("let {} =", printer.bind(*local))), value).append(" in");
                    (head.append(Doc::line()).append(printer.expr(body, Level::Open)).group(), Level::Open)
                })
            }
            ExprKind::Lambda(param, body) => self.scoped(|printer| {
                let name = printer.bind_over(*param, body);
                let param = if printer.names.states_types() { printer.typed(*param) } else { name };
                (hanging(text(format!("fun {param} ->")), printer.block(body)), Level::Open)
            }),
            ExprKind::Quantified(quantifier, variables, body) => {
                (self.quantified(*quantifier, variables, body), Level::Open)
            }
            // Symbolic execution leaves none of the forms that write, check or choose.
            _ => (text("absurd"), Level::Atom),
        }
    }

    fn quantified(&mut self, quantifier: Quantifier, variables: &[Local], body: &Expr) -> Doc {
        self.scoped(|printer| {
            let binder = |local: &Local| {
                format!("{} : {}", printer.bind(*local), printer.ty(&printer.locals[local.0 as usize].ty))
            };
            let binders: Vec<_> = variables.iter().map(binder).collect();
            let word = if quantifier == Quantifier::Forall { "forall" } else { "exists" };
            hanging(text(format!("{word} {}.", binders.join(", "))), printer.block(body))
        })
    }

    fn conditional(&mut self, expr: &Expr) -> Doc {
        let ExprKind::If(condition, yes, no) = &expr.kind else { return self.expr(expr, Level::Open) };
        let head = text("if ").append(self.expr(condition, Level::Arrow).nest(3)).append(" then");
        let otherwise = match no.kind {
            ExprKind::If(..) => text("else ").append(self.conditional(no)),
            _ => hanging(text("else"), self.expr(no, Level::Open)),
        };
        hanging(head, self.expr(yes, Level::Arrow)).append(Doc::line()).append(otherwise)
    }

    fn matching(&mut self, subject: &Expr, arms: &[Arm]) -> Doc {
        let mut doc = text("match ").append(self.expr(subject, Level::Arrow)).append(" with");
        for arm in arms {
            doc = doc.append(Doc::line()).append(self.scoped(|printer| {
                let head = text("| ").append(printer.arm_pattern(arm, &subject.ty)).append(" ->");
                hanging(head, printer.expr(&arm.body, Level::Open))
            }));
        }
        doc.append(Doc::line()).append("end").group()
    }

    fn structure(&mut self, parts: &[Expr], ty: &Type) -> Doc {
        let Type::Named(id, _) = ty else {
            return parenthesised(listed(
                parts.iter().map(|part| self.expr(part, Level::Arrow)).collect(),
                ",",
            ));
        };
        let base = parts.iter().zip(0..).find_map(|(part, index)| match &part.kind {
            ExprKind::Field(whole, found) if *found == index && whole.ty == *ty => Some(&**whole),
            _ => None,
        });
        let base =
            base.filter(|base| !parts.iter().zip(0..).all(|(part, index)| part.is_field_of(base, index)));
        let given = parts
            .iter()
            .zip(0..)
            .filter(|(part, index)| !base.is_some_and(|base| part.is_field_of(base, *index)));
        let field = |(part, index)| {
            hanging(
                text(format!("{} =", self.names.name(Item::Field(*id, index)))),
                self.expr(part, Level::Arrow),
            )
        };
        let fields = listed(given.map(field).collect(), ";");
        braced(match base {
            Some(base) => {
                self.expr(base, Level::Atom).append(" with").append(Doc::line()).append(fields).group()
            }
            None => fields,
        })
    }

    fn field(&mut self, whole: &Expr, index: u32) -> Piece {
        let is_named =
            |(local, at, _): &&(Local, u32, String)| whole.as_local() == Some(*local) && *at == index;
        if let Some((_, _, name)) = self.unpacked.iter().find(is_named) {
            return (text(name), Level::Atom);
        }
        let subject = self.expr(whole, Level::Atom);
        if let Type::Named(id, _) = whole.ty {
            return (subject.append(".").append(text(self.names.name(Item::Field(id, index)))), Level::Atom);
        }
        let parts: Vec<_> =
            (0..whole.ty.arguments().len() as u32).map(|at| if at == index { "part" } else { "_" }).collect();
        (text(format!("let ({}) = ", parts.join(", "))).append(subject).append(" in part"), Level::Open)
    }

    /// A name or an operator, applied. The type of the whole is written if the arguments may not fix it.
    pub(super) fn applied(&mut self, item: Item, args: &[Expr], whole: &Expr) -> Piece {
        let name = self.names.name(item);
        let piece = self
            .operator(&name, args)
            .unwrap_or_else(|| self.application(text(name.replace("(*", "( *").replace("*)", "* )")), args));
        let is_fixed = |part: &&Type| args.iter().any(|arg| arg.ty.mentions(&|given| given == *part));
        if !self.names.states_types() || whole.ty.arguments().iter().all(is_fixed) {
            return piece;
        }
        (parenthesised(piece.0.append(text(format!(" : {}", self.ty(&whole.ty))))), Level::Atom)
    }

    pub(super) fn application(&mut self, head: Doc, args: &[Expr]) -> Piece {
        if args.is_empty() {
            return (head, Level::Atom);
        }
        let args = args.iter().map(|arg| Doc::line().append(self.expr(arg, Level::Atom)).group());
        (head.append(Doc::concat(args.collect::<Vec<_>>()).nest(2)), Level::Application)
    }
}
