//! Three types of the crate `crdts` 7.3.2, against the library's specs.

use abelian_conformance::{Adapter, Delivery, Error, Search, Spec};
use crdts::{CmRDT, CvRDT, MVReg, Orswot, PNCounter};
use serde::Serialize;
use serde::de::DeserializeOwned;

fn search() -> Search {
    Search::random().histories(100).seed(1)
}

/// The crate's mutators only make an operation; its replica applies it like any other.
fn applied<T: CmRDT<Op: Clone>>(replica: &mut T, op: T::Op) -> T::Op {
    replica.apply(op.clone());
    op
}

fn through_postcard<T: Serialize + DeserializeOwned>(replica: &T) -> T {
    postcard::from_bytes(&postcard::to_allocvec(replica).unwrap()).unwrap()
}

#[test]
fn orswot_is_an_add_wins_set() -> Result<(), Error> {
    let adapter = Adapter::new(|_| Orswot::<u8, u8>::new())
        .operation("add", |set, x, origin| {
            applied(set, set.add(x, set.read_ctx().derive_add_ctx(origin.replica())))
        })
        .operation("remove", |set, x, _| applied(set, set.rm(x, set.contains(&x).derive_rm_ctx())))
        .operation("clear", |set, (), _| {
            applied(set, set.rm_all(set.read().val, set.read_ctx().derive_rm_ctx()))
        })
        .read("elements", |set, ()| set.read().val)
        .read("mem", |set, x| set.contains(&x).val)
        .merges(Orswot::clone, Orswot::merge)
        .reloads(through_postcard)
        .receives(Delivery::PerSender, Orswot::apply);
    let spec = Spec::library("AddWinsSet")?;
    adapter.check_with(&spec, search())?;

    // It takes an add for a duplicate once it has a later add of the same sender.
    let error = adapter.receives(Delivery::Any, Orswot::apply).check_with(&spec, search()).unwrap_err();
    assert_eq!(error.failure().map(|failure| failure.steps().len()), Some(4), "{error}");
    Ok(())
}

#[test]
fn pn_counter_is_a_pn_counter() -> Result<(), Error> {
    Adapter::new(|_| PNCounter::<u8>::new())
        .operation("increment", |counter, n, origin| applied(counter, counter.inc_many(origin.replica(), n)))
        .operation("decrement", |counter, n, origin| applied(counter, counter.dec_many(origin.replica(), n)))
        .read("value", |counter, ()| counter.read().to_string())
        .receives(Delivery::Any, PNCounter::apply)
        .merges(PNCounter::clone, PNCounter::merge)
        .reloads(through_postcard)
        .check_with(&Spec::library("PnCounter")?, search())
        .map(drop)
}

#[test]
fn mv_reg_is_a_multi_value_register() -> Result<(), Error> {
    Adapter::new(|_| MVReg::<u8, u8>::new())
        .operation("set", |register, value, origin| {
            applied(register, register.write(value, register.read_ctx().derive_add_ctx(origin.replica())))
        })
        .read("values", |register, ()| register.read().val)
        .receives(Delivery::Any, MVReg::apply)
        .merges(MVReg::clone, MVReg::merge)
        .reloads(through_postcard)
        .compares(MVReg::eq)
        .check_with(&Spec::library("MvRegister")?, search())
        .map(drop)
}
