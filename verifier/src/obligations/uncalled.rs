//! What a spec claims in places that no operation runs. No proof rests on it, but it may be false.

use abelian_spec::Checks;
use abelian_spec::core::{Body, Expr, ExprKind, Function, FunctionId, ModuleOrigin, Type, TypeId};

use super::{Group, Rule, by_clause};

impl Rule<'_> {
    /// The `by` clauses of the types other than the state, and the `ensures` of the functions that no
    /// operation calls. Only the user's own count, and of those the ones that are `wanted`.
    pub(crate) fn uncalled(&self, wanted: impl Fn(&Function) -> bool) -> Vec<Group> {
        let (program, is_run) = (self.program, self.functions_that_run());
        let is_left = |id: FunctionId| {
            let origin = program[program[id].module].origin;
            matches!(origin, ModuleOrigin::Root | ModuleOrigin::Imported)
                && !is_run[id.0 as usize]
                && wanted(&program[id])
        };
        let types = (0..).map(TypeId).zip(&program.types).filter(|(_, ty)| ty.witness.is_some_and(is_left));
        let by_clauses = types.filter_map(|(id, ty)| {
            let subject = format!("the `by` clause of {}", ty.name);
            self.valid_by_clause(&subject, &Type::Named(id, rigid(&ty.type_params).into()))
        });
        let functions = (0..).map(FunctionId).zip(&program.functions).filter(|(id, function)| {
            !function.ensures.is_empty() && matches!(function.body, Body::Defined(_)) && is_left(*id)
        });
        by_clauses.chain(functions.map(|(id, _)| self.contract(id))).collect()
    }

    /// On any valid arguments that meet its `requires`.
    fn contract(&self, id: FunctionId) -> Group {
        let function = &self.program[id];
        let mut obligation = self.obligation(format!("{} meets its contract", function.name));
        let (type_args, mut args) = (rigid(&function.type_params), Vec::new());
        for param in function.params() {
            let arg = obligation.goal.valid_input(&param.ty.substitute(&type_args));
            obligation.story.values.extend((param.ty != Type::unit()).then(|| (param.name.clone(), arg)));
            args.push(arg);
        }
        let result = obligation.goal.run(self.program, id, &type_args, &args, None, Checks::On);
        obligation.story.complaints.push((result, format!("a check fails while `{}` runs", function.name)));
        obligation.with_results()
    }

    /// For each function, whether an operation or the initial state runs it with its checks.
    fn functions_that_run(&self) -> Vec<bool> {
        let mut is_run = vec![false; self.program.functions.len()];
        let operations = self.application.operations().iter().map(|operation| operation.function);
        let initial = by_clause(self.program, self.application.state_type()).map(|(function, _)| function);
        operations.chain(initial).for_each(|id| is_run[id.0 as usize] = true);
        // Callers come after their callees.
        for (index, function) in self.program.functions.iter().enumerate().rev() {
            if let (true, Body::Defined(body)) = (is_run[index], &function.body) {
                mark_callees(body, &mut is_run);
            }
        }
        is_run
    }
}

fn mark_callees(expr: &Expr, is_run: &mut [bool]) {
    match &expr.kind {
        ExprKind::Lambda(..) | ExprKind::Quantified(..) | ExprKind::Assert(_) | ExprKind::Any(..) => return,
        ExprKind::Call { function, checked: true, .. } => is_run[function.0 as usize] = true,
        _ => {}
    }
    expr.children().into_iter().for_each(|child| mark_callees(child, is_run));
}

/// Types of which nothing is known, one for each type parameter.
fn rigid(parameters: &[String]) -> Vec<Type> {
    parameters.iter().map(|name| Type::Rigid(name.as_str().into())).collect()
}
