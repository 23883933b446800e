//! `crdts.Text`, `crdts.List` and `crdts.Tree` as the library's Rust types. Each has a method `spec_…` for the
//! functions here, which takes the `Places` that gives its places their tags.

use abelian_spec::Error;
use abelian_spec::core::{Program, Type, TypeId};

use super::Lowerer;
use crate::ir::{Effects, Function, Mutation, Op, Operation, Pattern, Reading, Term, Ty};

/// Whether a type of those modules is no CRDT, as a gap or a move is.
pub(super) fn is_plain(program: &Program, id: TypeId) -> bool {
    let file = program.sources.locate(program[id].span).file;
    program[id].name != "t" && ["crdts.Sequence", "crdts.List", "crdts.Tree"].contains(&file.as_str())
}

/// Stands for a field's path in the tags of its places, which are stored, so it must never change. It is
/// FNV-1a, with the top bit set.
fn mark(path: &str) -> u32 {
    path.bytes().fold(0x811c_9dc5, |hash: u32, byte| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193))
        | 1 << 31
}

fn read(crdt: &Term, method: &'static str, args: impl IntoIterator<Item = Term>, ty: Ty) -> Term {
    let args: Vec<_> = [crdt.clone()].into_iter().chain(args).collect();
    Term::new(Op::Read(Reading::Ordered(method)), args, ty)
}

fn edit(crdt: &Term, method: &'static str, args: impl IntoIterator<Item = Term>) -> Term {
    let args: Vec<_> = [crdt.clone()].into_iter().chain(args).collect();
    Term::new(Op::Mutate(Mutation { method, borrows_arguments: false, may_fail: true }), args, Ty::unit())
}

fn tuple(parts: Vec<Term>) -> Term {
    let ty = Ty::Tuple(parts.iter().map(|part| part.ty.clone()).collect());
    Term::new(Op::Struct, parts, ty)
}

