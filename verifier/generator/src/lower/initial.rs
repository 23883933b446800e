//! The state in which every replica starts: the `by` clause, or else the empty value.

use abelian_spec::core::{FunctionId, Type};
use abelian_spec::{Error, Interpreter, Value};

use super::Lowerer;
use crate::ir::{Op, Shipping, Term, Ty};

impl Lowerer<'_> {
    /// None for a struct of library CRDTs, which must start empty but for what its registers show.
    pub(super) fn initial_state(&mut self) -> Result<Option<Term>, Error> {
        let (interpreter, ty) = (Interpreter::new(self.program), self.state_in_spec.clone());
        let empty = Value::empty(self.program, &ty);
        if self.witness().is_none() && matches!(interpreter.failed_invariant(&empty, &ty), Ok(Some(_))) {
            let error = self.error("the state has no `by` clause, and the empty state breaks its invariant");
            return Err(error.with_help("give the initial state after the invariant: `by { field = …; … }`"));
        }
        Ok(match (self.shipping, self.witness()) {
            (Shipping::Calls, Some((id, type_args))) => {
                let state = self.inline(id, type_args, Vec::new())?;
                if self.ir.effects(&state).asks_origin {
                    return Err(self.error("the initial state differs between replicas"));
                }
                Some(state)
            }
            (Shipping::Calls, None) => Some(self.ir.empty(&self.state)),
            (Shipping::Effects, witness) => {
                let value =
                    witness.map_or(Ok(empty), |(id, type_args)| interpreter.call(id, &type_args, &[]));
                let value =
                    value.map_err(|error| self.error(format!("the initial state is not known: {error}")))?;
                self.start_as(&self.state.clone(), &value)?;
                None
            }
        })
    }

    pub(super) fn witness(&self) -> Option<(FunctionId, Vec<Type>)> {
        let Type::Named(id, type_args) = &self.state_in_spec else { return None };
        Some((self.program[*id].witness?, type_args.to_vec()))
    }

    fn start_as(&mut self, ty: &Ty, value: &Value) -> Result<(), Error> {
        let parts = value.fields().unwrap_or_default();
        let Ty::Library(id) = *ty else {
            let types = self.ir.parts(ty).unwrap_or_default();
            return types.iter().zip(parts).try_for_each(|(ty, part)| self.start_as(ty, part));
        };
        if let Some((ty, start)) = self.start_of_values(ty)? {
            self.start_as(&ty, &start)?;
        }
        let library = &self.ir.libraries[id];
        match (library.module, parts) {
            (Some("resettable.LwwRegister"), [shown, Value::Fmap(writes)]) if writes.is_empty() => {
                self.ir.libraries[id].initial = Some(self.constant(shown, &library.arguments[0].clone())?);
            }
            (Some("LwwRegister"), [shown, Value::Variant(0, _)]) => {
                self.ir.libraries[id].initial = Some(self.constant(shown, &library.arguments[0].clone())?);
            }
            _ if *value == Value::empty(self.program, &library.in_spec) => {}
            _ => return Err(self.error("a library CRDT does not start empty")),
        }
        Ok(())
    }

    fn constant(&mut self, value: &Value, ty: &Ty) -> Result<Term, Error> {
        Ok(match (value, ty) {
            (Value::Bool(value), _) => Term::bool(*value),
            (Value::Int(number), Ty::Int) => Term::int(number.clone()),
            (Value::Str(text), _) => Term::new(Op::Str((**text).into()), [], Ty::Str),
            (Value::Struct(parts), _) => {
                let parts = self.constants(parts, self.ir.parts(ty).unwrap_or_default())?;
                self.ir.structure(ty.clone(), parts, self.span)
            }
            (Value::Variant(index, parts), _) => {
                let types = self.ir.constructors(ty).unwrap_or_default().swap_remove(*index as usize);
                Term::new(Op::Construct(*index as usize), self.constants(parts, types)?, ty.clone())
            }
            (Value::Set(elements), _) => elements.iter().try_fold(self.ir.empty(ty), |set, element| {
                Ok::<_, Error>(Term::new(Op::Add, [set, self.constant(element, &ty.element())?], ty.clone()))
            })?,
            (Value::Seq(items), _) if items.is_empty() => self.ir.empty(ty),
            (Value::Fmap(entries), _) if entries.is_empty() => self.ir.empty(ty),
            _ => return Err(self.error("a register starts with a value that is not written out")),
        })
    }

    fn constants(&mut self, values: &[Value], types: Vec<Ty>) -> Result<Vec<Term>, Error> {
        values.iter().zip(types).map(|(value, ty)| self.constant(value, &ty.widened())).collect()
    }
}
