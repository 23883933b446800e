//! The report as one page, which needs no script and no other file.
//!
//! A cell of the matrix is a link to its panel, which the style sheet shows while it is the target.

mod markup;
mod panels;
mod timelines;

use std::collections::HashMap;

use itertools::Itertools;

use markup::{Html, html};

use super::mark::Mark;
use super::{PairReport, Report, counted};

const STYLE: &str = include_str!("style.css");
/// Nothing is fetched and nothing runs, whatever the spec holds.
const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'; img-src data:";

impl Report {
    /// One self-contained page: the conflict matrix, in which a cell opens its counterexamples as
    /// timelines, beside the failing clause and the fixes.
    pub fn to_html(&self) -> String {
        let (verdict, size) = (format!("{:?}", self.verdict), self.size());
        let panels = self.pairs.iter().enumerate().filter(|(_, pair)| !pair.holds());
        html!(
            "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
             <meta http-equiv=\"Content-Security-Policy\" content=\"{}\">\n\
             <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
             <link rel=\"icon\" href=\"data:,\">\n<title>{}: {}</title>\n<style>\n{}</style>\n</head>\n<body>\n\
             <header><h1>{}</h1><p><strong class=\"verdict {}\">{}</strong> {}; {}</p></header>\n\
             <main>\n{}<div class=\"columns\">\n<div class=\"overview\">\n{}{}</div>\n\
             <div class=\"panels\">\n{}{}</div>\n</div>\n</main>\n</body>\n</html>\n",
            POLICY,
            self.spec,
            verdict,
            Html::trusted(STYLE),
            self.spec,
            verdict.to_lowercase(),
            format!("{verdict}{}", self.proviso()),
            size,
            self.tally(),
            panels::of_spec_and_operations(self),
            self.matrix(),
            self.remarks(),
            panels.map(|(index, pair)| panels::of_pair(index, pair)).collect::<Html>(),
            self.contents(),
        )
        .into_string()
    }

    fn matrix(&self) -> Html {
        let names = self.operations.iter().map(|operation| operation.name.as_str()).collect_vec();
        let indices: HashMap<_, _> = self
            .pairs
            .iter()
            .enumerate()
            .map(|(index, pair)| ([&*pair.ops[0], &*pair.ops[1]], index))
            .collect();
        let rows = names.iter().map(|row| {
            let cells = names.iter().filter_map(|column| indices.get(&[*column, *row]));
            let cells: Html = cells.map(|index| cell(*index, &self.pairs[*index])).collect();
            html!("<tr><th scope=\"row\">{}</th>{}</tr>\n", row, cells)
        });
        let marks = self.pairs.iter().map(Mark::of).sorted().dedup();
        let legend = marks.map(|mark| {
            html!("<li><span class=\"{}\">{}</span> {}</li>", tone(mark), letter(mark), mark.meaning())
        });
        html!(
            "<h2>Concurrent pairs</h2>\n<div class=\"scroll\"><table class=\"matrix\">\n\
             <thead><tr><td></td>{}</tr></thead>\n<tbody>\n{}</tbody></table></div>\n<ul class=\"legend\">{}</ul>\n",
            names.iter().map(|name| html!("<th scope=\"col\"><span>{}</span></th>", name)).collect::<Html>(),
            rows.collect::<Html>(),
            legend.collect::<Html>(),
        )
    }

    /// What stands in the place of a panel until one is opened.
    fn contents(&self) -> Html {
        let open = self.pairs.iter().enumerate().filter(|(_, pair)| !pair.holds()).collect_vec();
        if open.is_empty() {
            return html!("<div class=\"contents\"><h2>No pair is in conflict</h2></div>\n");
        }
        let links = open
            .iter()
            .map(|(index, pair)| html!("<li><a href=\"#pair-{}\">{}</a></li>\n", index, describe(pair)));
        html!(
            "<div class=\"contents\"><h2>{} to look at</h2>\n\
             <p>Choose a cell to open it: click it, or reach it with Tab and press Enter.</p>\n<ul>{}</ul></div>\n",
            counted(open.len(), "pair"),
            links.collect::<Html>(),
        )
    }

    fn remarks(&self) -> Html {
        let slips = self.warnings.iter().map(|slip| {
            let help =
                slip.help.as_deref().map(|help| html!("<br>{}", Html::prose(help))).unwrap_or_default();
            html!("{} ({}:{}){}", Html::prose(&slip.message), slip.file, slip.line, help)
        });
        let warnings = self.unneeded_conflicts.iter().map(|conflict| {
            html!(
                "The proof does not need <code>{}</code> ({}:{}).",
                conflict.text,
                conflict.file,
                conflict.line
            )
        });
        let dependencies = (self.dependencies_by_operation().into_iter()).map(|(operation, earlier)| {
            html!("<code>{}</code> depends on <code>{}</code>", operation, earlier.join(", "))
        });
        let axioms = (self.axioms.iter()).map(|axiom| {
            html!(
                "<code>{}</code> ({}:{})",
                axiom.name.as_ref().unwrap_or(&axiom.text),
                axiom.file,
                axiom.line
            )
        });
        let notes = self.shipping().into_iter().chain(self.notes.iter().map(String::as_str)).map(Html::prose);
        Html::from_iter([
            list("What can go wrong", self.hazards().iter().map(|each| Html::prose(&each.to_string()))),
            list("Warnings", slips.chain(warnings)),
            list("Causal dependencies", dependencies),
            list("The proofs rest on these axioms", axioms),
            list("Notes", notes),
        ])
    }
}

/// Nothing, if there is no item.
fn list(heading: &str, items: impl Iterator<Item = Html>) -> Html {
    let items = items.map(|item| html!("<li>{}</li>\n", item)).collect_vec();
    if items.is_empty() {
        return Html::default();
    }
    html!("<h2>{}</h2>\n<ul class=\"remarks\">\n{}</ul>\n", heading, Html::from_iter(items))
}

fn cell(index: usize, pair: &PairReport) -> Html {
    let mark = Mark::of(pair);
    if pair.holds() {
        return html!("<td class=\"{}\" title=\"{}\">{}</td>", tone(mark), describe(pair), letter(mark));
    }
    html!(
        "<td class=\"{0}\"><a id=\"cell-{1}\" href=\"#pair-{1}\" title=\"{2}\" aria-label=\"{2}\">{3}</a></td>",
        tone(mark),
        index,
        describe(pair),
        letter(mark),
    )
}

fn describe(pair: &PairReport) -> String {
    let meaning = match Mark::of(pair) {
        Mark::Both => "diverges, and unstable",
        other => other.meaning(),
    };
    format!("{}: {meaning}", pair.ops.join(" and "))
}

fn letter(mark: Mark) -> char {
    if mark == Mark::Proved { '✓' } else { mark.letter() }
}

fn tone(mark: Mark) -> &'static str {
    match mark {
        Mark::Proved | Mark::ProvedWithTokens | Mark::Excluded => "proved",
        Mark::Diverges | Mark::Unstable | Mark::Both => "refuted",
        Mark::Unknown => "unknown",
    }
}
