//! Makes terms runnable: each quantifier, choice and formula for a map becomes a search over finitely
//! many values.
//!
//! **Invariant: a search may try too many values, and never too few.** Whatever it tries is judged by the
//! spec's own condition, so the analyses here only have to show that no other value could do better.

mod cases;
mod normal;
mod plan;
mod points;
mod ranges;
mod scans;
mod tables;

use abelian_spec::{Error, Sources};

use crate::ir::{Ir, Model, Op, Term, Ty, Var};
use plan::Search;
pub(crate) use scans::scans;

/// How many partial searches one quantifier may take, with those inside it.
const STEPS: usize = 5_000;

/// Makes all of an application runnable. A read that cannot be is left out.
pub(crate) fn make_runnable(model: &mut Model, sources: &Sources) -> Result<(), Error> {
    let mut planner = Planner { ir: &mut model.ir, sources, steps_left: None };
    let mut terms: Vec<&mut Term> = model.initial.iter_mut().collect();
    for operation in &mut model.operations {
        terms.extend(operation.guards.iter_mut().map(|guard| &mut guard.condition));
        terms.push(&mut operation.body);
    }
    terms.extend(model.invariant.iter_mut().map(|(_, clause)| clause));
    for term in terms {
        *term = planner.whole(term)?;
    }
    model.state_eq.map(|function| planner.function(function)).transpose()?;
    model.reads.retain(|read| {
        let outcome = planner.function(*read);
        let name = &planner.ir.functions[*read].name;
        outcome.map_err(|error| model.notes.push(crate::left_out(name, &error))).is_ok()
    });
    Ok(())
}

struct Planner<'a> {
    ir: &'a mut Ir,
    sources: &'a Sources,
    /// None outside a quantifier.
    steps_left: Option<usize>,
}

impl Planner<'_> {
    fn function(&mut self, id: usize) -> Result<(), Error> {
        if self.ir.functions[id].runnable.is_none() {
            let body = self.whole(&self.ir.functions[id].body.clone())?;
            self.ir.functions[id].runnable = Some(body);
        }
        Ok(())
    }

    /// A runnable term that nothing will be put into, so that each narrow field must now be seen to fit.
    fn whole(&mut self, term: &Term) -> Result<Term, Error> {
        let term = self.runnable(term)?;
        let mut misfit = None;
        term.walk(&mut |part| {
            if let (Op::Narrow(span), Ty::Narrow(primitive)) = (&part.op, &part.ty)
                && !fits(&part.args[0], &part.ty)
            {
                misfit.get_or_insert((*span, primitive.name()));
            }
        });
        let Some((span, name)) = misfit else { return Ok(term) };
        Err(self.sources.error(span, format!("this may give a field a number that `{name}` cannot hold")).with_help(
            "a field marked `[@rust:…]` takes only literals, and arguments or fields that are marked with a type \
             as narrow; mark those too, or take the mark off",
        ))
    }

    fn runnable(&mut self, term: &Term) -> Result<Term, Error> {
        match &term.op {
            Op::Exists(vars) => self.search(vars, term.args[0].clone(), None),
            Op::Choose(vars) => self.search(vars, term.args[0].clone(), Some(term.args[1].clone())),
            Op::Any(var) if matches!(term.args[0].ty, Ty::Set(_)) => {
                let is_element = self.ir.test(Op::Mem, [term.args[0].clone(), self.ir.var(*var)]);
                let condition = self.ir.all([is_element, term.args[1].clone()]);
                self.search(&[*var], condition, None)
            }
            Op::Lambda(key) => self.table(*key, &term.args[0], &term.ty),
            // Over finitely many keys, maps with different usual values can be equal. So all have the same.
            Op::Const
                if self.ir.is_finite(&self.ir.entry(&term.ty).0) && *term != self.ir.empty(&term.ty) =>
            {
                let key = self.ir.temporary("key", self.ir.entry(&term.ty).0, Default::default());
                self.table(key, &term.args[0], &term.ty)
            }
            Op::Leads(node) if self.may_walk_for_ever(*node, &term.args[2]) => {
                let error = self.sources.error(self.ir[*node].span, "following this function may never end");
                Err(error.with_help("give `reaches` a map, or a function that only looks its argument up"))
            }
            Op::Filter(var) => {
                let mut conditions = term.args[1].clone().conjuncts();
                let source = self.by_key(*var, &term.args[0], &mut conditions, &[])?;
                let condition = self.ir.all(conditions);
                let condition = self.runnable(&condition)?;
                Ok(self.ir.make(term.op.clone(), [source, condition], term.ty.clone()))
            }
            op => {
                if let Op::Call(function) = op {
                    self.function(*function)?;
                }
                let args = term.args.iter().map(|arg| self.runnable(arg)).collect::<Result<Vec<_>, _>>()?;
                Ok(self.ir.make(op.clone(), args, term.ty.clone()))
            }
        }
    }

    fn search(&mut self, vars: &[Var], condition: Term, result: Option<Term>) -> Result<Term, Error> {
        let is_outermost = self.steps_left.is_none();
        self.steps_left.get_or_insert(STEPS);
        let found = self.plan(Search { open: vars.to_vec(), conditions: vec![condition], result });
        if is_outermost {
            self.steps_left = None;
        }
        found
    }

    /// Without arithmetic on it, a value's successors all lie in the state or in the spec's text.
    fn may_walk_for_ever(&mut self, node: Var, successors: &Term) -> bool {
        fn computes(term: &Term, node: Var) -> bool {
            match term.op {
                _ if term.ty == Ty::Bool || !term.mentions(&[node]) => false,
                Op::Plus | Op::Minus | Op::Times | Op::Sum(_) | Op::Concat | Op::Make(_) => true,
                Op::Call(_) | Op::Supplied(_) | Op::Interval | Op::Let(_) => true,
                Op::Get => computes(&term.args[0], node),
                _ => term.args.iter().any(|arg| computes(arg, node)),
            }
        }
        computes(&self.normal(successors, &[node]), node)
    }

    fn too_many_values(&self, var: Var) -> Error {
        let variable = &self.ir[var];
        let message = format!("a program cannot try every value of `{}` here", variable.name);
        self.sources.error(variable.span, message).with_help(
            "say which values matter, as in `mem x set -> …` or `low <= x < high -> …`; a variable without such a \
             bound may only be compared, and used as an element or a key",
        )
    }
}

/// Whether the form of an integer shows that a narrow type holds it.
fn fits(value: &Term, ty: &Ty) -> bool {
    match (&value.op, ty) {
        (Op::Int(number), Ty::Narrow(target)) => target.range().contains(number),
        (Op::Widen, Ty::Narrow(target)) => {
            matches!(value.args[0].ty, Ty::Narrow(source) if target.holds_all_of(source))
        }
        (Op::If | Op::Match(_) | Op::Let(_), _) => value.args[1..].iter().all(|branch| fits(branch, ty)),
        _ => false,
    }
}
