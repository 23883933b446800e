//! Terms as Rust expressions.

use itertools::Itertools;

use super::code::{Code, Level, Mode};
use super::statements::Tail;
use super::{Writer, lints};
use crate::ir::{Op, Primitive, Reading, Term, Ty};

impl Writer<'_> {
    pub(super) fn expression(&mut self, term: &Term) -> Code {
        let args = &term.args[..];
        self.allow_if(term.op == Op::Minus && look_alike(&args[0], &args[1]), lints::EQUAL_OPERANDS);
        match &term.op {
            Op::Int(number) if i64::try_from(number).is_ok() => Code::atom(format!("Int::new({number})")),
            Op::Int(number) => Code::atom(format!("Int::literal(\"{number}\")")),
            Op::Least => Code::atom("Int::LEAST"),
            Op::Bool(value) => Code::atom(value.to_string()),
            Op::Str(text) => Code::new(format!("{text:?}"), Level::Atom, Mode::Shared),
            Op::Var(var) => self.variable(*var),
            Op::Struct | Op::Construct(_) | Op::Empty | Op::Const => self.constructed(term, false),
            Op::Field(index) => {
                let name = match args[0].ty {
                    Ty::Named(id) => self.names.members[id][*index].clone(),
                    _ => index.to_string(),
                };
                Code::new(format!("{}.{name}", self.receiver(&args[0])), Level::Atom, Mode::Place)
            }
            Op::Is(index) => match args[0].ty {
                Ty::Option(_) => self.method(&args[0], ["is_none", "is_some"][*index], &[]),
                _ => Code::atom(format!(
                    "matches!({}, {})",
                    self.expression(&args[0]).text,
                    self.shape(&args[0].ty, *index, None)
                )),
            },
            Op::Payload(..) if matches!(args[0].ty, Ty::Option(_)) => {
                let option = self.owned(&args[0]).receiver();
                self.or_fallback(option, &args[1])
            }
            Op::Payload(constructor, index) => {
                let held = self.own(Code::new("held", Level::Atom, Mode::Shared), &term.ty).text;
                let (subject, shape) =
                    (self.scrutinee(&args[0]), self.shape(&args[0].ty, *constructor, Some(*index)));
                Code::braced(format!(
                    "match {subject} {{\n{shape} => {held},\n_ => {},\n}}",
                    self.known(&args[1])
                ))
            }
            Op::Widen => Code::atom(format!("Int::from({})", self.owned(&args[0]).text)),
            Op::Narrow(_) => self.narrowed(&args[0], &term.ty),
            Op::Clamp => {
                let ty = self.ty(&term.ty);
                match args[0].op {
                    Op::Least => Code::atom(format!("{ty}::MIN")),
                    _ => self.method(&args[0], "nearest", &[format!("{ty}::MIN, {ty}::MAX")]),
                }
            }
            Op::Not => self.negation(&args[0]),
            Op::And | Op::Or => {
                self.allow(lints::LOGIC);
                self.allow_if(
                    args.iter().all(|side| {
                        matches!(side.op, Op::Less | Op::LessEqual | Op::Equal | Op::And | Op::Or)
                    }),
                    lints::BOUNDS,
                );
                let (operator, level) =
                    if term.op == Op::And { ("&&", Level::And) } else { ("||", Level::Or) };
                self.owned(&args[0]).binary(operator, &self.owned(&args[1]), level)
            }
            Op::Equal => self.equation(&args[0], &args[1], true),
            Op::Less => self.comparison(&args[0], ["<", ">"], &args[1]),
            Op::LessEqual => self.comparison(&args[0], ["<=", ">="], &args[1]),
            Op::Negate => self.number(&args[0]).prefixed("-", Mode::Owned),
            Op::Plus | Op::Minus | Op::Times => {
                let (operator, level) = match term.op {
                    Op::Plus => ("+", Level::Sum),
                    Op::Minus => ("-", Level::Sum),
                    _ => ("*", Level::Product),
                };
                let (left, right) = (self.number(&args[0]), self.as_i64(&args[1]));
                left.binary(operator, &right.unwrap_or_else(|| self.number(&args[1])), level)
            }
            Op::Div | Op::Mod => {
                let divisor = self.borrowed(&args[1]);
                self.method(
                    &args[0],
                    if term.op == Op::Div { "div_euclid" } else { "rem_euclid" },
                    &[divisor],
                )
            }
            Op::If | Op::Match(_) if !term.is_destructuring() => {
                Code::braced(self.statements(term, Tail::Value))
            }
            Op::If | Op::Match(_) | Op::Let(_) | Op::Sequence | Op::Assign | Op::For(_) => {
                Code::braced(format!("{{\n{}\n}}", self.statements(term, Tail::Value)))
            }
            Op::Call(id) => self.call(*id, args),
            Op::Supplied(path) => Code::atom(format!(
                "{path}({})",
                args.iter().filter(|arg| !arg.ty.is_unit()).map(|arg| self.argument(arg)).join(", ")
            )),
            Op::Origin => {
                let name = if self.ir.effects(&args[0]).asks_origin { "origin" } else { "_" };
                self.allow_if(matches!(args[0].op, Op::Call(_)), lints::CLOSURE);
                Code::atom(format!("origin.value(|{name}| {})", self.owned(&args[0]).text))
            }
            Op::Chosen => {
                self.chosen.push(term.ty.clone());
                Code::atom(format!("chosen({})", self.owned(&args[0]).text))
            }
            Op::FreshTag => Code::atom("origin.fresh_tag()"),
            Op::SelfReplica => Code::atom("origin.replica()"),
            Op::Clock => Code::atom("origin.clock()"),
            Op::Unwrap => {
                let option = self.owned(&args[0]).receiver();
                self.or_fallback(option, &args[1])
            }
            Op::OrElse => {
                self.allow(lints::CHOICE);
                Code::atom(format!(
                    "{}.or_else(|| {})",
                    self.owned(&args[0]).receiver(),
                    self.known(&args[1])
                ))
            }
            Op::Read(reading) => self.reading(*reading, args),
            Op::Mutate(mutation) => self.mutation(*mutation, args),
            _ => self.collection(term),
        }
    }

    pub(super) fn owned(&mut self, term: &Term) -> Code {
        let code = self.expression(term);
        self.own(code, &term.ty)
    }

    pub(super) fn own(&self, code: Code, ty: &Ty) -> Code {
        match code.mode {
            Mode::Owned => code,
            _ if self.ir.is_copy(ty) => Code { mode: Mode::Owned, ..code.dereferenced() },
            Mode::Shared if *ty == Ty::Str => Code::atom(format!("{}.to_owned()", code.receiver())),
            _ => Code::atom(format!("{}.clone()", code.receiver())),
        }
    }

    /// An owned value, where Rust knows which type to expect.
    pub(super) fn known(&mut self, term: &Term) -> String {
        match term.op {
            Op::Struct | Op::Construct(_) | Op::Empty | Op::Const => self.constructed(term, true).text,
            _ => self.owned(term).text,
        }
    }

    pub(super) fn borrowed(&mut self, term: &Term) -> String {
        if term.op == Op::Empty && term.ty == Ty::Str {
            "\"\"".to_owned()
        } else {
            self.expression(term).borrowed().text
        }
    }

    pub(super) fn receiver(&mut self, term: &Term) -> String {
        self.expression(term).receiver()
    }

    pub(super) fn method(&mut self, receiver: &Term, name: &str, args: &[String]) -> Code {
        Code::atom(format!("{}.{name}({})", self.receiver(receiver), args.join(", ")))
    }

    /// What an option holds, or else the fallback.
    pub(super) fn or_fallback(&mut self, option: String, fallback: &Term) -> Code {
        let is_default = |term: &Term| match &term.op {
            Op::Empty => term.ty != Ty::Replica,
            Op::Int(number) => number.bits() == 0,
            Op::Struct => matches!(term.ty, Ty::Tuple(_)) && term.ty.as_tagged().is_none(),
            op => term.is_none() || *op == Op::Bool(false),
        };
        if !fallback.any(&mut |part| !is_default(part)) {
            return Code::atom(format!("{option}.unwrap_or_default()"));
        }
        Code::atom(format!("{option}.unwrap_or({})", self.known(fallback)))
    }

    /// A value that is built from its parts. Where its type is not known, nothing in it is left to inference.
    fn constructed(&mut self, term: &Term, is_known: bool) -> Code {
        let is_known = is_known || matches!(term.ty, Ty::Named(_));
        let parts: Vec<_> = term
            .args
            .iter()
            .map(|part| if is_known { self.known(part) } else { self.owned(part).text })
            .collect();
        let ty = self.ty(&term.ty);
        let (head, arguments) =
            ty.split_once('<').map_or((&ty[..], String::new()), |(head, rest)| (head, format!("::<{rest}")));
        let arguments = if is_known { "" } else { &arguments };
        Code::atom(match (&term.op, &term.ty) {
            (Op::Struct, Ty::Named(id)) => {
                let fields = self.names.members[*id].iter().zip(parts);
                let mut fields =
                    fields.map(|(name, part)| if *name == part { part } else { format!("{name}: {part}") });
                return Code::braced(format!("{ty} {{ {} }}", fields.join(", ")));
            }
            (Op::Struct, _) => self.tuple(&term.ty, &parts),
            (Op::Construct(0), Ty::Option(_)) => format!("None{arguments}"),
            (Op::Construct(index), _) => self.variant(&term.ty, *index, &parts),
            (Op::Const, _) => format!("{head}{arguments}::new({})", parts.join(", ")),
            (_, Ty::Narrow(_)) => format!("0{}", if is_known { String::new() } else { format!("_{ty}") }),
            (_, Ty::Replica) => "ReplicaId::new(0)".to_owned(),
            (_, Ty::Own(_)) => format!("<{ty}>::default()"),
            (_, Ty::Tag | Ty::Library(_)) => format!("{head}{arguments}::default()"),
            _ => format!("{head}{arguments}::new()"),
        })
    }

    /// A tuple, as a value or a pattern.
    pub(super) fn tuple(&self, ty: &Ty, parts: &[String]) -> String {
        let head = if ty.as_tagged().is_some() { "Tagged" } else { "" };
        format!("{head}({}{})", parts.join(", "), if parts.len() == 1 { "," } else { "" })
    }

    /// A constructor with its arguments, as a value or a pattern.
    pub(super) fn variant(&mut self, ty: &Ty, index: usize, parts: &[String]) -> String {
        let name = match ty {
            Ty::Named(id) => format!("{}::{}", self.ty(ty), self.names.members[*id][index]),
            _ => ["None", "Some"][index].to_owned(),
        };
        if parts.is_empty() { name } else { format!("{name}({})", parts.join(", ")) }
    }

    /// The pattern of a constructor, which binds at most one argument, as `held`.
    fn shape(&mut self, ty: &Ty, constructor: usize, held: Option<usize>) -> String {
        let count = self.ir.constructors(ty).map_or(0, |all| all[constructor].len());
        let parts: Vec<_> =
            (0..count).map(|index| if held == Some(index) { "held" } else { "_" }.to_owned()).collect();
        self.variant(ty, constructor, &parts)
    }

    /// An integer of a form that [fits](crate::search) a narrow type.
    fn narrowed(&mut self, value: &Term, ty: &Ty) -> Code {
        let name = self.ty(ty);
        match &value.op {
            Op::Int(number) => Code::new(format!("{number}_{name}"), Level::Prefix, Mode::Owned),
            Op::Widen if value.args[0].ty == *ty => self.owned(&value.args[0]),
            Op::Widen => Code::atom(format!("{name}::from({})", self.owned(&value.args[0]).text)),
            _ => self.method(value, "nearest", &[format!("{name}::MIN, {name}::MAX")]),
        }
    }

    /// The condition that something does not hold.
    pub(super) fn negation(&mut self, inner: &Term) -> Code {
        match (&inner.op, &inner.args[..]) {
            (Op::Equal, [left, right]) => self.equation(left, right, false),
            (Op::Is(index), [option]) if matches!(option.ty, Ty::Option(_)) => {
                self.method(option, ["is_some", "is_none"][*index], &[])
            }
            (Op::Any(_), [source, body]) if body.op == Op::Bool(true) => self.emptiness(source, true),
            (Op::Any(var), [source, body]) if is_negative(body) => {
                self.consume(source, "all", *var, &negated(body))
            }
            _ => self.owned(inner).prefixed("!", Mode::Owned),
        }
    }

    fn equation(&mut self, left: &Term, right: &Term, holds: bool) -> Code {
        let is_empty = |term: &Term| match &term.op {
            Op::Empty => matches!(term.ty, Ty::Set(_) | Ty::Seq(_) | Ty::Fmap(..) | Ty::Str),
            op => *op == Op::Str("".into()),
        };
        for (value, other) in [(left, right), (right, left)] {
            if other.is_none() {
                return self.method(value, if holds { "is_none" } else { "is_some" }, &[]);
            }
            let emptied = match (&value.op, other.as_int()) {
                (Op::Size, Some(number)) if number.bits() == 0 => Some(&value.args[0]),
                _ => is_empty(other).then_some(value),
            };
            if let Some(collection) = emptied {
                return self.emptiness(collection, holds);
            }
        }
        self.comparison(left, if holds { ["==", "=="] } else { ["!=", "!="] }, right)
    }

    /// With the operator, and the one that says the same of the operands swapped.
    fn comparison(&mut self, left: &Term, [operator, swapped]: [&str; 2], right: &Term) -> Code {
        // An `i64` can only stand on the right of an `Int`, and a constant reads better there.
        let rank = |term: &Term| {
            (is_i64(term), !term.any(&mut |part| part.as_var().is_some()), matches!(term.op, Op::Str(_)))
        };
        if rank(left) > rank(right) {
            return self.comparison(right, [swapped, operator], left);
        }
        self.allow_if(look_alike(left, right), lints::EQUAL_OPERANDS);
        self.allow_if(right.as_int().is_some_and(|number| number.bits() >= 63), lints::EXTREMES);
        if left.op == Op::Widen && right.op == Op::Widen && left.args[0].ty == right.args[0].ty {
            return self.owned(&left.args[0]).binary(
                operator,
                &self.owned(&right.args[0]),
                Level::Comparison,
            );
        }
        let (left, right) = match (is_i64(left), self.as_i64(right)) {
            (true, Some(right)) => (self.as_i64(left).unwrap_or_else(|| self.expression(left)), right),
            (false, Some(right)) => (self.expression(left).dereferenced(), right),
            _ => match (self.expression(left), self.expression(right)) {
                (one, other) if one.mode == Mode::Shared && other.mode == Mode::Shared => (one, other),
                (one, other) if matches!(right.op, Op::Str(_)) => (one.dereferenced(), other),
                (one, other) => (one.dereferenced(), other.dereferenced()),
            },
        };
        left.binary(operator, &right, Level::Comparison)
    }

    /// An integer as an `i64`, if it is one already.
    pub(super) fn as_i64(&mut self, term: &Term) -> Option<Code> {
        is_i64(term).then(|| match term.as_int() {
            Some(number) => Code::new(number.to_string(), Level::Prefix, Mode::Owned),
            None => self.owned(&term.args[0]),
        })
    }

    /// An integer as an operand, which is owned or borrowed.
    pub(super) fn number(&mut self, term: &Term) -> Code {
        let code = self.expression(term);
        if matches!(code.mode, Mode::Owned | Mode::Shared) { code } else { code.dereferenced().borrowed() }
    }

    fn reading(&mut self, reading: Reading, args: &[Term]) -> Code {
        let crdt = self.receiver(&args[0]);
        Code::atom(match reading {
            Reading::Count => format!("Int::from({crdt}.value())"),
            Reading::Rights => format!("Int::from({crdt}.rights({}))", self.known(&args[1])),
            Reading::IsEnabled => format!("{crdt}.is_enabled()"),
            Reading::IsRemoved => format!("{crdt}.is_removed({})", self.borrowed(&args[1])),
            Reading::Winner => format!("{crdt}.get().{}()", self.cloned(&self.held_by(&args[0].ty))),
            Reading::Ordered(method) => {
                let places = self.places_of(&args[0]);
                let argument =
                    |arg: &Term| if arg.ty == Ty::Int { self.borrowed(arg) } else { self.known(arg) };
                format!(
                    "{crdt}.spec_{method}({})",
                    [places].into_iter().chain(args[1..].iter().map(argument)).join(", ")
                )
            }
            Reading::Values => {
                format!("{crdt}.values().{}().collect::<Set<_>>()", self.cloned(&self.held_by(&args[0].ty)))
            }
        })
    }

    fn held_by(&self, register: &Ty) -> Ty {
        self.ir.inner_types(register).pop().unwrap_or_else(Ty::unit)
    }

    /// The method that turns an option or an iterator of references into one of values.
    pub(super) fn cloned(&self, ty: &Ty) -> &'static str {
        if self.ir.is_copy(ty) { "copied" } else { "cloned" }
    }
}

