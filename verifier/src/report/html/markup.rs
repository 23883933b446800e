//! Markup in which text stays text: whatever [`html!`] is given is escaped, unless it is markup already.

use std::fmt::Display;

/// Markup. It is not `Display`, so it cannot be mistaken for text.
#[derive(Clone, Debug, Default)]
pub(super) struct Html(String);

/// What can go into markup, between tags or in a quoted attribute.
pub(super) trait Content {
    fn markup(&self) -> String;
}

impl Content for Html {
    fn markup(&self) -> String {
        self.0.clone()
    }
}

impl<T: Display + ?Sized> Content for T {
    fn markup(&self) -> String {
        let escapes = [('&', "&amp;"), ('<', "&lt;"), ('>', "&gt;"), ('"', "&quot;"), ('\'', "&#39;")];
        escapes.into_iter().fold(self.to_string(), |text, (special, escape)| text.replace(special, escape))
    }
}

/// Like `format!`, for markup. `concat!` keeps the template from capturing a variable unescaped.
macro_rules! html {
    ($template:literal $(, $content:expr)* $(,)?) => {
        Html::trusted(format!(concat!($template) $(, $crate::report::html::markup::Content::markup(&$content))*))
    };
}
pub(super) use html;

impl Html {
    pub(super) fn trusted(markup: impl Into<String>) -> Html {
        Html(markup.into())
    }

    /// A sentence, with what stands between backticks set as code.
    pub(super) fn prose(text: &str) -> Html {
        let parts = text.split('`').zip([false, true].into_iter().cycle());
        parts
            .map(|(part, is_code)| if is_code { html!("<code>{}</code>", part) } else { html!("{}", part) })
            .collect()
    }

    pub(super) fn into_string(self) -> String {
        self.0
    }
}

impl FromIterator<Html> for Html {
    fn from_iter<I: IntoIterator<Item = Html>>(parts: I) -> Html {
        Html(parts.into_iter().map(Html::into_string).collect())
    }
}
