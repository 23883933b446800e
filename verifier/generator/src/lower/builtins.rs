//! The spec's primitives as terms.

use abelian_spec::Error;
use abelian_spec::core::Builtin;

use super::Lowerer;
use crate::ir::{Op, Term, Ty, Var};

impl Lowerer<'_> {
    pub(super) fn builtin(&mut self, builtin: Builtin, mut args: Vec<Term>, ty: Ty) -> Result<Term, Error> {
        use Builtin::*;
        args.iter().try_for_each(|arg| self.check_plain(&arg.ty))?;
        // Terms have the collection first.
        match builtin {
            SetMem | SetAdd | SetRemove | SetImage | FmapFind | FmapAdd | FmapRemove => args.rotate_right(1),
            SeqCreate => args[0] = Term::new(Op::Interval, [Term::int(0), args[0].clone()], Ty::set(Ty::Int)),
            _ => {}
        }
        let op = match builtin {
            Equal => return self.equal(&args[0], &args[1]),
            Valid => return self.is_valid(&args[0]),
            Not => Op::Not,
            Less => Op::Less,
            LessEqual => Op::LessEqual,
            Negate => Op::Negate,
            Plus => Op::Plus,
            Minus => Op::Minus,
            Times => Op::Times,
            Div => Op::Div,
            Mod => Op::Mod,
            SetEmpty | FmapEmpty | SeqEmpty => Op::Empty,
            SetMem => Op::Mem,
            SetAdd => Op::Add,
            SetRemove | FmapRemove => Op::Remove,
            SetUnion => Op::Union,
            SetInter => Op::Inter,
            SetDiff => Op::Diff,
            SetFilter => Op::Filter(self.apply_to_each(&mut args)),
            SetImage => Op::Image(self.apply_to_each(&mut args)),
            SetSum => Op::Sum(self.apply_to_each(&mut args)),
            FmapMake | SeqCreate => Op::Make(self.apply_to_each(&mut args)),
            SetCardinal | SeqLength | StrLength => Op::Size,
            SetPick | SetMin | SetMax => {
                args.push(self.ir.empty(&ty));
                if builtin == SetMax { Op::Max } else { Op::Min }
            }
            SetInterval => Op::Interval,
            Apply | MapGet | FmapFind | SeqGet => return Ok(self.ir.get(args[0].clone(), args[1].clone())),
            MapSet => {
                let (has_entry, unchanged) = (self.is_valid(&args[1])?, args[0].clone());
                return Ok(self.ir.branch(has_entry, Term::new(Op::Put, args, ty), unchanged));
            }
            FmapAdd | SeqSet => Op::Put,
            MapConst => Op::Const,
            FmapDomain => Op::Domain,
            Reaches => return Ok(self.reaches(&args[0], &args[1], &args[2])),
            Path => return Ok(self.has_path(&args[0], &args[1], &args[2])),
            FreshTag => Op::FreshTag,
            SelfReplica => Op::SelfReplica,
            Clock => Op::Clock,
            #[allow(unreachable_patterns)]
            _ => return Err(self.error("this primitive cannot be generated")),
        };
        Ok(self.ir.make(op, args, ty))
    }

    fn reaches(&mut self, next: &Term, from: &Term, to: &Term) -> Term {
        let node = self.ir.temporary("node", from.ty.clone(), self.span);
        let next = self.ir.get(next.clone(), self.ir.var(node));
        let successors = Term::new(Op::Items, [next], Ty::Seq(from.ty.clone().into()));
        let is_there = self.ir.test(Op::Equal, [from.clone(), to.clone()]);
        let leads = self.ir.test(Op::Leads(node), [from.clone(), to.clone(), successors]);
        self.ir.test(Op::Or, [is_there, leads])
    }

    fn has_path(&mut self, edges: &Term, from: &Term, to: &Term) -> Term {
        let node = self.ir.temporary("node", from.ty.clone(), self.span);
        let [tested, taken] = [(); 2].map(|()| self.ir.temporary("edge", edges.ty.element(), self.span));
        let (start, end) = (self.ir.field(self.ir.var(tested), 0), self.ir.field(self.ir.var(taken), 1));
        let starts_here = self.ir.test(Op::Equal, [start, self.ir.var(node)]);
        let outgoing = self.ir.make(Op::Filter(tested), [edges.clone(), starts_here], edges.ty.clone());
        let successors = self.ir.make(Op::Image(taken), [outgoing, end], Ty::set(from.ty.clone()));
        self.ir.test(Op::Leads(node), [from.clone(), to.clone(), successors])
    }

    /// Of a set and a function, puts the function's value at a new variable in the place of the function.
    fn apply_to_each(&mut self, args: &mut [Term]) -> Var {
        let name =
            if let Op::Lambda(param) = args[1].op { self.ir[param].name.clone() } else { "each".to_owned() };
        let var = self.ir.temporary(&name, args[0].ty.element(), self.span);
        args[1] = self.ir.get(args[1].clone(), self.ir.var(var));
        var
    }

    /// Rust's `==` serves, except for a formula, for a total map that has no entry at invalid keys, and
    /// for the state, whose `==` may be its `[@state_eq]`.
    fn equal(&mut self, left: &Term, right: &Term) -> Result<Term, Error> {
        let lacks_keys = |ty: &Ty| matches!(ty, Ty::Map(key, _) if self.ir.has_invariant(key));
        let is_plain = !left.is_formula() && !right.is_formula() && !self.ir.contains(&left.ty, &lacks_keys);
        if is_plain && left.ty != self.state {
            return Ok(self.ir.test(Op::Equal, [left.clone(), right.clone()]));
        }
        if let Ty::Map(key, _) = &left.ty {
            let key = self.ir.temporary("key", (**key).clone(), self.span);
            let [left, right] = [left, right].map(|map| self.ir.get(map.clone(), self.ir.var(key)));
            let (has_entry, is_same) = (self.are_valid(&[key])?, self.equal(&left, &right)?);
            let condition = self.ir.implies(has_entry, is_same);
            return Ok(self.ir.for_all(vec![key], condition));
        }
        let parts = self.ir.parts(&left.ty).ok_or_else(|| {
            self.error(
                "maps whose keys have an invariant cannot be compared inside a collection or a constructor",
            )
        })?;
        let mut equations = Vec::new();
        for index in 0..parts.len() {
            let [left, right] = [left, right].map(|whole| self.ir.field(whole.clone(), index));
            equations.push(self.equal(&left, &right)?);
        }
        Ok(self.ir.all(equations))
    }
}
