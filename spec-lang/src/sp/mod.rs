//! Strongest postconditions, written as `val` declarations.

mod names;

use names::SpecNames;

use crate::core::{Builtin, Expr, ExprKind, Function, Local, Program, Quantifier, Type};
use crate::load::on_large_stack;
use crate::print::Printer;
use crate::source::{Fallible, choices};
use crate::symbolic::{Executor, FactKind, Purpose, either, negation};
use crate::{Application, Error, Operation};

impl Application {
    /// A `val` for one operation, or for each, that says all that its body does: with its `requires`,
    /// what it `writes`, and its strongest `ensures`. It can stand in the operation's place.
    ///
    /// Each origin value becomes one more argument, of which the `val` cannot say that it is a fresh tag
    /// or the issuing replica.
    ///
    /// # Errors
    ///
    /// Fails if there is no such operation, or if a body takes too many steps to summarise.
    ///
    /// # Examples
    ///
    /// ```
    /// use abelian_spec::{Application, Loader};
    ///
    /// let spec = "
    ///     type state [@state] = { mutable total : int }
    ///     let pay (fee : int) (s : state) = s.total <- s.total - fee; s.total <- s.total - fee";
    /// let bank = Application::new(Loader::new().load_text("bank.mlw", spec)?)?;
    /// let contract = bank.strongest_postconditions(Some("pay"))?;
    /// assert!(contract.contains("ensures  { s.total = (old s).total - 2 * fee }"));
    /// # Ok::<(), abelian_spec::Error>(())
    /// ```
    pub fn strongest_postconditions(&self, operation: Option<&str>) -> Result<String, Error> {
        let all = self.operations();
        let wanted: Vec<_> =
            all.iter().filter(|each| operation.is_none_or(|name| each.name == name)).collect();
        if let (Some(name), []) = (operation, &wanted[..]) {
            let help = choices(name, "operations", all.iter().map(|each| each.name.as_str()));
            return Err(Error::without_location(format!("unknown operation `{name}`")).with_help(help));
        }
        let program = self.program();
        on_large_stack(|| {
            let contracts: Fallible<Vec<_>> =
                wanted.iter().map(|operation| contract(program, operation)).collect();
            Ok(contracts.map_err(|fault| fault.within(&program.sources))?.join("\n"))
        })
    }
}

/// What an operation's `val` says beyond its own `requires`.
struct Contract {
    /// What the origin values are.
    at_origin: Vec<Expr>,
    writes: Vec<Expr>,
    ensures: Vec<Expr>,
    result: Local,
    /// Whether a chosen value with records in it is left under `exists`, which keeps to valid ones.
    narrows_a_choice: bool,
}

fn contract(program: &Program, operation: &Operation) -> Fallible<String> {
    let function = &program[operation.function];
    let mut names = SpecNames::new(program, operation.function);
    let can_name = |id| names.can_name(id);
    let mut executor = Executor::new(program, Purpose::Reading(&can_name), Vec::new());
    let contract = derive(&mut executor, operation)?;
    let Executor { locals, shipped, .. } = executor;

    let mut printer = Printer::new(program, &mut names, &locals);
    let mut params: Vec<_> = (0..function.arity as u32).map(Local).collect();
    params.iter().for_each(|local| printer.bind_as(*local, &function[*local].name));
    printer.bind_as(contract.result, "result");
    let mut text = String::new();
    for each in &shipped {
        let name = printer.bind(each.local);
        text += &format!("(* `{name}` is {}. *)\n", describe(each.primitive));
        if program.has_invariant(&locals[each.local.0 as usize].ty) {
            text += &format!("(* Unlike the body, this assumes that the records in `{name}` are valid. *)\n");
        }
    }
    if contract.narrows_a_choice {
        text += "(* Unlike the body, this assumes that the records which it chooses are valid. *)\n";
    }
    params.splice(operation.state_param..operation.state_param, shipped.iter().map(|each| each.local));
    let param = |local: &Local| {
        let declared = &locals[local.0 as usize];
        if declared.name == "_" && declared.ty == Type::unit() {
            " ()".to_owned()
        } else {
            format!(" {}", printer.typed(*local))
        }
    };
    let params: String = params.iter().map(param).collect();
    text +=
        &format!("val {}{params} : {}\n", function.name, printer.ty(&locals[contract.result.0 as usize].ty));
    Ok(text + &clauses(&mut printer, program, function, &contract))
}

fn describe(primitive: Option<Builtin>) -> &'static str {
    match primitive {
        Some(Builtin::FreshTag) => "a fresh tag, drawn by the issuing replica",
        Some(Builtin::SelfReplica) => "the issuing replica",
        Some(_) => "the issuing replica's clock",
        None => "computed by the issuing replica, and shipped with the call",
    }
}

