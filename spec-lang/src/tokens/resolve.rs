//! A token file, read against an application.

use std::collections::{HashMap, HashSet};

use super::{TokenConflict, TokenDeclaration, TokenFile};
use crate::core::Type;
use crate::source::{Fallible, Fault, choices};
use crate::{Application, Error, Span, Value};

/// Which calls of an application's operations are never concurrent. By default, any two may be.
#[derive(Clone, Debug, Default)]
pub struct Tokens {
    file: TokenFile,
    /// By the positions of two operations in [`Application::operations`].
    exclusions: HashMap<(usize, usize), Vec<Exclusion>>,
}

/// One reason that a call of a first operation and a call of a second are never concurrent.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Exclusion {
    /// Its position in [`TokenFile::conflicts`].
    pub conflict: usize,
    /// That line, in [`TokenFile::sources`].
    pub span: Span,
    /// It applies when, for every pair, the first call's argument at one position equals the second
    /// call's at the other. With no pair, it always applies.
    pub arguments: Vec<(usize, usize)>,
}

/// The operation that takes a token, and the positions and types of the token's arguments.
struct Holder<'a> {
    operation: usize,
    arguments: Vec<(usize, &'a Type)>,
}

impl Tokens {
    /// Finds the operations and arguments that a file names.
    ///
    /// # Errors
    ///
    /// Fails if one is unknown, if conflicting tokens are for arguments of different types, or if what was
    /// added to the file in memory would not parse.
    pub fn new(file: &TokenFile, application: &Application) -> Result<Tokens, Error> {
        let exclusions = exclusions(file, application).map_err(|fault| fault.within(&file.sources))?;
        Ok(Tokens { file: file.clone(), exclusions })
    }

    /// The file that these were read from.
    pub fn file(&self) -> &TokenFile {
        &self.file
    }

    /// What keeps calls of two operations apart. For an operation with itself, both directions are listed.
    #[doc(hidden)]
    pub fn between(&self, first: usize, second: usize) -> Vec<Exclusion> {
        self.exclusions.get(&(first, second)).cloned().unwrap_or_default()
    }

    /// Whether two calls are never concurrent.
    #[doc(hidden)]
    pub fn conflict(&self, first: usize, first_args: &[Value], second: usize, second_args: &[Value]) -> bool {
        let same = |(left, right): &(usize, usize)| first_args.get(*left) == second_args.get(*right);
        self.exclusions
            .get(&(first, second))
            .is_some_and(|all| all.iter().any(|each| each.arguments.iter().all(same)))
    }

    /// The same tokens, read against another application; none if they do not fit it. Positions that
    /// were resolved for one application could exclude the wrong pairs of another.
    #[doc(hidden)]
    #[must_use]
    pub fn fitted_to(&self, application: &Application) -> Tokens {
        let kept: HashSet<_> = self.exclusions.values().flatten().map(|each| each.conflict).collect();
        let mut fitted = Tokens::new(&self.file, application).unwrap_or_default();
        fitted.exclusions.values_mut().for_each(|all| all.retain(|each| kept.contains(&each.conflict)));
        fitted
    }

    /// The same tokens as if one `conflicts` line were absent. The others keep their positions.
    #[doc(hidden)]
    #[must_use]
    pub fn without_conflict(&self, conflict: usize) -> Tokens {
        let mut rest = self.clone();
        rest.exclusions.values_mut().for_each(|all| all.retain(|each| each.conflict != conflict));
        rest
    }
}

fn exclusions(
    file: &TokenFile,
    application: &Application,
) -> Fallible<HashMap<(usize, usize), Vec<Exclusion>>> {
    file.validate()?;
    let holders = file.declarations.iter().map(|each| Ok((each.token.as_str(), holder(each, application)?)));
    let holders = holders.collect::<Fallible<HashMap<_, _>>>()?;
    let mut exclusions: HashMap<_, Vec<Exclusion>> = HashMap::new();
    for (conflict, line) in file.conflicts.iter().enumerate() {
        let (left, right) = (&holders[line.left.as_str()], &holders[line.right.as_str()]);
        check_types(line, left, right, application)?;
        for (first, second) in [(left, right), (right, left)] {
            let arguments =
                first.arguments.iter().zip(&second.arguments).map(|(one, other)| (one.0, other.0)).collect();
            let exclusion = Exclusion { conflict, span: line.span, arguments };
            let known = exclusions.entry((first.operation, second.operation)).or_default();
            if known.last() != Some(&exclusion) {
                known.push(exclusion);
            }
        }
    }
    Ok(exclusions)
}

fn holder<'a>(declaration: &TokenDeclaration, application: &'a Application) -> Fallible<Holder<'a>> {
    let (name, operations) = (&declaration.operation, application.operations());
    let Some(operation) = operations.iter().position(|operation| operation.name == *name) else {
        let is_helper = application
            .program()
            .functions
            .iter()
            .any(|each| each.name == *name && each.has_attribute("helper"));
        let fault = Fault::new(declaration.name_spans[0], format!("unknown operation `{name}`"));
        let names = operations.iter().map(|operation| operation.name.as_str());
        return Err(if is_helper {
            fault.help("it is marked `[@helper]`")
        } else {
            fault.help(choices(name, "operations", names))
        });
    };
    let params = &operations[operation].params;
    let argument =
        |(argument, span): (&String, &Span)| {
            let found =
                params.iter().enumerate().find(|(_, param)| param.name == *argument && argument != "_");
            found.map(|(position, param)| (position, &param.ty)).ok_or_else(|| {
                Fault::new(*span, format!("the operation `{name}` has no argument `{argument}`"))
                    .help(choices(argument, "arguments", params.iter().map(|param| param.name.as_str())))
            })
        };
    let arguments = declaration.arguments.iter().zip(&declaration.name_spans[1..]).map(argument);
    Ok(Holder { operation, arguments: arguments.collect::<Fallible<_>>()? })
}

fn check_types(
    line: &TokenConflict,
    left: &Holder,
    right: &Holder,
    application: &Application,
) -> Fallible<()> {
    let Some((first, second)) =
        left.arguments.iter().zip(&right.arguments).find(|(one, other)| one.1 != other.1)
    else {
        return Ok(());
    };
    let describe = |holder: &Holder, (position, ty): &(usize, &Type)| {
        let operation = &application.operations()[holder.operation];
        let ty = application.program().type_text(ty);
        format!("`{}` of `{}` has type `{ty}`", operation.params[*position].name, operation.name)
    };
    Err(Fault::new(
        line.span,
        format!("`{}` and `{}` are for arguments of different types", line.left, line.right),
    )
    .help(format!("{}, but {}", describe(left, first), describe(right, second))))
}
