//! The facts that a state's fields suggest, as text.
//!
//! A guess need not be true, or even well formed: it is loaded and proved before anything is said of it.

use abelian_spec::Application;
use abelian_spec::core::{Body, Builtin, Expr, ExprKind, ModuleOrigin, Program, Shape, Type};
use itertools::Itertools;

/// More would cost more than the advice is worth.
const MOST_GUESSES: usize = 8;

/// A fact to try.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Guess {
    pub(super) name: String,
    /// Its declaration, line by line.
    pub(super) lines: [String; 2],
}

/// A way from the state to one of its parts.
#[derive(Clone, Default)]
struct Path {
    /// Such as `.seen[k0]`.
    text: String,
    /// The last field on it.
    field: String,
    /// The keys on it, for each of which the fact is to hold.
    keys: Vec<String>,
    /// Whether one key is `me`.
    is_mine: bool,
}

struct Guesser<'a> {
    program: &'a Program,
    state: String,
    found: Vec<Guess>,
}

/// Whether the spec's own text uses `self ()`. If not, no replica's state differs in kind from another's.
fn names_its_issuer(program: &Program) -> bool {
    fn names_it(expr: &Expr) -> bool {
        matches!(expr.kind, ExprKind::Builtin(Builtin::SelfReplica, _))
            || expr.children().into_iter().any(names_it)
    }
    let mut own = program.functions.iter().filter(|function| is_users(program[function.module].origin));
    own.any(|function| {
        function.guards_its_issuer() || matches!(&function.body, Body::Defined(body) if names_it(body))
    })
}

fn is_users(origin: ModuleOrigin) -> bool {
    matches!(origin, ModuleOrigin::Root | ModuleOrigin::Imported)
}

pub(super) fn of(application: &Application) -> Vec<Guess> {
    let (program, state) = (application.program(), application.state_type());
    let mut guesser = Guesser { program, state: program.type_text(state), found: Vec::new() };
    if names_its_issuer(program) {
        guesser.visit(state, &Path::default());
    }
    guesser.found.into_iter().unique_by(|guess| guess.name.clone()).take(MOST_GUESSES).collect()
}

impl Path {
    /// Names a key of the type. The first replica in a path is `me`.
    fn key(&mut self, ty: &Type) -> String {
        match ty {
            Type::Replica if !self.is_mine => {
                self.is_mine = true;
                "me".to_owned()
            }
            Type::Tuple(parts) => format!("({})", parts.iter().map(|part| self.key(part)).join(", ")),
            _ => {
                self.keys.push(format!("k{}", self.keys.len()));
                self.keys[self.keys.len() - 1].clone()
            }
        }
    }
}

impl Guesser<'_> {
    fn visit(&mut self, ty: &Type, path: &Path) {
        let Path { text, field, is_mine, .. } = path;
        if let (Some([me, you]), false) = (self.as_replica(ty), is_mine) {
            let body = format!("not (mine{text} = {me} /\\ theirs{text} = {you})");
            return self.add(format!("one_replica_is_{field}"), true, path, body);
        }
        match self.program.shape(ty) {
            Shape::Ordered if *ty == Type::Int && *is_mine => {
                self.add(
                    format!("no_one_is_ahead_of_my_{field}"),
                    false,
                    path,
                    format!("theirs{text} <= mine{text}"),
                );
            }
            Shape::Map(key, value) => {
                let mut inner = path.clone();
                let key = inner.key(&key);
                self.visit(&value, &Path { text: format!("{text}[{key}]"), ..inner });
            }
            Shape::Fmap(Type::Replica, Type::Int) if !is_mine => {
                let body = format!(
                    "mem me theirs{text} -> mem me mine{text} /\\ find me theirs{text} <= find me mine{text}"
                );
                self.add(format!("no_one_is_ahead_of_my_{field}"), false, path, body);
            }
            Shape::Set(element) if !is_mine => {
                for (name, _) in self.fields(&element).into_iter().filter(|(_, ty)| *ty == Type::Replica) {
                    let body = format!("forall x. mem x theirs{text} /\\ x.{name} = me -> mem x mine{text}");
                    self.add(format!("i_have_all_my_{field}"), false, path, body);
                }
            }
            _ => self.visit_record(ty, path),
        }
    }

    fn visit_record(&mut self, ty: &Type, path: &Path) {
        let (fields, text) = (self.fields(ty), &path.text);
        for (name, ty) in &fields {
            self.visit(ty, &Path { text: format!("{text}.{name}"), field: name.clone(), ..path.clone() });
        }
        // A replica beside a number may be the author and the time of a write.
        let times = fields.iter().filter(|(_, ty)| *ty == Type::Int && !path.is_mine);
        for ((author, ty), (time, _)) in fields.iter().cartesian_product(times) {
            if let Some([me, _]) = self.as_replica(ty) {
                let body =
                    format!("theirs{text}.{author} = {me} -> theirs{text}.{time} <= mine{text}.{time}");
                self.add(format!("no_{time}_of_mine_is_ahead_of_me"), false, path, body);
            }
        }
    }

    /// The fields of one of the spec's own records.
    fn fields(&self, ty: &Type) -> Vec<(String, Type)> {
        let is_own =
            matches!(ty, Type::Named(id, _) if is_users(self.program[self.program[*id].module].origin));
        let names = self.program.field_names(ty).filter(|_| is_own).unwrap_or_default();
        names.into_iter().map(str::to_owned).zip(self.program.shape(ty).parts()).collect()
    }

    /// The values of a type that stand for `me` and for `you`.
    fn as_replica(&self, ty: &Type) -> Option<[&'static str; 2]> {
        match ty {
            Type::Replica => Some(["me", "you"]),
            Type::Named(id, inner) if self.program[*id].name == "option" && inner[..] == [Type::Replica] => {
                Some(["Some me", "Some you"])
            }
            _ => None,
        }
    }

    fn add(&mut self, name: String, names_both: bool, path: &Path, body: String) {
        let state = &self.state;
        let states = match names_both {
            true => format!("(mine : {state}) (you : replica) (theirs : {state})"),
            false => format!("(mine theirs : {state})"),
        };
        let keys =
            if path.keys.is_empty() { String::new() } else { format!("forall {}. ", path.keys.join(" ")) };
        let lines =
            [format!("predicate {name} [@between] (me : replica) {states} ="), format!("  {keys}{body}")];
        self.found.push(Guess { name, lines });
    }
}
