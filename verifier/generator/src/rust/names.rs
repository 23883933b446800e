//! Rust names for the spec's.

use std::collections::{BTreeMap, HashSet};

use heck::{ToSnakeCase, ToUpperCamelCase};

use crate::ir::{Definition, Model, Op, Term, Ty};

const KEYWORDS: &str = "Self abstract as async await become box break const continue crate do dyn else enum extern \
    false final fn for gen if impl in let loop macro match mod move mut override priv pub ref return self static \
    struct super trait true try type typeof unsafe unsized use virtual where while yield";

/// The types and traits that a module declares or uses.
const TYPES: &str = "AddWinsSet Any Application BoundedCounter Box Call CallError Calls CausalRemoveWinsSet Change \
    ChangeId Client Clone Copy Counting Crdt Debug Default Deserialize Deserializer DisableWinsFlag Document Edit \
    Editor EnableWinsFlag Eq Err Error Escrow FiniteMap Fresh From GCounter GrowOnlySet Inspector Int Into \
    Iterator LwwRegister Map MapAccess MaxRegister MinRegister MvRegister None Ok Operations Option Options Ord Origin \
    PartialEq PartialOrd PnCounter Refusal RemoveWinsSet Replica ReplicaId Result Seq Serialize SerializeMap Service \
    Set Shipped Some State StateDiff StateEdit String Tag Tagged Tokens TotalMap Vec";

/// The functions that a module declares or uses, and the methods that a state or its editor has already.
const FUNCTIONS: &str = "apply as_ref borrow change_id check_depth chosen clamp clone clone_from cmp conflicts default deref \
    deserialize diff drop eq fmt forget ge gt into is_vacant issue le leads lt max merge min ne now observe origin partial_cmp \
    serialize show_fields show_value state to_owned token_key try_into update validate violation";

/// The methods that a replica or a service has already.
const METHODS: &str = "catch_up changes_since cheapest_since checked_update clear_waiting clone compact compact_to \
    default document fmt for_ordered_transport force_merge_fork id into issue join load log_size merge merge_fork \
    missing new prepare receive resume save save_in set_clock set_log_limit set_waiting_limit snapshot state \
    to_owned try_into try_update update version waiting with_id";

pub(crate) fn is_keyword(name: &str) -> bool {
    KEYWORDS.split(' ').any(|keyword| keyword == name)
}

/// Names that must differ from each other.
#[derive(Clone)]
pub(super) struct Scope(HashSet<String>);

impl Scope {
    pub(super) fn new(taken: &str) -> Scope {
        Scope(KEYWORDS.split(' ').chain(taken.split(' ')).map(str::to_owned).collect())
    }

    /// A new name for a function, a field or a variable.
    pub(super) fn lower(&mut self, words: &str) -> String {
        let name = ascii(words, "value").to_snake_case();
        let further = (2..).map(|number| format!("{name}_{number}"));
        let is_reserved = KEYWORDS
            .split(' ')
            .chain(METHODS.split(' '))
            .chain(FUNCTIONS.split(' '))
            .any(|word| word == name);
        self.first_free(
            [name.clone()].into_iter().chain(is_reserved.then(|| format!("{name}_"))).chain(further),
        )
    }

    /// A new name for a type or a variant.
    pub(super) fn upper(&mut self, words: &str) -> String {
        let name = ascii(words, "value").to_upper_camel_case();
        self.first_free([name.clone()].into_iter().chain((2..).map(|number| format!("{name}{number}"))))
    }

    fn first_free(&mut self, mut candidates: impl Iterator<Item = String>) -> String {
        candidates.find(|name| self.0.insert(name.clone())).unwrap_or_default()
    }

    pub(super) fn take(&mut self, name: &str) {
        self.0.insert(name.to_owned());
    }

    pub(super) fn release(&mut self, name: &str) {
        self.0.remove(name);
    }
}

