//! The conflict matrix, for a terminal.

use std::collections::HashMap;

use anstyle::Style;
use itertools::Itertools;

use super::text::{BAD, DIM, DOUBT, GOOD, Page};
use super::{PairReport, Report, Status};

/// Longer names are cut, to leave room for the columns.
const NAME_WIDTH: usize = 28;

/// What a cell can show. The letters alone tell them apart.
const MARKS: [(char, &str, Style); 7] = [
    ('.', "proved", GOOD),
    ('a', "proved, with argument tokens", GOOD),
    ('-', "excluded by tokens", DIM),
    ('D', "diverges", BAD),
    ('U', "unstable", BAD),
    ('B', "both", BAD),
    ('?', "unknown", DOUBT),
];

impl PairReport {
    /// The letter for this pair in a matrix, and what it means.
    pub(crate) fn mark(&self) -> (char, &'static str, Style) {
        MARKS[match (self.commutes, self.stable) {
            (Status::Refuted, Status::Refuted) => 5,
            (Status::Refuted, _) => 3,
            (_, Status::Refuted) => 4,
            (Status::Unknown, _) | (_, Status::Unknown) => 6,
            (Status::Excluded, _) => 2,
            _ => usize::from(self.assumes_tokens),
        }]
    }
}

/// The lower triangle. If it is too wide it comes in bands, without the rows that are all proved.
pub(super) fn write(page: &mut Page, report: &Report) {
    let names = report.operations.iter().map(|operation| operation.name.as_str()).collect_vec();
    let marks: HashMap<_, _> =
        report.pairs.iter().map(|pair| ([&*pair.ops[0], &*pair.ops[1]], pair.mark())).collect();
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
            if !is_banded || cells.iter().any(|mark| **mark != MARKS[0]) {
                let cells =
                    cells.iter().map(|(letter, _, style)| page.paint(*style, &letter.to_string())).join(" ");
                page.line(format!("  {:digits$} {name:name_width$.name_width$}  {cells}", row + 1));
            }
        }
        page.line("");
    }
    let used = MARKS.iter().filter(|mark| marks.values().contains(mark));
    let mut legend = used.map(|(letter, meaning, _)| format!("{letter} {meaning}")).collect_vec();
    legend.extend(is_banded.then(|| "rows not shown are proved".to_owned()));
    page.wrapped("  ", &legend, "   ");
}
