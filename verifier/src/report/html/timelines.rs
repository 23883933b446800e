//! Replica timelines: a column for each replica, down which time runs.

use itertools::Itertools;

use super::markup::{Html, html};
use crate::report::{CallText, Counterexample, Execution, NamedValue, StateText};

/// Between the last two rows, each of two replicas gets the call that the other took first.
const EXCHANGE: &str = "<tr class=\"exchange\" aria-hidden=\"true\"><td><svg viewBox=\"0 0 10 10\" \
    preserveAspectRatio=\"none\"><path d=\"M0 0L10 10M10 0L0 10\"/></svg></td><td></td></tr>\n";

struct Lane<'a> {
    stops: Vec<Stop<'a>>,
    /// What is wrong at its end.
    fault: Option<Html>,
}

struct Stop<'a> {
    call: &'a CallText,
    verb: &'static str,
    changes: &'a [NamedValue],
}

pub(super) fn of_counterexample(found: &Counterexample) -> Html {
    let mut ends = found.differences().into_iter().flatten();
    let lanes = found.orders.iter().map(|order| {
        let stops = order.iter().enumerate().map(|(position, step)| {
            let call = &found.calls[step.call];
            let is_own = found.calls.len() == 2 && position == 0 && call.origin.is_none();
            Stop { call, verb: if is_own { "issues" } else { "applies" }, changes: &step.changes }
        });
        Lane { stops: stops.collect(), fault: ends.next().and_then(|fields| ending(&fields)) }
    });
    let origins =
        found.calls.iter().map(|call| {
            let issued = call.origin.iter().map(|origin| {
                html!("<p><code>{}</code> was issued in</p>{}", call.text, values(&origin.fields))
            });
            let shipped = call.shown_origin_values.first().map(|_| {
                html!("<p><code>{}</code> ships</p>{}", call.text, values(&call.shown_origin_values))
            });
            issued.chain(shipped).collect::<Html>()
        });
    let unapplied = found
        .calls
        .iter()
        .filter(|_| found.orders.is_empty())
        .map(|call| html!("<p>The call: <code>{}</code></p>", call.text));
    html!(
        "{}{}{}{}",
        values(&found.values),
        table(found.state.as_ref(), &lanes.collect_vec()),
        unapplied.collect::<Html>(),
        origins.collect::<Html>(),
    )
}

pub(super) fn of_execution(execution: &Execution) -> Html {
    let lanes = execution.replicas.iter().map(|timeline| {
        let stops = timeline.events.iter().map(|event| Stop {
            call: &execution.calls[event.call],
            verb: if event.issued { "issues" } else { "receives" },
            changes: &event.changes,
        });
        let clause = execution.clause.as_ref().filter(|_| timeline.fails);
        let failure = clause.map(|clause| html!("the {} on line {} fails", clause.kind, clause.line));
        Lane { stops: stops.collect(), fault: failure.or_else(|| ending(&timeline.ends_with)) }
    });
    html!("{}{}", values(&execution.values), table(Some(&execution.state), &lanes.collect_vec()))
}

fn ending(fields: &[NamedValue]) -> Option<Html> {
    fields.first().map(|_| html!("ends with {}", values(fields)))
}

fn values(values: &[NamedValue]) -> Html {
    values.iter().map(|value| html!("<code class=\"value\">{}</code>", value)).collect()
}

fn table(start: Option<&StateText>, lanes: &[Lane<'_>]) -> Html {
    let start = start
        .map(|state| {
            html!("<div class=\"start\">From <code>{}</code></div>\n", state.fields.iter().join("; "))
        })
        .unwrap_or_default();
    let Some(length) = lanes.iter().map(|lane| lane.stops.len()).max() else { return start };
    let rows = (0..length).map(|row| {
        let exchanges = row > 0 && row + 1 == length && lanes.len() > 1;
        let cells: Html =
            lanes.iter().map(|lane| lane.stops.get(row).map_or(html!("<td></td>"), stop)).collect();
        html!("{}<tr>{}</tr>\n", Html::trusted(if exchanges { EXCHANGE } else { "" }), cells)
    });
    let faults = lanes.iter().map(|lane| match &lane.fault {
        Some(fault) => html!("<td class=\"fault\">{}</td>", fault.clone()),
        None => html!("<td></td>"),
    });
    html!(
        "{}<table class=\"timelines\">\n<thead><tr>{}</tr></thead>\n<tbody>\n{}<tr>{}</tr></tbody></table>\n",
        start,
        (1..=lanes.len()).map(|number| html!("<th scope=\"col\">Replica {}</th>", number)).collect::<Html>(),
        rows.collect::<Html>(),
        faults.collect::<Html>(),
    )
}

fn stop(stop: &Stop<'_>) -> Html {
    let changes = if stop.changes.is_empty() {
        html!("<span class=\"value\">no change</span>")
    } else {
        values(stop.changes)
    };
    html!(
        "<td class=\"stop {0}\">{0} <code class=\"call\">{1}</code>{2}</td>",
        stop.verb,
        stop.call.text,
        changes
    )
}