/// Whether two terms are the same, but perhaps for the order of operands.
fn look_alike(left: &Term, right: &Term) -> bool {
    let is_in =
        |one: &Term, other: &Term| one.args.iter().all(|it| other.args.iter().any(|arg| look_alike(it, arg)));
    left.op == right.op && is_in(left, right)
}

fn is_i64(term: &Term) -> bool {
    match &term.op {
        Op::Int(number) => i64::try_from(number).is_ok(),
        op => *op == Op::Widen && term.args[0].ty == Ty::Narrow(Primitive::I64),
    }
}

/// Whether a condition reads better negated, so that "none is not" becomes "all are".
fn is_negative(condition: &Term) -> bool {
    match condition.op {
        Op::Not | Op::Less | Op::LessEqual | Op::Equal => true,
        Op::Or => condition.args.iter().all(is_negative),
        Op::And => condition.args[1].op != Op::Equal && is_negative(&condition.args[1]),
        Op::Let(_) => is_negative(&condition.args[1]),
        Op::Any(_) => is_negative(&condition.args[1]),
        _ => false,
    }
}

/// The opposite of a condition, with the negation as far in as it goes.
pub(super) fn negated(condition: &Term) -> Term {
    let args = &condition.args;
    let (op, args) = match &condition.op {
        Op::Not => return args[0].clone(),
        Op::Bool(value) => return Term::bool(!value),
        Op::And => (Op::Or, args.iter().map(negated).collect()),
        Op::Or => (Op::And, args.iter().map(negated).collect()),
        Op::Less => (Op::LessEqual, vec![args[1].clone(), args[0].clone()]),
        Op::LessEqual => (Op::Less, vec![args[1].clone(), args[0].clone()]),
        Op::Let(_) | Op::If | Op::Match(_) => (
            condition.op.clone(),
            [args[0].clone()].into_iter().chain(args[1..].iter().map(negated)).collect(),
        ),
        _ => (Op::Not, vec![condition.clone()]),
    };
    Term::new(op, args, Ty::Bool)
}
