//! Which of the state's fields each operation and each invariant clause can read or write.

use std::collections::{BTreeSet, HashMap};

use abelian_spec::core::{Body, Clause, Expr, ExprKind, FunctionId, Local, Place, Program, Shape, Type};
use abelian_spec::{Application, Value};

use super::PairCheck;
use crate::goal::{InvariantPart, Slice};

type Fields = BTreeSet<usize>;

#[derive(Clone, Debug, Default)]
struct Access {
    reads: Fields,
    writes: Fields,
}

struct Footprint {
    body: Access,
    /// What its `requires` read.
    guards: Fields,
    /// What it writes, and every field that shares an invariant clause with that.
    entangled: Fields,
    chooses: bool,
}

pub(super) struct Footprints {
    /// A state that is not a record counts as one field.
    field_count: usize,
    is_record: bool,
    invariant: Vec<(InvariantPart, Fields)>,
    operations: Vec<Footprint>,
}

impl Footprints {
    pub(super) fn new(application: &Application) -> Footprints {
        let (program, state) = (application.program(), application.state_type());
        let (fields, is_record) = match program.shape(state) {
            Shape::Struct(fields) => (fields, true),
            _ => (vec![state.clone()], false),
        };
        let mut scanner = Scanner { program, field_count: fields.len(), known: HashMap::new() };
        let mut invariant = Vec::new();
        for (index, clause) in program.own_invariants(state).0.iter().enumerate() {
            invariant
                .push((InvariantPart::Clause(index), scanner.function(clause.predicate, Local(0)).reads));
        }
        let guarded = (0..fields.len()).filter(|index| program.has_invariant(&fields[*index]));
        invariant.extend(guarded.map(|index| (InvariantPart::Field(index), Fields::from([index]))));

        let chooses = functions_that_choose(program);
        let footprint = |operation: &abelian_spec::Operation| {
            let (state, mut guards) = (Local(operation.state_param as u32), Access::default());
            scanner.clauses(&program[operation.function].requires, state, &mut guards);
            let body = scanner.function(operation.function, state);
            let shared =
                invariant.iter().map(|(_, reads)| reads).filter(|reads| !reads.is_disjoint(&body.writes));
            let entangled = shared.flatten().chain(&body.writes).copied().collect();
            Footprint {
                body,
                guards: guards.reads,
                entangled,
                chooses: chooses[operation.function.0 as usize],
            }
        };
        let operations = application.operations().iter().map(footprint).collect();
        Footprints { field_count: fields.len(), is_record, invariant, operations }
    }

    /// Whether the operation runs a `val` or an `any`.
    pub(super) fn chooses(&self, operation: usize) -> bool {
        self.operations[operation].chooses
    }

    /// Whether `writer` writes something that the `requires` of `other` read.
    pub(super) fn writes_guards_of(&self, writer: usize, other: usize) -> bool {
        !self.operations[writer].body.writes.is_disjoint(&self.operations[other].guards)
    }

    /// Whether the operation may write the part of the state that a path of positions leads to.
    pub(super) fn writes_within(&self, operation: usize, path: &[usize]) -> bool {
        !self.is_record
            || path.first().is_none_or(|field| self.operations[operation].body.writes.contains(field))
    }

    /// The parts of the invariant that read something that the operation writes; none are told
    /// apart in a state that is not a record.
    pub(super) fn at_risk(&self, operation: usize) -> Option<Vec<InvariantPart>> {
        let parts = self.parts_reading(&self.operations[operation].body.writes).map(|(part, _)| *part);
        self.is_record.then(|| parts.collect())
    }

    fn parts_reading<'s>(&'s self, fields: &'s Fields) -> impl Iterator<Item = &'s (InvariantPart, Fields)> {
        self.invariant.iter().filter(|(_, reads)| !reads.is_disjoint(fields))
    }

    /// Whether `writer` changes nothing on which a check of `other` depends.
    pub(super) fn leaves_alone(&self, writer: usize, other: usize, check: PairCheck) -> bool {
        let (writes, other) = (&self.operations[writer].body.writes, &self.operations[other]);
        let is_stability = check == PairCheck::Stable;
        writes.is_disjoint(&other.body.reads)
            && writes.is_disjoint(if is_stability { &other.entangled } else { &other.body.writes })
            // A contract is known to have one result only where its `requires` hold.
            && (writes.is_disjoint(&other.guards) || !(is_stability || other.chooses))
    }

