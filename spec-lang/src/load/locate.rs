//! Finding the module that a `use` names.

use std::path::{Path, PathBuf};
use std::rc::Rc;

use super::session::{File, Home, Session};
use crate::source::{self, Fault, did_you_mean};
use crate::syntax::ast;
use crate::{Error, standard};

/// A file, and the position of a module in it.
type Found = (Rc<File>, usize);

fn position(file: &File, name: &str) -> Option<usize> {
    file.syntax.modules.iter().position(|module| module.name.as_deref() == Some(name))
}

fn module_names(file: &File) -> Vec<&str> {
    file.syntax.modules.iter().filter_map(|module| module.name.as_deref()).collect()
}

fn choices(file: &File, wrong: &str) -> Option<String> {
    let names = module_names(file);
    let listing = (!names.is_empty()).then(|| format!("{} has {:.300}", file.name, names.join(", ")));
    did_you_mean(wrong, names).or(listing)
}

fn unsupported(path: &ast::Path) -> Fault {
    Fault::unsupported(path.span(), &format!("the module `{path}`"))
}

fn missing_file_help(folders: &[&str]) -> String {
    let known = standard::FILES.iter().map(|(stem, _)| *stem).chain(["crdts"]);
    did_you_mean(folders[0], known)
        .unwrap_or_else(|| format!("there is no file {}.mlw beside the spec", folders.join("/")))
}

impl Session<'_> {
    /// Tries the importing file, the library, the standard modules, and then the files beside the spec.
    pub(super) fn locate(&mut self, from: &Rc<File>, path: &ast::Path) -> Result<Found, Error> {
        let name = path.name.text.as_str();
        let folders: Vec<_> = path.modules.iter().map(|each| each.text.as_str()).collect();
        let unknown = Fault::new(path.span(), format!("unknown module `{path}`"));
        let fault = match folders[..] {
            [] => match position(from, name) {
                Some(index) => return Ok((from.clone(), index)),
                None => {
                    unknown.maybe_help(did_you_mean(name, module_names(from)).or(self.qualified_name(name)))
                }
            },
            ["crdts", ..] => {
                let key = [&folders[1..], &[name]].concat().join(".");
                if let Some(text) = self.loader.library_text(&key)? {
                    let file = self.file(Home::Library(key), &path.to_string(), || Ok(text))?;
                    let index = position(&file, name).unwrap_or(file.syntax.modules.len() - 1);
                    return Ok((file, index));
                }
                unknown.help(self.loader.library_help(&key))
            }
            [first, ..] => match standard::FILES.iter().find(|(stem, _)| [*stem] == folders[..]) {
                Some((stem, text)) => {
                    let file =
                        self.file(Home::Standard(stem), &format!("{stem}.mlw"), || Ok((*text).into()))?;
                    if let Some(index) = position(&file, name) {
                        return Ok((file, index));
                    }
                    let near = did_you_mean(name, module_names(&file));
                    if near.is_some() { unknown } else { unsupported(path) }.maybe_help(choices(&file, name))
                }
                None => match standard::unsupported_file(first) {
                    Some(cure) => unsupported(path).help(cure),
                    None => unknown.help(missing_file_help(&folders)),
                },
            },
        };
        self.beside(from, path, &folders)?.ok_or_else(|| self.error(fault))
    }

    /// How to write a module's name that lacks its file.
    fn qualified_name(&self, name: &str) -> Option<String> {
        let header = format!("module {name}\n");
        let standard = standard::FILES.iter().find(|(_, text)| text.contains(&header)).map(|(file, _)| *file);
        let file = standard.or(self.loader.library.contains_key(name).then_some("crdts"))?;
        Some(format!("did you mean `{file}.{name}`?"))
    }

    /// `use a.b.M` is module `M` of `a/b.mlw`, as in Why3, or else all of `a/b/M.mlw` or `a/b/m.mlw`.
    fn beside(&mut self, from: &File, path: &ast::Path, folders: &[&str]) -> Result<Option<Found>, Error> {
        let name = path.name.text.as_str();
        let own = Path::new(&from.name).parent().filter(|_| matches!(from.home, Home::Disk(_)));
        let bases: Vec<PathBuf> = own
            .iter()
            .flat_map(|own| [*own].into_iter().chain(self.folder.as_deref()))
            .map(Path::to_owned)
            .collect();
        let parent = folders.join("/");
        let within =
            |stem: &str| if folders.is_empty() { stem.to_owned() } else { format!("{parent}/{stem}") };
        let stems = [parent.clone(), within(name), within(&name.to_lowercase())];
        let mut candidates =
            bases.iter().flat_map(|base| stems.iter().map(move |stem| base.join(format!("{stem}.mlw"))));
        let Some(found) = candidates.find(|candidate| candidate.is_file()) else { return Ok(None) };
        let file = self.file(Home::disk(&found), &found.display().to_string(), || source::read(&found))?;
        let is_file_itself = file.syntax.modules.len() == 1
            && (file.syntax.modules[0].name.is_none()
                || found.file_stem().is_some_and(|stem| stem.eq_ignore_ascii_case(name)));
        match position(&file, name).or(is_file_itself.then_some(0)) {
            Some(index) => Ok(Some((file, index))),
            None => Err(self.error(
                Fault::new(path.span(), format!("{} has no module `{name}`", file.name))
                    .maybe_help(choices(&file, name)),
            )),
        }
    }
}
