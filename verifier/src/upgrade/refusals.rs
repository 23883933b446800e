//! Upgrades that old or new programs could not run, whatever is proved of them.

use abelian_spec::{Application, Error, Operation, Tokens, Versions};

use crate::lints::is_all_crdts;
use crate::obligations::Rule;

fn ships_effects(application: &Application) -> bool {
    is_all_crdts(application.program(), application.state_type())
        && application.operations().iter().all(|operation| operation.ships_effects)
}

pub(super) fn check(old: &Application, old_tokens: &Tokens, versions: &Versions) -> Result<(), Error> {
    let (new, rule) = (&versions.new, Rule::new(&versions.new));
    let program = new.program();
    let refuse = |operation: &Operation, fault: &str, cure: &str| {
        let message = format!("`{}` {fault}", operation.name);
        Err(program.sources.error(program[operation.function].span, message).with_help(cure))
    };
    let ships_calls = !ships_effects(old);
    if ships_calls == ships_effects(new) {
        let span = program
            .types
            .iter()
            .rfind(|it| it.attributes.iter().any(|mark| mark == "state"))
            .map(|it| it.span);
        let error =
            program.sources.error(span.unwrap_or_default(), "one version ships effects, and the other calls");
        return Err(error.with_help("neither reads the other's changes, so found a new document"));
    }
    for before in &versions.old {
        let keep = "calls are shipped, and each program applies a call with its own body: keep this one, and add another";
        let Some(index) = before.successor else {
            if ships_calls {
                return refuse(&before.operation, "is gone, and the log may hold calls of it", keep);
            }
            continue;
        };
        let now = &new.operations()[index];
        if ships_calls && !before.keeps_body {
            return refuse(now, "has other arguments or another body than in the old version", keep);
        }
        if versions.new_fields.iter().any(|field| rule.writes_field(index, *field)) {
            let cure =
                "it runs beside old programs, which cannot read that: write the field in a new operation";
            return refuse(now, "is in the old version, and now writes a new field", cure);
        }
        let declared = old_tokens.file().declarations().iter().filter(|token| token.operation == now.name);
        let type_in = |operation: &Operation, name: &str| {
            operation.params.iter().find(|param| param.name == name).map(|param| param.ty.clone())
        };
        let mut arguments = declared.flat_map(|token| &token.arguments);
        if let Some(name) = arguments.find(|name| type_in(now, name) != type_in(&before.operation, name)) {
            let cure =
                "until the switch its calls take the old tokens too, so keep that argument and its type";
            return refuse(
                now,
                &format!("no longer has the argument `{name}` that an old token is for"),
                cure,
            );
        }
    }
    Ok(())
}