    /// The part of the state that these operations bear on, unless that is all of it.
    pub(super) fn slice(&self, operations: &[usize], ty: &Type, base: Option<&Value>) -> Option<Slice> {
        let footprints = operations.iter().map(|index| &self.operations[*index]);
        let touched: Fields = footprints
            .flat_map(|each| [&each.body.reads, &each.body.writes, &each.guards])
            .flatten()
            .copied()
            .collect();
        let parts: Vec<_> = self.parts_reading(&touched).collect();
        let fields: Fields = parts.iter().flat_map(|(_, reads)| reads).chain(&touched).copied().collect();
        (self.is_record && fields.len() < self.field_count).then(|| Slice {
            ty: ty.clone(),
            parts: parts.iter().map(|(part, _)| *part).collect(),
            fields: fields.into_iter().collect(),
            base: base.cloned(),
        })
    }
}

/// For each function, whether it runs a `val` or an `any`. Callees come before their callers.
fn functions_that_choose(program: &Program) -> Vec<bool> {
    fn chooses(expr: &Expr, known: &[bool]) -> bool {
        match &expr.kind {
            ExprKind::Any(..) => true,
            ExprKind::Call { function, .. }
                if known.get(function.0 as usize).is_none_or(|callee| *callee) =>
            {
                true
            }
            _ => expr.children().into_iter().any(|child| chooses(child, known)),
        }
    }
    let mut known = Vec::new();
    for function in &program.functions {
        known.push(match &function.body {
            Body::Defined(body) => chooses(body, &known),
            Body::Abstract => false,
            Body::Contract(_) => true,
        });
    }
    known
}

/// Follows the state through calls. Any other use of it as a whole counts as a use of every field.
struct Scanner<'a> {
    program: &'a Program,
    field_count: usize,
    known: HashMap<(FunctionId, Local), Access>,
}

fn is_state(expr: &Expr, state: Local) -> bool {
    match &expr.kind {
        ExprKind::Local(local) => *local == state,
        ExprKind::Old(inner) => is_state(inner, state),
        _ => false,
    }
}

impl Scanner<'_> {
    /// What a function's body and `ensures` do with one parameter.
    fn function(&mut self, id: FunctionId, state: Local) -> Access {
        if let Some(known) = self.known.get(&(id, state)) {
            return known.clone();
        }
        let (function, mut access) = (&self.program[id], Access::default());
        self.clauses(&function.ensures, state, &mut access);
        match &function.body {
            Body::Defined(body) => self.scan(body, state, &mut access),
            Body::Abstract => access.reads.extend(0..self.field_count),
            Body::Contract(writes) => {
                writes.iter().for_each(|write| self.write(&write.place, state, &mut access))
            }
        }
        self.known.insert((id, state), access.clone());
        access
    }

    fn clauses(&mut self, clauses: &[Clause], state: Local, access: &mut Access) {
        clauses.iter().for_each(|clause| self.scan(&clause.formula, state, access));
    }

    fn write(&self, place: &Place, state: Local, access: &mut Access) {
        match place.fields.first() {
            _ if place.root != state => {}
            Some(field) => access.writes.extend([*field as usize]),
            None => access.writes.extend(0..self.field_count),
        }
    }

    fn scan(&mut self, expr: &Expr, state: Local, access: &mut Access) {
        match &expr.kind {
            ExprKind::Field(record, field) if is_state(record, state) => {
                return access.reads.extend([*field as usize]);
            }
            ExprKind::Local(local) if *local == state => access.reads.extend(0..self.field_count),
            ExprKind::Assign(place, _) => self.write(place, state, access),
            ExprKind::For { summary, .. } => self.scan(summary, state, access),
            ExprKind::Call { function, args, .. } => return self.call(*function, args, state, access),
            _ => {}
        }
        expr.children().into_iter().for_each(|child| self.scan(child, state, access));
    }

    fn call(&mut self, id: FunctionId, args: &[Expr], state: Local, access: &mut Access) {
        let function = &self.program[id];
        for (param, arg) in (0..).map(Local).zip(args) {
            if is_state(arg, state) {
                self.clauses(&function.requires, param, access);
                let inner = self.function(id, param);
                access.reads.extend(inner.reads);
                access.writes.extend(inner.writes);
                continue;
            }
            self.scan(arg, state, access);
            if let Some(place) = arg.as_place().filter(|_| function[param].mutated) {
                self.write(&place, state, access);
            }
        }
    }
}