fn clauses(printer: &mut Printer, program: &Program, function: &Function, contract: &Contract) -> String {
    let mut text = String::new();
    for clause in &function.requires {
        text += &format!("  requires {{ {} }}\n", program.sources.text(clause.span));
    }
    for formula in &contract.at_origin {
        text += &printer.line("  requires { [@origin] ", formula, " }");
    }
    let places: Vec<_> =
        contract.writes.iter().map(|place| printer.line(" ", place, "").trim_end().to_owned()).collect();
    text += &format!("  writes   {{{} }}\n", places.join(","));
    for formula in &contract.ensures {
        text += &printer.line("  ensures  { ", formula, " }");
    }
    text
}

fn derive(executor: &mut Executor, operation: &Operation) -> Fallible<Contract> {
    let function = &executor.program[operation.function];
    let (run, span) = (executor.run(operation.function, &operation.type_args, false)?, function.span);
    let mut changes = Vec::new();
    for (index, value) in (0..).zip(run.finals).filter(|(index, _)| function[Local(*index)].mutated) {
        let param = Expr::local(Local(index), value.ty.clone(), span);
        changed_parts(executor, param.clone(), param.on_entry(), value, &mut changes);
    }
    let writes = changes.iter().map(|(place, _)| place.clone()).collect();
    let (result, read) = executor.fresh("result", run.result.ty.clone(), span);
    if read.ty != Type::unit() {
        changes.push((read, run.result));
    }
    let mut ensures = Vec::new();
    for (place, value) in changes {
        ensures.extend(equations(executor, place, value)?);
    }
    ensures.extend(executor.known(&FactKind::Chosen));
    let ensures = executor.exists(&executor.chosen.clone(), ensures, span)?;
    let mut narrowed = executor.chosen.clone();
    narrowed.retain(|local| executor.program.has_invariant(&executor.locals[local.0 as usize].ty));
    let narrows_a_choice = ensures.iter().any(|formula| formula.mentions(&narrowed));
    let mut at_origin = executor.origin_equations(span)?;
    // The `requires` are printed as they stand, so they must mean the same replica as the argument.
    let issuer = executor.shipped.iter().find(|each| each.primitive == Some(Builtin::SelfReplica));
    at_origin.extend(issuer.filter(|_| function.guards_its_issuer()).map(|issuer| {
        executor.local(issuer.local, span).equals(Expr::builtin(
            Builtin::SelfReplica,
            Vec::new(),
            Type::Replica,
            span,
        ))
    }));
    Ok(Contract { at_origin, writes, ensures, result, narrows_a_choice })
}

/// The smallest places that can be written and that hold all of a change, each with its new value.
/// Fails, and adds nothing, if there are none.
fn changed_parts(
    executor: &Executor,
    place: Expr,
    before: Expr,
    after: Expr,
    changes: &mut Vec<(Expr, Expr)>,
) -> bool {
    if after.is_same(&before) {
        return true;
    }
    let Type::Named(id, _) = place.ty else {
        let is_array = matches!(place.ty, Type::Array(_));
        changes.extend(is_array.then_some((place, after)));
        return is_array;
    };
    let (start, fields) = (changes.len(), executor.program.fields(id));
    let [places, befores, afters] = [place, before, after].map(|whole| executor.parts(whole));
    for (((field, place), before), after) in fields.iter().zip(places).zip(befores).zip(afters) {
        let may_split = !field.mutable || matches!(after.kind, ExprKind::Struct(_)) || after.is_same(&before);
        if may_split && changed_parts(executor, place.clone(), before, after.clone(), changes) {
            continue;
        }
        if !field.mutable {
            changes.truncate(start);
            return false;
        }
        changes.push((place, after));
    }
    !fields.is_empty()
}

/// That a place has a value. Why3 cannot write an array that a loop has made, so that is given by element.
fn equations(executor: &mut Executor, place: Expr, value: Expr) -> Fallible<Vec<Expr>> {
    let (value, span) = (executor.close(value), place.span);
    let made = value
        .operands_of(Builtin::SeqCreate)
        .filter(|made| made[0].operands_of(Builtin::SeqLength).is_some());
    let (Type::Array(element), Some([length, contents])) = (&place.ty, made) else {
        return Ok(executor.equations(place, value));
    };
    let (local, index) = executor.fresh("i", Type::Int, span);
    let entry = Expr::builtin(Builtin::SeqGet, vec![place.clone(), index.clone()], (**element).clone(), span);
    let equation = entry.equals(executor.apply(contents, &index, (**element).clone())?);
    let each =
        either(negation(index.lies_below(length.clone())), equation).quantified(Quantifier::Forall, &[local]);
    let same_length = Expr::builtin(Builtin::SeqLength, vec![place], Type::Int, span).equals(length.clone());
    Ok(vec![same_length, each])
}
