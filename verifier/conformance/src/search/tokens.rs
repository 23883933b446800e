//! Compares which calls an implementation keeps apart with what the token file says. It takes no history.

use std::any::Any;

use abelian_spec::Value;
use quickcheck::Gen;

use crate::execution::catching;
use crate::failure::Fault;
use crate::history::MAX_REPLICAS;
use crate::subject::{AdaptedOperation, Subject};
use crate::{Error, Failure, FailureKind};

/// How many calls of each operation are compared with all others.
const CALLS: usize = 24;
/// How many values each argument takes. With few, a pair of calls often agrees in one and differs in another.
const VALUES: usize = 2;

struct Described {
    operation: usize,
    args: Vec<Value>,
    text: String,
    description: Box<dyn Any>,
}

pub(super) fn check(subject: &Subject) -> Result<(), Error> {
    let Some(conflict) = &subject.hooks.conflict else {
        let unused = || Error::Misfit("`describes` tests nothing without `conflicts`".to_owned());
        return if subject.hooks.descriptions.is_empty() { Ok(()) } else { Err(unused()) };
    };
    let mut calls = Vec::new();
    for operation in &subject.operations {
        calls.extend(describe(subject, operation)?);
    }
    for (position, first) in calls.iter().enumerate() {
        for second in &calls[position..] {
            let expected =
                subject.spec.conflict((first.operation, &first.args), (second.operation, &second.args));
            let fault = match catching(|| conflict(&*first.description, &*second.description)) {
                Ok(Ok(actual)) if actual == expected => continue,
                Ok(Ok(true)) => Fault::new(
                    FailureKind::Tokens,
                    "the two are kept apart, and the token file lets them be concurrent".into(),
                ),
                Ok(Ok(false)) => Fault::new(
                    FailureKind::Tokens,
                    "the two may be concurrent, and the token file keeps them apart".into(),
                ),
                Ok(Err(why)) => {
                    Fault::new(FailureKind::Tokens, "the two cannot be compared".into()).with("error", why)
                }
                Err(panic) => panic,
            };
            return Err(failure(subject, fault, &[&first.text, &second.text]));
        }
    }
    Ok(())
}

fn describe(subject: &Subject, operation: &AdaptedOperation) -> Result<Vec<Described>, Error> {
    let (name, signature) = (&operation.hook.name, &operation.signature);
    let (_, build) = (subject.hooks.descriptions.iter().find(|(described, _)| described == name))
        .ok_or_else(|| Error::Misfit(format!("`conflicts` needs `describes` for `{name}` too")))?;
    let (mut dice, mut calls) = (Gen::from_size_and_seed(0, operation.index as u64), Vec::<Described>::new());
    let identities: Vec<_> = (0..MAX_REPLICAS as u128).collect();
    for _ in 0..CALLS {
        let pools = signature.pools.iter().map(|pool| &pool.values[..pool.values.len().min(VALUES)]);
        let placed: Vec<_> = pools.filter_map(|values| dice.choose(values).cloned()).collect();
        let args = signature
            .with_identities(&placed, &identities)
            .filter(|args| calls.iter().all(|call| call.args != *args));
        let Some(args) = args else { continue };
        let (text, for_rust) =
            (signature.text(&placed), signature.try_to_rust(&args).map_err(Error::Misfit)?);
        let description = catching(|| build(for_rust)).map_err(|panic| failure(subject, panic, &[&text]))?;
        let description =
            description.map_err(|why| Error::Misfit(format!("`describes` cannot take `{text}`: {why}")))?;
        calls.push(Described { operation: operation.index, args, text, description });
    }
    Ok(calls)
}

fn failure(subject: &Subject, fault: Fault, calls: &[&String]) -> Error {
    let steps = ['A', 'B']
        .iter()
        .zip(calls)
        .map(|(replica, text)| format!("{replica} takes the tokens for `{text}`"));
    let (spec, coverage) = (subject.spec.name().to_owned(), subject.empty_coverage());
    Error::Failed(Box::new(Failure { spec, fault, steps: steps.collect(), seed: None, coverage }))
}
