//! The value under a key, as a place that a body can write to.
//!
//! A function of a key and a map that is marked `[@place:NAME]` reads such a value, and the function `NAME` of its
//! module stores one. The core has no form of its own for that: `update m[k]` is written out with those two.

use super::{Expr, ExprKind, Function, FunctionId, Local, Place, Program};

/// `let value = get key map in let result = update in write_back key value map; result`.
#[derive(Clone, Debug)]
pub struct EntryUpdate<'a> {
    /// What holds the value meanwhile.
    pub value: Local,
    /// The call that reads the value.
    pub read: &'a Expr,
    /// A local that holds the key.
    pub key: &'a Expr,
    /// The map, which `update` does not mention.
    pub map: &'a Expr,
    /// Where the map is.
    pub place: Place,
    /// What changes the value.
    pub update: &'a Expr,
    /// The call that stores it.
    pub write_back: &'a Expr,
}

impl Function {
    /// The `NAME` of its `[@place:NAME]`.
    pub(crate) fn writes_back_with(&self) -> Option<&str> {
        self.attributes
            .iter()
            .find_map(|attribute| attribute.strip_prefix("place:"))
            .filter(|_| self.arity == 2)
    }
}

#[doc(hidden)]
impl Program {
    /// The parts of an expression, if it updates the value under a key.
    pub fn entry_update<'a>(&self, expr: &'a Expr) -> Option<EntryUpdate<'a>> {
        let ExprKind::Let(value, read, rest) = &expr.kind else { return None };
        let (get, [key, map]) = self.lookup(read)?;
        let ExprKind::Let(result, update, rest) = &rest.kind else { return None };
        let ExprKind::Sequence(steps) = &rest.kind else { return None };
        let [write_back, last] = &steps[..] else { return None };
        let ExprKind::Call { function, args, .. } = &write_back.kind else { return None };
        let place = map.as_place()?;
        let stored = [Place::whole(key.as_local()?), Place::whole(*value), place.clone()];
        let stores_it = Some(*function) == self.write_back_of(get)
            && args.iter().map(Expr::as_place).eq(stored.map(Some))
            && last.as_local() == Some(*result);
        stores_it.then_some(EntryUpdate { value: *value, read, key, map, place, update, write_back })
    }

    /// The function, the key and the map, if an expression reads the value under a key.
    pub(crate) fn lookup<'a>(&self, expr: &'a Expr) -> Option<(FunctionId, &'a [Expr; 2])> {
        let ExprKind::Call { function, args, .. } = &expr.kind else { return None };
        self[*function].writes_back_with()?;
        Some((*function, args.as_slice().try_into().ok()?))
    }

    pub(crate) fn write_back_of(&self, get: FunctionId) -> Option<FunctionId> {
        self.function_named(self[get].module, self[get].writes_back_with()?)
    }

    /// The first function of that name in a module.
    pub(crate) fn function_named(&self, module: super::ModuleId, name: &str) -> Option<FunctionId> {
        self.function_ids().find(|id| self[*id].module == module && self[*id].name == name)
    }
}
