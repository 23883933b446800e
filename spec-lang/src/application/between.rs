//! Facts between replicas: the predicates marked `[@between]`. `docs/facts.md` says what they mean.

use crate::Error;
use crate::core::{
    Body, Expr, Function, FunctionId, FunctionKind, ModuleId, ModuleOrigin, Program, Quantifier, Type,
    add_local,
};

/// Whose state one side of a fact is taken to be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Owner {
    /// The fact names no replica on this side.
    Unnamed,
    /// A replica that is passed before the state.
    Given,
    /// Each replica in turn.
    Every,
    /// A replica that has issued nothing, and so may hold any state.
    Bystander,
}

/// What a spec says holds between any two replicas' states. It is to be proved before it is used.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Between {
    /// What reports call it.
    pub name: String,
    /// The predicate that is marked.
    pub predicate: FunctionId,
    /// Whether it names the replica that holds the first state, and the one that holds the second.
    pub names_owner: [bool; 2],
    /// The fact as a predicate of two whole states, for each way to say whose they are.
    forms: Vec<([Owner; 2], FunctionId)>,
}

impl Between {
    /// The fact as a predicate of two whole states, each after its owner if the fact names that. It is
    /// true if the two owners are the same.
    pub fn claim(&self) -> FunctionId {
        self.forms[0].1
    }

    pub(super) fn form(&self, owners: [Owner; 2]) -> Option<FunctionId> {
        self.forms.iter().find(|(each, _)| *each == owners).map(|(_, form)| *form)
    }

    /// The predicates that were added to the program for it.
    pub(crate) fn predicates(&self) -> impl Iterator<Item = FunctionId> {
        self.forms.iter().map(|(_, form)| *form)
    }
}

/// A marked predicate, at one place in the state that has the type of which it speaks.
pub(super) struct Stated {
    predicate: FunctionId,
    type_args: Vec<Type>,
    names_owner: [bool; 2],
    place: Place,
}

/// The state, or a field of a record in it.
#[derive(Clone)]
struct Place {
    /// Each field on the way, with its type.
    path: Vec<(u32, Type)>,
    /// Their names, with dots between them.
    text: String,
    ty: Type,
}

/// The facts about a state and about the records in it. `applies` is given a marked predicate and the
/// type that it speaks of.
pub(super) fn stated(
    program: &Program,
    state: &Type,
    applies: impl Fn(&Function, &Type) -> bool,
) -> Result<Vec<Stated>, Error> {
    let mut found = Vec::new();
    for predicate in program.function_ids().filter(|id| program[*id].is_fact()) {
        let names_owner = named_owners(program, &program[predicate])?;
        let whole = Place { path: Vec::new(), text: String::new(), ty: state.clone() };
        for place in places(program, whole).into_iter().filter(|at| applies(&program[predicate], &at.ty)) {
            let side =
                |is_named: bool| is_named.then_some(Type::Replica).into_iter().chain([place.ty.clone()]);
            let params: Vec<_> = names_owner.into_iter().flat_map(side).collect();
            if let Some(type_args) = program.instantiate(predicate, &params) {
                found.push(Stated { predicate, type_args, names_owner, place });
            }
        }
    }
    Ok(found)
}

fn named_owners(program: &Program, function: &Function) -> Result<[bool; 2], Error> {
    let types: Vec<_> = function.params().iter().map(|param| &param.ty).collect();
    let (names_owner, mine, theirs) = match types[..] {
        [mine, theirs] => ([false, false], mine, theirs),
        [Type::Replica, mine, theirs] => ([true, false], mine, theirs),
        [Type::Replica, mine, Type::Replica, theirs] => ([true, true], mine, theirs),
        _ => return Err(misshapen(program, function)),
    };
    let is_state = mine == theirs && !matches!(mine, Type::Replica | Type::Param(_));
    if is_state && function.is_predicate() { Ok(names_owner) } else { Err(misshapen(program, function)) }
}

fn misshapen(program: &Program, function: &Function) -> Error {
    let message = format!("`{}` cannot be a fact between replicas", function.name);
    program.sources.error(function.span, message).with_help(
        "mark a predicate of `(mine theirs : t)`, of `(me : replica) (mine theirs : t)`, or of \
         `(me : replica) (mine : t) (you : replica) (theirs : t)`",
    )
}

