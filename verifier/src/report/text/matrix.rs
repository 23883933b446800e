//! The conflict matrix, for a terminal.

use std::collections::HashMap;

use anstyle::Style;
use itertools::Itertools;

use super::page::{BAD, DIM, DOUBT, GOOD, Page};
use crate::report::Report;
use crate::report::mark::Mark;

/// Longer names are cut, to leave room for the columns.
const NAME_WIDTH: usize = 28;

fn style(mark: Mark) -> Style {
    match mark {
        Mark::Proved | Mark::ProvedWithTokens => GOOD,
        Mark::Excluded => DIM,
        Mark::Diverges | Mark::Unstable | Mark::Both => BAD,
        Mark::Unknown => DOUBT,
    }
}

/// The lower triangle. If it is too wide it comes in bands, without the rows that are all proved.
pub(super) fn write(page: &mut Page, report: &Report) {
    let names = report.operations.iter().map(|operation| operation.name.as_str()).collect_vec();
    let marks: HashMap<_, _> =
        report.pairs.iter().map(|pair| ([&*pair.ops[0], &*pair.ops[1]], Mark::of(pair))).collect();
    let digits = names.len().to_string().len();
    let name_width = names.iter().map(|name| name.chars().count()).max().unwrap_or(0).min(NAME_WIDTH);
    let margin = 2 + digits + 1 + name_width + 1;
    let band_width = (page.width.saturating_sub(margin) / 2).max(5);
    let is_banded = names.len() > band_width;
    for band in (0..names.len()).collect_vec().chunks(band_width) {
        for digit in 0..digits {
            let header = band
                .iter()
                .map(|column| format!(" {}", &format!("{:digits$}", column + 1)[digit..=digit]))
                .join("");
            page.line(format!("{:margin$}{}", "", page.paint(DIM, &header)));
        }
        for (row, name) in names.iter().enumerate().skip(band[0]) {
            let cells = band.iter().filter_map(|column| marks.get(&[names[*column], *name])).collect_vec();
            if !is_banded || cells.iter().any(|mark| **mark != Mark::Proved) {
                let cells =
                    cells.iter().map(|mark| page.paint(style(**mark), &mark.letter().to_string())).join(" ");
                page.line(format!("  {:digits$} {name:name_width$.name_width$}  {cells}", row + 1));
            }
        }
        page.line("");
    }
    let used = marks.values().sorted().dedup();
    let mut legend = used.map(|mark| format!("{} {}", mark.letter(), mark.meaning())).collect_vec();
    legend.extend(is_banded.then(|| "rows not shown are proved".to_owned()));
    page.wrapped("  ", &legend, "   ");
}
