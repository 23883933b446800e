//! Nested maps and derived structs.

use abelian_conformance::Spec;
use abelian_crdts::{
    AddWinsSet, BoundedCounter, Change, Crdt, EnableWinsFlag, Error, GCounter, LwwRegister, Map, PnCounter,
    RemoveWinsSet, Replica,
};

use super::{Case, LibraryAdapter, case};

#[derive(Clone, Debug, Default, PartialEq, Crdt)]
struct Item {
    count: PnCounter,
    labels: AddWinsSet<u8>,
    price: LwwRegister<u8>,
}

type Shelves = Map<String, Map<u8, Item>>;

fn edit_item(
    replica: &mut Replica<Shelves>,
    aisle: String,
    shelf: u8,
    edit: impl FnOnce(&mut ItemEdit),
) -> Change<Shelves> {
    replica.update(|aisles| aisles.update(aisle, |row| row.update(shelf, edit)))
}

pub fn nested_maps(spec: &str) -> Case {
    let adapter = LibraryAdapter::<Shelves>::for_replica()
        .operation("stock", |replica, (aisle, shelf, n): (_, _, i64), _| {
            edit_item(replica, aisle, shelf, |item| match n < 0 {
                true => item.count().decrement(n.unsigned_abs()).unwrap(),
                false => item.count().increment(n.unsigned_abs()).unwrap(),
            })
        })
        .operation("set_label", |replica, (aisle, shelf, tag, is_on), _| {
            edit_item(replica, aisle, shelf, |item| match is_on {
                true => item.labels().insert(tag),
                false => item.labels().remove(&tag),
            })
        })
        .operation("reprice", |replica, (aisle, shelf, price), _| {
            edit_item(replica, aisle, shelf, |item| item.price().set(price))
        })
        .operation("clear_shelf", |replica, (aisle, shelf): (_, u8), _| {
            replica.update(|aisles| aisles.update(aisle, |row| row.remove(&shelf)))
        })
        .operation("clear_aisle", |replica, aisle: String, _| replica.update(|aisles| aisles.remove(&aisle)))
        .read("aisles", |replica, ()| replica.state().keys().cloned().collect::<Vec<_>>())
        .read("shelves", |replica, aisle: String| {
            replica.state().get(&aisle).into_iter().flat_map(Map::keys).copied().collect::<Vec<_>>()
        })
        .read("item", |replica, (aisle, shelf): (String, u8)| {
            let item =
                replica.state().get(&aisle).and_then(|row| row.get(&shelf)).cloned().unwrap_or_default();
            (item.count.value(), item.labels.iter().copied().collect::<Vec<_>>(), item.price.get().copied())
        })
        .values("aisle", ["east", "west"])
        .values("shelf", [1, 2]);
    case(adapter, Spec::from_text("shelves.mlw", spec).unwrap())
}

#[derive(Clone, Debug, Default, PartialEq, Crdt)]
struct Shop {
    stock: BoundedCounter,
    is_open: EnableWinsFlag,
    banned: RemoveWinsSet<u8>,
    sales: Map<u8, GCounter>,
}

impl ShopEdit<'_> {
    fn sell(&mut self, customer: u8, n: u64) -> Result<(), Error> {
        self.sales().update(customer, |bought| bought.increment(n))?;
        self.stock().decrement(n)?;
        if self.banned.is_removed(&customer) { Err(Error::invalid("banned")) } else { Ok(()) }
    }
}

pub fn derived_struct() -> Case {
    let adapter = LibraryAdapter::<Shop>::for_replica()
        .try_operation("restock", |replica, n, _| {
            replica.try_update(|shop| {
                shop.is_open().enable();
                shop.stock().increment(n)
            })
        })
        .operation("close", |replica, (), _| {
            replica.update(|shop| {
                shop.is_open().disable();
                shop.sales().clear();
            })
        })
        .operation("ban", |replica, customer, _| {
            replica.update(|shop| {
                shop.banned().remove(customer);
                shop.sales().remove(&customer);
            })
        })
        .try_operation("sell", |replica, (customer, n), _| replica.try_update(|shop| shop.sell(customer, n)))
        .read("overview", |replica, ()| (replica.state().stock.value(), replica.state().is_open.is_enabled()))
        .read("account", |replica, customer: u8| {
            let shop = replica.state();
            (shop.sales.get(&customer).map_or(0, GCounter::value), shop.banned.is_removed(&customer))
        });
    case(adapter, Spec::from_text("shop.mlw", include_str!("shop.mlw")).unwrap())
}
