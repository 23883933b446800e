//! Showing a CRDT by what it reads, as `{1, 2}`, and not by the tags and tombstones that it keeps.
//!
//! A module says how, by marking a function of its type `[@show]`. Several modules may give their own
//! meaning to one type, so the modules that a field's type was written with choose among them.

use super::Interpreter;
use crate::Value;
use crate::core::{ExprKind, FunctionId, ModuleId, ModuleOrigin, Shape, Type, TypeId};

/// Writes the values of one program.
pub struct Readings<'a> {
    interpreter: Interpreter<'a>,
    /// The functions that are marked `[@show]`.
    shows: Vec<FunctionId>,
    /// The types whose insides the user's own text speaks of. What they read would not explain it.
    opened: Vec<TypeId>,
}

impl<'a> Readings<'a> {
    /// The interpreter computes the reads.
    pub fn new(interpreter: Interpreter<'a>) -> Readings<'a> {
        let program = interpreter.program;
        let shows = program.function_ids().filter(|id| program[*id].has_attribute("show")).collect();
        let is_library = |module: ModuleId| program[module].origin == ModuleOrigin::Library;
        let mut opened = Vec::new();
        for expr in program
            .functions
            .iter()
            .filter(|each| !is_library(each.module))
            .flat_map(|each| each.expressions())
        {
            expr.walk(&mut |part| {
                let looked_into = match &part.kind {
                    ExprKind::Field(record, _) => std::slice::from_ref(&**record),
                    ExprKind::Call { function, args, .. }
                        if program[*function].has_attribute("show:insides") =>
                    {
                        args
                    }
                    _ => &[],
                };
                let types = looked_into.iter().filter_map(|each| declaration(&each.ty));
                opened.extend(types.filter(|id| is_library(program[*id].module)));
            });
        }
        Readings { interpreter, shows, opened }
    }

    /// The n-th field of a record, as it reads.
    pub fn field(&self, record: &Type, index: usize, value: &Value) -> String {
        let program = self.interpreter.program;
        let field = declaration(record).and_then(|id| program.fields(id).get(index));
        let modules = field.map_or(&[][..], |field| &field.modules);
        self.text(value, &program.shape(record).parts().swap_remove(index), modules)
    }

    /// Whether a type holds one whose insides the spec speaks of, and which is therefore shown whole.
    pub fn has_opened(&self, ty: &Type) -> bool {
        self.interpreter
            .program
            .type_contains(ty, &|part| declaration(part).is_some_and(|id| self.opened.contains(&id)))
    }

    /// `modules` are those that the type was written with, outermost first.
    fn text(&self, value: &Value, ty: &Type, modules: &[ModuleId]) -> String {
        let program = self.interpreter.program;
        if let Some((read, ty, inner)) = self.read(value, ty, modules) {
            return self.text(&read, &ty, inner);
        }
        if let (Some(names), Some(values)) = (program.field_names(ty), value.fields()) {
            let fields = names.iter().zip(values).enumerate();
            let fields =
                fields.map(|(index, (name, value))| format!("{name} = {}", self.field(ty, index, value)));
            return format!("{{ {} }}", fields.collect::<Vec<_>>().join("; "));
        }
        // Of several parts, it is not known which was written with which module.
        let modules = match program.shape(ty) {
            Shape::Struct(_) => &[],
            Shape::Variant(constructors) if constructors.concat().len() > 1 => &[],
            _ => modules,
        };
        value.text_by(program, ty, &|part, ty| self.text(part, ty, modules))
    }

    /// What a value reads, with its type and the modules that are left for the values inside it.
    fn read<'m>(
        &self,
        value: &Value,
        ty: &Type,
        modules: &'m [ModuleId],
    ) -> Option<(Value, Type, &'m [ModuleId])> {
        let program = self.interpreter.program;
        declaration(ty).filter(|id| !self.opened.contains(id))?;
        modules.iter().enumerate().find_map(|(at, module)| {
            self.shows.iter().filter(|show| program[**show].module == *module).find_map(|show| {
                let type_args = program.instantiate(*show, std::slice::from_ref(ty))?;
                let read = self.interpreter.call(*show, &type_args, std::slice::from_ref(value)).ok()?;
                Some((read, program[*show].result_type().substitute(&type_args), &modules[at + 1..]))
            })
        })
    }
}

fn declaration(ty: &Type) -> Option<TypeId> {
    if let Type::Named(id, _) = ty { Some(*id) } else { None }
}