impl Lowerer<'_> {
    /// Each text, list and tree in a record, or in the records inside it, with the path of its field.
    fn ordered_fields(&mut self, path: &str, value: Term) -> Vec<(String, usize, Term)> {
        if let Ty::Library(id) = value.ty {
            return Vec::from_iter(self.ir.libraries[id].is_ordered().then(|| (path.to_owned(), id, value)));
        }
        let members = self.ir.members(&value.ty).filter(|_| self.ir.is_crdt(&value.ty)).unwrap_or_default();
        let paths: Vec<_> = members.iter().map(|member| format!("{path}.{}", member.name)).collect();
        let mut found = Vec::new();
        for (index, path) in paths.iter().enumerate() {
            let member = self.ir.member(value.clone(), index);
            found.extend(self.ordered_fields(path.trim_start_matches('.'), member));
        }
        found
    }

    /// Gives each of them a mark of its own.
    pub(super) fn name_places(&mut self) -> Result<(), Error> {
        let state = self.ir.temporary("state", self.state.clone(), self.span);
        for (path, id, _) in self.ordered_fields("", self.ir.var(state)) {
            let mut named = self.ir.libraries.iter().filter_map(|library| library.places.as_ref());
            if let Some((other, _)) = named.find(|(_, other)| *other == mark(&path)) {
                return Err(self.error(format!("`{path}` and `{other}` would share tags; rename one")));
            }
            self.ir.libraries[id].places = Some((path.clone(), mark(&path)));
        }
        Ok(())
    }

    /// A type of the library's specs, by its module and its name.
    fn declared_type(&mut self, module: &str, name: &str, arguments: &[Type]) -> Result<Ty, Error> {
        let mut types = (0..).map(TypeId).zip(&self.program.types);
        let found = types.find(|(_, ty)| ty.name == name && self.module_at(ty.span) == module);
        let (id, _) = found.ok_or_else(|| self.error(format!("`crdts.{module}` has no type `{name}`")))?;
        self.ty(&Type::Named(id, arguments.into()))
    }

    /// What a text, a list or a tree holds: characters, values or keys.
    fn held(&self, crdt: &Term) -> Ty {
        self.ir.inner_types(&crdt.ty).pop().unwrap_or(Ty::Int)
    }

    /// A gap as the pair that the Rust types take.
    fn ends(&mut self, gap: &Term) -> Term {
        tuple(vec![self.ir.member(gap.clone(), 0), self.ir.member(gap.clone(), 1)])
    }

    fn gap_at(&mut self, crdt: &Term, args: Vec<Term>) -> Result<Term, Error> {
        let (gap, end) = (self.declared_type("Sequence", "gap", &[])?, Ty::Option(Ty::Tag.into()));
        let found = read(crdt, "gap_at", args, Ty::Tuple([end.clone(), end].into()));
        let ends = self.ir.temporary("ends", found.ty.clone(), self.span);
        let parts = [0, 1].map(|index| self.ir.member(self.ir.var(ends), index));
        Ok(self.ir.let_in(ends, found, Term::new(Op::Struct, parts, gap)))
    }

    /// None for a function that the Rust type lacks. A predicate about an item becomes membership in a set, so
    /// that a search can go through that.
    pub(super) fn ordered_read(
        &mut self,
        crdt: Term,
        name: &str,
        args: Vec<Term>,
    ) -> Result<Option<Term>, Error> {
        let (kind, crdt) = (self.kind(&crdt), &crdt);
        let mut is_in = |set, element: Term| {
            let set = read(crdt, set, [], Ty::set(element.ty.clone()));
            self.ir.test(Op::Mem, [set, element])
        };
        Ok(Some(match (kind, name, &args[..]) {
            ("Text", "is_shown", [place]) => is_in("shown", place.clone()),
            ("List", "has", [item]) => is_in("items", item.clone()),
            ("List", "contains", [value]) => is_in("values", value.clone()),
            ("Text" | "List", "holds", [_, _]) => is_in("entries", tuple(args)),
            ("List", "is_at", [item, place]) => {
                let (has, found) =
                    (is_in("items", item.clone()), read(crdt, "place_of", [item.clone()], Ty::Tag));
                let is_there = self.ir.test(Op::Equal, [found, place.clone()]);
                self.ir.all([has, is_there])
            }
            ("Text" | "List", "shown", []) => read(crdt, "shown", [], Ty::set(Ty::Tag)),
            ("List", "items", []) => read(crdt, "items", [], Ty::set(Ty::Tag)),
            ("Text" | "List", "content", []) => self.ordered_content(crdt.clone()),
            ("Text" | "List", "length", []) => read(crdt, "length", [], Ty::Int),
            ("Text" | "List", "before", [_, _]) => read(crdt, "before", args, Ty::Bool),
            ("Text" | "List", "gap_at", [_]) => self.gap_at(crdt, args)?,
            ("Text", "place_at", [_]) => read(crdt, "place_at", args, Ty::Tag),
            ("List", "item_at", [_]) => read(crdt, "item_at", args, Ty::Tag),
            ("List", "place_of", [_]) => read(crdt, "place_of", args, Ty::Tag),
            ("List", "index_of", [_]) => read(crdt, "index_of", args, Ty::Int),
            ("Tree", "next_time", []) => read(crdt, "next_time", [], Ty::Int),
            (_, "is_gap", [gap]) => read(crdt, "is_gap", [self.ends(gap)], Ty::Bool),
            _ => return Ok(None),
        }))
    }

    pub(super) fn ordered_mutation(&mut self, crdt: Term, name: &str, args: Vec<Term>) -> Option<Term> {
        let (kind, crdt) = (self.kind(&crdt), &crdt);
        Some(match (kind, name, &args[..]) {
            ("Text" | "List", "insert", [gap, value]) => {
                edit(crdt, "insert", [self.ends(gap), value.clone()])
            }
            ("List", "move", [item, gap]) => edit(crdt, "move", [item.clone(), self.ends(gap)]),
            ("Tree", "move", [node, parent, gap]) => {
                let (key, ends) = (self.ir.temporary("parent", node.ty.clone(), self.span), self.ends(gap));
                let to = |parent| edit(crdt, "move", [node.clone(), parent, ends.clone()]);
                let top = to(Term::none(Ty::Option(node.ty.clone().into())));
                match parent.op {
                    Op::Construct(0) => top,
                    Op::Construct(1) => to(Term::some(parent.args[0].clone())),
                    _ => {
                        let under = Pattern::Construct(1, vec![Pattern::variable(key)]);
                        let patterns = vec![Pattern::Construct(0, Vec::new()), under, Pattern::Wildcard];
                        let (under, out) = (to(Term::some(self.ir.var(key))), edit(crdt, "move_out", []));
                        Term::new(Op::Match(patterns), [parent.clone(), top, under, out], Ty::unit())
                    }
                }
            }
            (_, "remove", [_]) => edit(crdt, "remove", args),
            ("Tree", "detach", [_, _]) => edit(crdt, "detach", args),
            ("Text" | "List", "clear", []) => edit(crdt, "clear", []),
            _ => return None,
        })
    }

    pub(super) fn is_field(&self, library: usize, index: usize, name: &str) -> bool {
        let names = self.program.field_names(&self.ir.libraries[library].in_spec).unwrap_or_default();
        names.get(index).is_some_and(|field| *field == name)
    }

    /// Each character or value with its index, or a tree's moves.
    pub(super) fn ordered_content(&mut self, crdt: Term) -> Term {
        if self.kind(&crdt) == "Tree" {
            // Its keys have a Rust type already, so this does not fail.
            return self.moves(crdt).unwrap_or_else(|_| Term::unit());
        }
        read(&crdt, "content", [], Ty::set(Ty::Tuple([Ty::Int, self.held(&crdt)].into())))
    }

    /// A tree's field `moves`. Rust gives each as a tuple, with an option and a flag for its `parent`.
    pub(super) fn moves(&mut self, crdt: Term) -> Result<Term, Error> {
        let Ty::Library(id) = crdt.ty else { return Ok(crdt) };
        let arguments: Vec<_> = self.ir.libraries[id].in_spec.arguments().into_iter().cloned().collect();
        let (record, parent) = (
            self.declared_type("Tree", "move", &arguments)?,
            self.declared_type("Tree", "parent", &arguments)?,
        );
        let key = self.held(&crdt);
        let given =
            Ty::Tuple([Ty::Int, Ty::Tag, key.clone(), Ty::Option(key.clone().into()), Ty::Bool].into());
        let (each, named) =
            (self.ir.temporary("each", given.clone(), self.span), self.ir.temporary("key", key, self.span));
        let [time, place, node, above, is_out] =
            [0, 1, 2, 3, 4].map(|at| self.ir.member(self.ir.var(each), at));
        // The constructors are `Top`, `Under`, `Removed` and `Detached`.
        let [bare, keyed] = [(0, Vec::new()), (1, vec![self.ir.var(named)])].map(|(index, parts)| {
            let [out, inside] =
                [index + 2, index].map(|it| Term::new(Op::Construct(it), parts.clone(), parent.clone()));
            self.ir.branch(is_out.clone(), out, inside)
        });
        let patterns =
            vec![Pattern::Construct(0, Vec::new()), Pattern::Construct(1, vec![Pattern::variable(named)])];
        let parent = Term::new(Op::Match(patterns), [above, bare, keyed], parent);
        let made = Term::new(Op::Struct, [time, place, node, parent], record.clone());
        Ok(Term::new(Op::Image(each), [read(&crdt, "moves", [], Ty::set(given)), made], Ty::set(record)))
    }

    /// The methods of the state that give a caller the tags and gaps which operations take, if any does.
    pub(super) fn lookups(&mut self, operations: &[Operation]) -> Result<Vec<usize>, Error> {
        let mut params = operations.iter().flat_map(|operation| &operation.params);
        if !params.any(|param| self.ir.contains(&self.ir[*param].ty, &|ty| *ty == Ty::Tag)) {
            return Ok(Vec::new());
        }
        let (first, span) = (self.ir.functions.len(), self.span);
        let (state, index) =
            (self.ir.temporary("state", self.state.clone(), span), self.ir.temporary("index", Ty::Int, span));
        for (path, _, crdt) in self.ordered_fields("", self.ir.var(state)) {
            let (kind, at) = (self.kind(&crdt), self.ir.var(index));
            let mut methods = Vec::new();
            if kind == "Tree" {
                let parent = self.ir.temporary("parent", Ty::Option(self.held(&crdt).into()), span);
                let about = format!(
                    "The gap in `{path}` right after so many children of `parent`, or so many roots."
                );
                let gap = self.gap_at(&crdt, vec![self.ir.var(parent), at])?;
                methods.push(("gap_at", about, vec![state, parent, index], gap));
            } else {
                let (name, what) =
                    if kind == "List" { ("item_at", "item") } else { ("place_at", "character") };
                let about = format!("The tag of the {what} with this index in `{path}`.");
                methods.push((name, about, vec![state, index], read(&crdt, name, [at.clone()], Ty::Tag)));
                let about = format!("The gap in `{path}` right after so many {what}s.");
                methods.push(("gap_at", about, vec![state, index], self.gap_at(&crdt, vec![at])?));
            }
            for (name, about, params, body) in methods {
                let about = Some(about + "\n\nFor an index out of range, it names no place.");
                let (name, effects) = (format!("{path} {name}"), Effects::default());
                self.ir.functions.push(Function { name, span, about, params, body, runnable: None, effects });
            }
        }
        Ok((first..self.ir.functions.len()).collect())
    }
}