/// A place and all those inside it. The insides of the library's types are not the spec's to speak of.
fn places(program: &Program, outer: Place) -> Vec<Place> {
    let is_library =
        matches!(outer.ty, Type::Named(id, _) if program[program[id].module].origin == ModuleOrigin::Library);
    let names = program.field_names(&outer.ty).filter(|_| !is_library).unwrap_or_default();
    let fields = (0..).zip(names).zip(program.shape(&outer.ty).parts()).map(|((index, name), ty)| Place {
        path: [&outer.path[..], &[(index, ty.clone())]].concat(),
        text: if outer.text.is_empty() { name.to_owned() } else { format!("{}.{name}", outer.text) },
        ty,
    });
    let inner: Vec<_> = fields.flat_map(|field| places(program, field)).collect();
    std::iter::once(outer).chain(inner).collect()
}

impl Stated {
    /// Adds its forms to the program.
    pub(super) fn define(&self, program: &mut Program, state: &Type) -> Between {
        let [mine, theirs] = self.names_owner.map(|is_named| match is_named {
            true => &[Owner::Given, Owner::Every, Owner::Bystander][..],
            false => &[Owner::Unnamed],
        });
        let all = mine.iter().flat_map(|mine| theirs.iter().map(|theirs| [*mine, *theirs]));
        let forms = all.map(|owners| {
            program.functions.push(self.form(program, state, owners));
            (owners, FunctionId(program.functions.len() as u32 - 1))
        });
        let forms = forms.collect();
        let (name, field) = (&program[self.predicate].name, &self.place.text);
        let name = if field.is_empty() { format!("`{name}`") } else { format!("`{name}` of `{field}`") };
        Between { name, predicate: self.predicate, names_owner: self.names_owner, forms }
    }

    fn form(&self, program: &Program, state: &Type, owners: [Owner; 2]) -> Function {
        let (model, mut locals) = (&program[self.predicate], Vec::new());
        let span = model.span;
        let sides = [(owners[0], "me", "mine"), (owners[1], "you", "theirs")];
        let params = sides.map(|(owner, replica, name)| {
            let given = (owner == Owner::Given).then(|| add_local(&mut locals, replica, Type::Replica));
            (given, add_local(&mut locals, name, state.clone()))
        });
        let (arity, mut args, mut replicas) = (locals.len(), Vec::new(), Vec::new());
        for ((owner, name, _), (given, whole)) in sides.into_iter().zip(params) {
            if owner != Owner::Unnamed {
                let replica = given.unwrap_or_else(|| add_local(&mut locals, name, Type::Replica));
                replicas.push((owner, replica));
                args.push(Expr::local(replica, Type::Replica, span));
            }
            let whole = Expr::local(whole, state.clone(), span);
            args.push(
                self.place.path.iter().fold(whole, |record, (index, ty)| record.field(*index, ty.clone())),
            );
        }
        let same_owner = (replicas.len() == 2).then(|| args[0].clone().equals(args[2].clone()));
        let holds = Expr::call(self.predicate, self.type_args.clone(), args, Type::Bool, span);
        let body = match same_owner {
            None => holds,
            Some(same) if owners.contains(&Owner::Bystander) => {
                Expr::conjunction(vec![same.negated(), holds], span)
            }
            Some(same) => Expr::disjunction(vec![same, holds], span),
        };
        let bound = |wanted| {
            Vec::from_iter(replicas.iter().filter(|(owner, _)| *owner == wanted).map(|(_, local)| *local))
        };
        let body = body
            .quantified(Quantifier::Exists, &bound(Owner::Bystander))
            .quantified(Quantifier::Forall, &bound(Owner::Every));
        Function {
            // The last module is the one that is sure to know both the state and the predicate.
            module: ModuleId(program.modules.len() as u32 - 1),
            attributes: Vec::new(),
            kind: FunctionKind::Hidden,
            type_params: Vec::new(),
            arity,
            result: add_local(&mut locals, "holds", Type::Bool),
            locals,
            requires: Vec::new(),
            ensures: Vec::new(),
            body: Body::Defined(body),
            is_program: false,
            ..model.clone()
        }
    }
}
