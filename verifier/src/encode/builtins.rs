//! The primitives, as terms.

use abelian_spec::OpenFunction;
use abelian_spec::core::Builtin::{self, *};
use abelian_spec::core::Type;

use super::expressions::Executed;
use super::{Encoder, Scope, Sym};
use crate::smt::{Op, Sort, Term, Which};

impl Encoder<'_> {
    pub(super) fn builtin(
        &mut self,
        builtin: Builtin,
        args: &[Sym],
        types: &[Type],
        result: &Type,
    ) -> Executed {
        let terms = &mut self.terms;
        Ok(match (builtin, args) {
            (Equal, [left, right]) => self.equal(left, right, &types[0])?.into(),
            (Valid, [value]) => self.valid(value, &types[0])?.into(),
            (Not, [value]) => terms.not(value.term()).into(),
            (Less, [left, right]) => terms.lt(left.term(), right.term()).into(),
            (LessEqual, [left, right]) => terms.le(left.term(), right.term()).into(),
            (Negate, [value]) => terms.negate(value.term()).into(),
            (Plus, [left, right]) => terms.add(&[left.term(), right.term()]).into(),
            (Minus, [left, right]) => terms.sub(left.term(), right.term()).into(),
            (Times, [left, right]) => terms.mul(left.term(), right.term()).into(),
            (Div | Mod, [left, right]) => {
                let by_zero = terms.eq(right.term(), Term::ZERO);
                let value =
                    terms.divide(if builtin == Div { Op::Div } else { Op::Mod }, left.term(), right.term());
                let defined = terms.not(by_zero);
                self.or_unspecified(defined, &value.into(), builtin, (left, &Type::Int), result)
            }
            (SetEmpty | FmapEmpty | SeqEmpty, []) => self.empty(result),
            (SetMem, [key, set]) => self.get(set, key, &types[0]),
            (Apply, [function, argument]) => self.get(function, argument, &types[1]),
            (MapGet, [map, key]) => {
                let (valid, entry) = (self.valid_key(key, &types[1])?, self.get(map, key, &types[1]));
                self.or_unspecified(valid, &entry, builtin, (key, &types[1]), result)
            }
            (MapSet | MapConst | FmapMake | FmapDomain | FmapFind | FmapAdd | FmapRemove, _) => {
                self.of_maps(builtin, args, types, result)
            }
            (SeqCreate | SeqLength | SeqGet | SeqSet, _) => self.of_sequences(builtin, args, result),
            (StrLength, [string]) => self.string_length(string.term()).into(),
            (Reaches | Path, [graph, from, to]) => self.reach(builtin, graph, [from, to], &types[1]).into(),
            _ => self.of_sets(builtin, args, types, result),
        })
    }

    fn of_sets(&mut self, builtin: Builtin, args: &[Sym], types: &[Type], result: &Type) -> Sym {
        let terms = &mut self.terms;
        match (builtin, args) {
            (SetAdd | SetRemove, [element, set]) => {
                self.set(set, element, &types[0], &Term::bool(builtin == SetAdd).into())
            }
            (SetUnion | SetInter | SetDiff | SetFilter, [set, other]) => {
                set.with_entries(terms, |terms, key, member| {
                    let other = other.at(terms, key).term();
                    let both = [member.term(), if builtin == SetDiff { terms.not(other) } else { other }];
                    Sym::from(if builtin == SetUnion { terms.or(&both) } else { terms.and(&both) })
                })
            }
            (SetImage, [function, set]) => self.image(function, set, key_type(&types[1]), key_type(result)),
            (SetCardinal | SetSum, [set, weight @ ..]) => {
                let each = self.generic(key_type(&types[0]));
                let mut here = |table: &Sym| table.at(&mut self.terms, &each.variables).term();
                let (member, weight) = (here(set), weight.first().map_or(Term::ONE, here));
                each.sum(&mut self.terms, member, weight).into()
            }
            (SetPick | SetMin | SetMax, [set]) => self.some_element(builtin, set, &types[0]),
            (SetInterval, [low, high]) => {
                let each = terms.var(Sort::Int);
                Sym::table(vec![each], terms.between(low.term(), each, high.term()))
            }

            _ => unreachable!("the core is well typed"),
        }
    }

    fn of_maps(&mut self, builtin: Builtin, args: &[Sym], types: &[Type], result: &Type) -> Sym {
        let terms = &mut self.terms;
        match (builtin, args) {
            (MapSet, [map, key, value]) => self.set(map, key, &types[1], value),
            (MapConst, [value]) => Sym::table(self.key_variables(key_type(result)), value.clone()),

            (FmapMake, [domain, function]) => {
                domain.with_entries(terms, |terms, key, member| Sym::tuple([member, function.at(terms, key)]))
            }
            (FmapDomain, [map]) => map.with_entries(terms, |_, _, entry| entry.head().into()),
            (FmapFind, [key, map]) => {
                let entry = self.get(map, key, &types[0]);
                self.or_unspecified(entry.head(), entry.payload(0), builtin, (key, &types[0]), result)
            }
            (FmapAdd, [key, value, map]) => {
                self.set(map, key, &types[0], &Sym::tuple([Term::TRUE.into(), value.clone()]))
            }
            (FmapRemove, [key, map]) => {
                let key = self.key(key, &types[0]);
                map.with_entries(&mut self.terms, |terms, each, entry| {
                    let here = terms.all_eq(each, &key);
                    Sym::tuple([terms.ite(here, Term::FALSE, entry.head()).into(), entry.payload(0).clone()])
                })
            }

            _ => unreachable!("the core is well typed"),
        }
    }

    fn of_sequences(&mut self, builtin: Builtin, args: &[Sym], result: &Type) -> Sym {
        let terms = &mut self.terms;
        match (builtin, args) {
            (SeqCreate, [length, function]) => {
                Sym::tuple([terms.at_least_zero(length.term()).into(), function.clone()])
            }
            (SeqLength, [seq]) => seq.head().into(),
            (SeqGet, [seq, index]) => {
                let inside = terms.between(Term::ZERO, index.term(), seq.head());
                let item = seq.payload(0).at(terms, &[index.term()]);
                self.or_unspecified(inside, &item, builtin, (index, &Type::Int), result)
            }
            // Nothing reads an entry out of bounds, so setting one changes nothing.
            (SeqSet, [seq, index, value]) => {
                Sym::tuple([seq.head().into(), seq.payload(0).updated(terms, &[index.term()], value)])
            }
            _ => unreachable!("the core is well typed"),
        }
    }

    pub(super) fn get(&mut self, table: &Sym, key: &Sym, key_type: &Type) -> Sym {
        let key = self.key(key, key_type);
        table.at(&mut self.terms, &key)
    }

    fn set(&mut self, table: &Sym, key: &Sym, key_type: &Type, entry: &Sym) -> Sym {
        let key = self.key(key, key_type);
        table.updated(&mut self.terms, &key, entry)
    }

    fn or_unspecified(
        &mut self,
        defined: Term,
        value: &Sym,
        builtin: Builtin,
        key: (&Sym, &Type),
        result: &Type,
    ) -> Sym {
        if defined == Term::TRUE {
            return value.clone();
        }
        let function = OpenFunction::Unspecified { builtin, key: key.1.clone(), result: result.clone() };
        let table = self.open_function(function.clone(), "unspecified", &function.value_type(self.program));
        let otherwise = self.get(&table, key.0, key.1);
        Sym::ite(&mut self.terms, defined, value, &otherwise)
    }

    fn reach(&mut self, builtin: Builtin, graph: &Sym, ends: [&Sym; 2], node: &Type) -> Term {
        let [from, to] = ends.map(|end| self.key(end, node));
        if builtin == Path {
            let edges = graph.lambdas(&mut self.terms, &[])[0];
            return self.terms.path(edges, &from, &to);
        }
        let each = self.key_variables(node);
        let next = graph.at(&mut self.terms, &each);
        let next: Vec<_> =
            self.key(&next, node).into_iter().map(|part| self.terms.lambda(&each, part)).collect();
        self.terms.reaches(&next, &from, &to)
    }

    fn image(&mut self, function: &Sym, set: &Sym, from: &Type, to: &Type) -> Sym {
        let (source, target) = (self.generic(from), self.key_variables(to));
        let member = set.at(&mut self.terms, &source.variables).term();
        let image = function.at(&mut self.terms, &source.variables);
        let image = self.key(&image, to);
        let maps_here = self.terms.all_eq(&target, &image);
        let both = self.terms.and(&[member, maps_here]);
        Sym::table(target, source.exists(&mut self.terms, both))
    }

    fn some_element(&mut self, builtin: Builtin, set: &Sym, set_type: &Type) -> Sym {
        let element = key_type(set_type);
        let each = self.generic(element);
        let member = set.at(&mut self.terms, &each.variables).term();
        let member = self.terms.and(&[each.is_key, member]);
        let which = match builtin {
            SetMin => Which::Least,
            SetMax if *element == Type::Int => Which::Greatest(1),
            // A time and a tag come first in anything else.
            SetMax => Which::Greatest(2),
            _ => Which::Any,
        };
        let key = self.terms.element(which, &each.variables, member);
        let chosen = self.value_of_key(element, &key);
        let inhabited = match self.scope {
            // If there is any member, this is one. That spares a proof a quantifier.
            Scope::General => self.terms.at(member, &each.variables, &key),
            Scope::Explicit(_) => each.exists(&mut self.terms, member),
        };
        self.or_unspecified(inhabited, &chosen, builtin, (&Sym::unit(), &Type::unit()), element)
    }
}

/// The elements of a set, or the keys of a map.
fn key_type(collection: &Type) -> &Type {
    collection.arguments()[0]
}
