//! The parameters of an operation or a read, fitted to the Rust closure that takes them.

use abelian_spec::Value;
use abelian_spec::core::{Program, Type};

use super::pools::{Pool, Pools};
use super::walk::map_leaves;
use crate::Error;
use crate::convert::{Content, arguments_to_rust};
use crate::history::replica_name;
use crate::hooks::Accepts;

pub(crate) struct Signature<'a> {
    program: &'a Program,
    name: &'a str,
    accepts: Accepts,
    pub(crate) types: Vec<Type>,
    /// One for each parameter; none is empty.
    pub(crate) pools: Vec<Pool>,
}

impl<'a> Signature<'a> {
    pub(super) fn new(
        program: &'a Program,
        name: &'a str,
        params: Vec<(String, Type)>,
        accepts: &Accepts,
        source: &mut Pools,
    ) -> Result<Signature<'a>, Error> {
        let mut pools = Vec::new();
        for (param, ty) in &params {
            let pool = source.for_parameter(param, ty)?;
            if pool.values.is_empty() {
                let ty = program.type_text(ty);
                return Err(Error::Misfit(format!(
                    "there is no value for `{param} : {ty}` of `{name}`; list some with `values`"
                )));
            }
            pools.push(pool);
        }
        let types = params.iter().map(|(_, ty)| ty.clone()).collect();
        let mut signature = Signature { program, name, accepts: accepts.clone(), types, pools };
        signature.narrow_pools().map_err(|why| {
            let params: Vec<_> =
                params.iter().map(|(name, ty)| format!("{name} : {}", program.type_text(ty))).collect();
            Error::Misfit(format!("`{name}` takes ({}) in the spec, but {why}", params.join(", ")))
        })?;
        Ok(signature)
    }

    /// Drops the integers that the closure's types are too narrow for. Any other refusal is a misfit.
    fn narrow_pools(&mut self) -> Result<(), String> {
        let simplest: Vec<Value> = self.pools.iter().map(|pool| pool.values[0].clone()).collect();
        // Serde lets a tuple leave the end of a sequence unread.
        if let Content::Seq(mut parts) = self.try_to_rust(&simplest)?
            && simplest.len() > 1
            && parts.pop().is_some()
            && (self.accepts)(Content::Seq(parts)).is_ok()
        {
            return Err(format!("its closure does not take a tuple of {}", simplest.len()));
        }
        for position in 0..simplest.len() {
            let attempt = |value: &Value| {
                let mut args = simplest.clone();
                args[position] = value.clone();
                self.try_to_rust(&args)
            };
            let (pool, ty) = (&self.pools[position], &self.types[position]);
            let mut kept = Vec::new();
            for value in &pool.values {
                match attempt(value) {
                    Ok(_) => kept.push(value.clone()),
                    Err(why)
                        if pool.is_given
                            || self
                                .with_small_integers(value, ty)
                                .is_none_or(|tame| attempt(&tame).is_err()) =>
                    {
                        return Err(why);
                    }
                    Err(_) => {}
                }
            }
            self.pools[position].values = kept;
        }
        Ok(())
    }

    fn with_small_integers(&self, value: &Value, ty: &Type) -> Option<Value> {
        match value {
            Value::Int(_) => Some(Value::int(1)),
            _ => map_leaves(self.program, value, ty, &Type::Int, &mut |_| Some(Value::int(1))),
        }
    }

    /// The arguments as the closure takes them, or why it cannot.
    pub(crate) fn try_to_rust(&self, args: &[Value]) -> Result<Content, String> {
        let content = arguments_to_rust(self.program, args, &self.types)
            .ok_or_else(|| format!("Rust has no form for the arguments of `{}`", self.text(args)))?;
        (self.accepts)(content.clone()).map_err(|why| {
            format!("its closure cannot take the arguments of `{}` as {why}", self.text(args))
        })?;
        Ok(content)
    }

    /// Replaces each replica's place by its identity; none if the history has no such replica.
    pub(crate) fn with_identities(&self, args: &[Value], identities: &[u128]) -> Option<Vec<Value>> {
        let mut identity = |replica: &Value| identities.get(place(replica)?).copied().map(Value::int);
        (args.iter().zip(&self.types))
            .map(|(arg, ty)| map_leaves(self.program, arg, ty, &Type::Replica, &mut identity))
            .collect()
    }

    /// A call as the language writes it, with replicas by their letters.
    pub(crate) fn text(&self, args: &[Value]) -> String {
        args.iter().zip(&self.types).fold(self.name.to_owned(), |text, (arg, ty)| match place(arg) {
            Some(replica) if *ty == Type::Replica => format!("{text} {}", replica_name(replica)),
            _ => format!("{text} {}", arg.argument_text(self.program, ty)),
        })
    }
}

fn place(replica: &Value) -> Option<usize> {
    let Value::Int(number) = replica else { return None };
    usize::try_from(number).ok().filter(|place| *place < crate::history::MAX_REPLICAS)
}