/// The first ten words, in ASCII, after one more if they do not start with a letter.
fn ascii(words: &str, otherwise: &str) -> String {
    let words = words.replace('\'', "");
    let words = words.split(|letter: char| !letter.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
    let words = words.take(10).collect::<Vec<_>>().join(" ");
    if words.starts_with(|letter: char| letter.is_ascii_alphabetic()) {
        words
    } else {
        format!("{otherwise} {words}")
    }
}

pub(super) struct Names {
    pub(super) types: Vec<String>,
    /// The fields or the variants of each type.
    pub(super) members: Vec<Vec<String>>,
    /// Every function that the module runs.
    pub(super) functions: BTreeMap<usize, String>,
    pub(super) operations: Vec<OperationNames>,
    /// The constant that names the places of each text, list and tree.
    pub(super) places: BTreeMap<usize, String>,
    /// What a variable may not be called.
    pub(super) taken: Scope,
}

pub(super) struct OperationNames {
    pub(super) variant: String,
    pub(super) method: String,
    /// The function that checks the guards and makes the change.
    pub(super) perform: String,
    /// The method that runs the body, where calls are shipped.
    pub(super) apply: String,
    pub(super) params: Vec<String>,
    pub(super) refusals: Vec<String>,
}

impl Names {
    pub(super) fn new(model: &Model) -> Names {
        let (ir, mut type_names) = (&model.ir, Scope::new(TYPES));
        let mut method_names = Scope::new(FUNCTIONS);
        let (mut places, mut constants) = (BTreeMap::new(), Scope::new(""));
        for (id, library) in ir.libraries.iter().enumerate() {
            if let Some((path, _)) = &library.places {
                type_names.0.extend([library.rust_name(), "Places"].map(str::to_owned));
                places.insert(id, constants.lower(&format!("places of {path}")).to_uppercase());
            }
        }
        let (mut types, mut members) = (Vec::new(), Vec::new());
        for (id, named) in ir.named.iter().enumerate() {
            let is_state = model.state == Ty::Named(id);
            let name = if is_state { "State".to_owned() } else { type_names.upper(&named.name) };
            if named.is_crdt {
                type_names.0.extend([format!("{name}Edit"), format!("{name}Diff")]);
            }
            // A field of a state is a method too.
            let mut own = Scope::new(if named.is_crdt { FUNCTIONS } else { "" });
            let scope = if is_state { &mut method_names } else { &mut own };
            members.push(match &named.definition {
                Definition::Record(fields) => fields.iter().map(|field| scope.lower(&field.name)).collect(),
                Definition::Variant(variants) => variants.iter().map(|(name, _)| scope.upper(name)).collect(),
            });
            types.push(name);
        }
        let mut taken = Scope::new("origin state");
        let mut functions = BTreeMap::new();
        for id in functions_in_use(model) {
            let name = method_names.lower(&ir.functions[id].name);
            if super::functions::state_position(model, id).is_none() {
                taken.0.insert(name.clone());
            }
            functions.insert(id, name);
        }
        taken.0.extend(["check_depth", "chosen", "leads", "token_key", "update"].map(str::to_owned));
        let (mut variants, mut methods, mut refusals) =
            (Scope::new(""), Scope::new(METHODS), Scope::new("Failed"));
        let mut operations = Vec::new();
        for operation in &model.operations {
            let (name, mut params) = (&operation.name, taken.clone());
            params.take("replica");
            operations.push(OperationNames {
                variant: variants.upper(name),
                method: methods.lower(name),
                perform: method_names.lower(&format!("perform {name}")),
                apply: method_names.lower(&format!("apply {name}")),
                params: operation.params.iter().map(|param| params.lower(&ir[*param].name)).collect(),
                refusals: operation
                    .guards
                    .iter()
                    .map(|guard| refusals.upper(&format!("{name} {}", guard.name)))
                    .collect(),
            });
        }
        Names { types, members, functions, operations, places, taken }
    }

    /// Every name that is not a type's: such a one may be that of an import, too.
    pub(super) fn of_members(&self) -> impl Iterator<Item = &String> {
        let operations =
            self.operations.iter().flat_map(|names| [&names.variant].into_iter().chain(&names.refusals));
        self.members.iter().flatten().chain(operations)
    }
}

/// The reads first, so that they keep their names.
fn functions_in_use(model: &Model) -> Vec<usize> {
    let mut found: Vec<usize> = model.reads.iter().copied().chain(model.state_eq).collect();
    let add_callees = |term: &Term, found: &mut Vec<usize>| {
        term.walk(&mut |part| match part.op {
            Op::Call(id) if !found.contains(&id) => found.push(id),
            _ => {}
        });
    };
    let guards =
        model.operations.iter().flat_map(|operation| &operation.guards).map(|guard| &guard.condition);
    let bodies = model.operations.iter().map(|operation| &operation.body);
    let clauses = model.invariant.iter().map(|(_, clause)| clause);
    guards.chain(bodies).chain(clauses).chain(&model.initial).for_each(|term| add_callees(term, &mut found));
    let mut next = 0;
    while let Some(id) = found.get(next).copied() {
        model.ir.functions[id].runnable.iter().for_each(|body| add_callees(body, &mut found));
        next += 1;
    }
    found
}
