//! Terms as Rust statements.

use itertools::Itertools;

use super::code::{Code, Level, Mode};
use super::{Writer, lints};
use crate::ir::{Op, Pattern, Term, Ty, Var};

/// What becomes of the value of a block.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Tail {
    Value,
    /// The same, where Rust knows which type to expect.
    Known,
    /// It is wrapped in `Ok`.
    Ok,
    Dropped,
}

impl Term {
    /// Whether it is a `match` of one arm, which Rust writes as a `let`.
    pub(super) fn is_destructuring(&self) -> bool {
        matches!(&self.op, Op::Match(patterns) if patterns.len() == 1)
    }
}

impl Writer<'_> {
    pub(super) fn variable(&self, var: Var) -> Code {
        let (name, mode) = self
            .variables
            .iter()
            .rev()
            .find(|(each, ..)| *each == var)
            .map_or(("_", Mode::Place), |(_, name, mode)| (name, *mode));
        Code::new(name, Level::Atom, mode)
    }

    /// Writes something in which a variable is bound, and gives the variable's name with it.
    pub(super) fn with_variable<T>(
        &mut self,
        var: Var,
        mode: Mode,
        scope: &Term,
        write: impl FnOnce(&mut Self) -> T,
    ) -> (String, T) {
        if !scope.mentions(&[var]) {
            return ("_".to_owned(), write(self));
        }
        let name = self.scope.lower(&self.ir[var].name);
        self.variables.push((var, name.clone(), mode));
        let written = write(self);
        self.variables.pop();
        self.scope.release(&name);
        (name, written)
    }

    /// The inside of a block.
    pub(super) fn statements(&mut self, term: &Term, tail: Tail) -> String {
        let args = &term.args[..];
        if tail == Tail::Ok && term.ty.is_unit() {
            return format!("{}\nOk(())", self.statements(term, Tail::Dropped));
        }
        let tail = if term.ty.is_unit() { Tail::Dropped } else { tail };
        match &term.op {
            _ if tail == Tail::Dropped && self.ir.is_pure(term) => {
                // This may have been all that used a variable.
                self.allow_if(term.any(&mut |part| part.as_var().is_some()), lints::VARIABLES);
                String::new()
            }
            Op::Let(var) => self.binding(*var, &args[0], &args[1], tail),
            Op::Sequence => {
                let tails =
                    (1..=args.len()).map(|count| if count == args.len() { tail } else { Tail::Dropped });
                args.iter()
                    .zip(tails)
                    .map(|(step, tail)| self.statements(step, tail))
                    .filter(|text| !text.is_empty())
                    .join("\n")
            }
            Op::If => self.branches(&args[0], &args[1], &args[2], tail),
            Op::Match(patterns) => self.matching(&args[0], patterns, &args[1..], tail),
            Op::Assign => self.assignment(&args[0], &args[1]),
            Op::For(var) => {
                // The set is evaluated once, whatever the body does to it.
                let (items, mode) = if self.ir.reads_mutated(&args[0]) && args[0].op != Op::Interval {
                    (format!("{}.iter()", self.owned(&args[0]).receiver()), Mode::Shared)
                } else {
                    self.items(&args[0])
                };
                let (name, body) =
                    self.with_variable(*var, mode, &args[1], |this| this.statements(&args[1], Tail::Dropped));
                format!("for {name} in {items} {{\n{body}\n}}")
            }
            _ => match tail {
                Tail::Value => self.owned(term).text,
                Tail::Known => self.known(term),
                Tail::Ok => {
                    self.allow_if(self.ir.effects(term).may_fail, lints::FAILURE);
                    format!("Ok({})", self.known(term))
                }
                Tail::Dropped if matches!(term.op, Op::Call(_) | Op::Mutate(_)) => {
                    format!("{};", self.owned(term).text)
                }
                Tail::Dropped => format!("let _ = {};", self.owned(term).text),
            },
        }
    }

    fn binding(&mut self, var: Var, value: &Term, body: &Term, tail: Tail) -> String {
        if !body.mentions(&[var]) {
            return [self.statements(value, Tail::Dropped), self.statements(body, tail)].join("\n");
        }
        let is_written = self.ir[var].is_mutated && body.any(&mut |part| self.writes(part, var));
        self.allow_if(is_written, lints::VARIABLES);
        let is_lent =
            is_place(value) && !is_written && !self.ir.reads_mutated(value) && !self.ir.is_copy(&value.ty);
        let (value, mode) = match body.uses(var) {
            _ if is_lent => (self.borrowed(value), Mode::Shared),
            1 if !is_written => (self.owned(value).text, Mode::Owned),
            _ => (self.owned(value).text, Mode::Place),
        };
        let (name, body) = self.with_variable(var, mode, body, |this| this.statements(body, tail));
        format!("let {}{name} = {value};\n{body}", if is_written { "mut " } else { "" })
    }

    /// Whether a term itself, and not one inside it, writes a variable.
    fn writes(&self, term: &Term, var: Var) -> bool {
        match term.op {
            Op::Assign => term.args[0].root() == Some(var),
            Op::Call(id) => (self.ir.functions[id].params.iter().zip(&term.args))
                .any(|(param, arg)| self.ir[*param].is_mutated && arg.root() == Some(var)),
            _ => false,
        }
    }

    fn branches(&mut self, condition: &Term, yes: &Term, no: &Term, tail: Tail) -> String {
        if tail == Tail::Dropped && self.ir.is_pure(yes) && !self.ir.is_pure(no) {
            return self.branches(&super::expressions::negated(condition), no, yes, tail);
        }
        self.allow_if(
            [yes, no].iter().any(|branch| matches!(branch.op, Op::If | Op::Let(_))),
            lints::NESTED_IFS,
        );
        let condition = self.owned(condition);
        self.allow_if(condition.level == Level::Braced, lints::BLOCK_AS_CONDITION);
        let start = format!("if {} {{\n{}\n}}", condition.text, self.statements(yes, tail));
        let rest = self.statements(no, if tail == Tail::Value { Tail::Known } else { tail });
        match no.op {
            _ if rest.is_empty() => start,
            Op::If => format!("{start} else {rest}"),
            _ => format!("{start} else {{\n{rest}\n}}"),
        }
    }

    /// A reference to match on.
    pub(super) fn scrutinee(&mut self, subject: &Term) -> String {
        let code = self.expression(subject);
        if code.mode == Mode::Shared {
            code.text
        } else {
            code.dereferenced().prefixed("&", Mode::Shared).text
        }
    }

    fn matching(&mut self, subject: &Term, patterns: &[Pattern], arms: &[Term], tail: Tail) -> String {
        let may_change = self.ir.reads_mutated(subject) && !arms.iter().all(|arm| self.ir.is_pure(arm));
        let subject_text = if may_change {
            self.owned(subject).prefixed("&", Mode::Shared).text
        } else {
            self.scrutinee(subject)
        };
        if arms.len() > 1 {
            self.allow(lints::MATCH);
            self.allow_if(arms[0].ty == Ty::Bool, lints::MATCH_AS_TEST);
            self.allow_if(matches!(subject.ty, Ty::Option(_)), lints::MATCH_OF_OPTION);
        }
        let mut written = Vec::new();
        for (pattern, arm) in patterns.iter().zip(arms) {
            let outer = self.variables.len();
            let pattern = self.pattern(pattern, &subject.ty, arm, outer);
            written.push((
                pattern,
                self.statements(
                    arm,
                    if tail == Tail::Value && !written.is_empty() { Tail::Known } else { tail },
                ),
            ));
            for (_, name, _) in self.variables.split_off(outer) {
                self.scope.release(&name);
            }
        }
        match &written[..] {
            [(pattern, body)] => {
                let pattern = if pattern.contains('|') { format!("({pattern})") } else { pattern.clone() };
                format!("let {pattern} = {subject_text};\n{body}")
            }
            arms => {
                let mut arms = arms.iter().map(|(pattern, body)| format!("{pattern} => {{\n{body}\n}}"));
                format!("match {subject_text} {{\n{}\n}}", arms.join("\n"))
            }
        }
    }

    /// Binds the variables that the arm uses, after the `outer` ones.
    fn pattern(&mut self, pattern: &Pattern, ty: &Ty, arm: &Term, outer: usize) -> String {
        let all = |this: &mut Self, parts: &[Pattern], types: &[Ty]| -> Vec<String> {
            parts.iter().zip(types).map(|(part, ty)| this.pattern(part, ty, arm, outer)).collect()
        };
        match pattern {
            Pattern::Wildcard => "_".to_owned(),
            Pattern::Bool(value) => value.to_string(),
            Pattern::Bind(var, inner) if !arm.mentions(&[*var]) => self.pattern(inner, ty, arm, outer),
            Pattern::Bind(var, inner) => {
                if self.variables[outer..].iter().all(|(bound, ..)| bound != var) {
                    self.variables.push((*var, self.scope.lower(&self.ir[*var].name), Mode::Shared));
                }
                match self.pattern(inner, ty, arm, outer).as_str() {
                    "_" => self.variable(*var).text,
                    inner if inner.contains('|') => format!("{} @ ({inner})", self.variable(*var).text),
                    inner => format!("{} @ {inner}", self.variable(*var).text),
                }
            }
            Pattern::Or(left, right) => {
                format!("{} | {}", self.pattern(left, ty, arm, outer), self.pattern(right, ty, arm, outer))
            }
            Pattern::Construct(index, parts) => {
                let parts = all(self, parts, &self.ir.constructors(ty).unwrap_or_default()[*index]);
                self.variant(ty, *index, &parts)
            }
            Pattern::Struct(parts) => {
                let parts = all(self, parts, &self.ir.parts(ty).unwrap_or_default());
                let Ty::Named(id) = ty else { return self.tuple(ty, &parts) };
                let rest = parts.contains(&"_".to_owned()).then(|| "..".to_owned());
                let fields = self.names.members[*id].iter().zip(parts).filter(|(_, part)| part != "_");
                let fields = fields
                    .map(|(name, part)| if *name == part { part } else { format!("{name}: {part}") })
                    .chain(rest)
                    .join(", ");
                format!("{} {{ {fields} }}", self.ty(ty))
            }
        }
    }

    fn assignment(&mut self, place: &Term, value: &Term) -> String {
        let method = match value.op {
            _ if value.args.first() != Some(place) => None,
            Op::Put if matches!(value.ty, Ty::Seq(_)) => Some("set"),
            Op::Add | Op::Put => Some("insert"),
            Op::Remove => Some("remove"),
            _ => None,
        };
        match method {
            Some(method) => {
                format!("{}.{method}({});", self.receiver(place), self.update_arguments(value, place.root()))
            }
            None => format!("{} = {};", self.expression(place).dereferenced().text, self.known(value)),
        }
    }
}

fn is_place(term: &Term) -> bool {
    term.as_var().is_some() || (matches!(term.op, Op::Field(_)) && is_place(&term.args[0]))
}
