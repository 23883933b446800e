//! What the spec expects of a replica in a given state.

use std::collections::BTreeMap;
use std::rc::Rc;

use abelian_spec::{Value, Violation};

use super::pools::MAX_QUERIES_PER_READ;
use super::{Subject, combinations};
use crate::Error;
use crate::convert::Content;

/// How many states are remembered at a time.
const MAX_REMEMBERED: usize = 10_000;

/// A read with its arguments.
pub(crate) struct Query {
    pub(crate) read: usize,
    pub(crate) text: String,
    pub(crate) for_rust: Content,
    args: Vec<Value>,
}

pub(crate) struct Expectation {
    pub(crate) queries: Rc<[Query]>,
    /// The answer to each query; none where the read's `requires` fail.
    pub(crate) answers: Vec<Option<Value>>,
    pub(crate) broken_invariant: Option<Violation>,
}

/// Replicas pass through the same states again and again, above all while a failure is shrunk.
#[derive(Default)]
pub(super) struct Memo {
    queries: BTreeMap<Vec<u128>, Rc<[Query]>>,
    expectations: BTreeMap<(Vec<u128>, Value), Rc<Expectation>>,
}

impl Subject<'_> {
    pub(crate) fn expectation(&self, state: &Value, identities: &[u128]) -> Result<Rc<Expectation>, Error> {
        let mut memo = self.memo.borrow_mut();
        let key = (identities.to_vec(), state.clone());
        if let Some(known) = memo.expectations.get(&key) {
            return Ok(known.clone());
        }
        if memo.expectations.len() >= MAX_REMEMBERED {
            *memo = Memo::default();
        }
        let queries = match memo.queries.get(identities) {
            Some(queries) => queries.clone(),
            None => self.queries(identities)?,
        };
        memo.queries.insert(identities.to_vec(), queries.clone());
        let expectation = Rc::new(self.evaluate(state, queries)?);
        memo.expectations.insert(key, expectation.clone());
        Ok(expectation)
    }

    fn queries(&self, identities: &[u128]) -> Result<Rc<[Query]>, Error> {
        let mut queries = Vec::new();
        for (index, read) in self.reads.iter().enumerate() {
            let signature = &read.signature;
            let pools = signature.pools.iter().map(|pool| pool.values.clone()).collect();
            for placed in combinations(pools, MAX_QUERIES_PER_READ) {
                let Some(args) = signature.with_identities(&placed, identities) else { continue };
                let for_rust = signature.try_to_rust(&args).map_err(Error::Misfit)?;
                queries.push(Query { read: index, text: signature.text(&placed), for_rust, args });
            }
        }
        Ok(queries.into())
    }

    fn evaluate(&self, state: &Value, queries: Rc<[Query]>) -> Result<Expectation, Error> {
        let spec = self.spec;
        let answer = |query: &Query| {
            let answer = self.reads[query.read].evaluate(spec, &query.args, state);
            answer.map_err(|error| spec.cannot_run(&query.text, &error))
        };
        let answers = queries.iter().map(answer).collect::<Result<_, _>>()?;
        let broken_invariant = match spec.interpreter().failed_invariant(state, spec.state_type()) {
            // The verifier has proved the invariant of a generated module, so the test can go on without it.
            Err(_) if self.hooks.generated.is_some() => None,
            outcome => outcome.map_err(|error| spec.cannot_run("invariant", &error))?,
        };
        Ok(Expectation { queries, answers, broken_invariant })
    }
}
