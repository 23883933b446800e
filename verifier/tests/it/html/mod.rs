//! `--html`: the page as text, and in a browser.

mod browser;

use browser::Browser;

use crate::support::Folder;

const MARKUP: &str = "</pre><img src=x onerror='document.title=1'><script>document.title=1</script>&amp;";

/// A spec with markup in a clause's name, a comment and a value.
fn spec_with_markup() -> String {
    format!(
        "type state [@state] = {{ mutable sign : string; mutable n : int }}
         let paint (s : state) requires {{ [@expl:{MARKUP}] s.n < 1 }} (* {MARKUP} *)
         = s.sign <- \"{MARKUP}\"; s.n <- s.n + 1"
    )
}

/// Twenty sets, each with two operations that diverge.
fn forty_operations() -> String {
    let fields: Vec<_> = (0..20).map(|n| format!("mutable set{n} : fset int")).collect();
    let operations = (0..20).flat_map(|n| {
        ["add", "remove"]
            .map(|verb| format!("let {verb}{n} (x : int) (s : t) = s.set{n} <- {verb} x s.set{n}\n"))
    });
    format!("type t [@state] = {{ {} }}\n{}", fields.join("; "), operations.collect::<String>())
}

fn with_page(spec: &str) -> Folder {
    let folder = Folder::with(&[("spec.mlw", spec)]);
    assert!(folder.output("verify spec.mlw --html page.html --timeout 60", 1).contains("Refuted"));
    folder
}

#[test]
fn text_from_the_spec_stays_text() {
    let page = std::fs::read_to_string(with_page(&spec_with_markup()).path().join("page.html")).unwrap();
    assert!(page.contains("&lt;script&gt;") && !page.contains("<script") && !page.contains("<img"), "{page}");
}

#[test]
fn a_page_that_cannot_be_written_is_an_error() {
    let folder = Folder::with(&[("spec.mlw", &spec_with_markup())]);
    let output = folder.command("verify spec.mlw --html missing/page.html").output().unwrap();
    assert_eq!(output.status.code(), Some(2));
    assert!(String::from_utf8_lossy(&output.stderr).contains("cannot write missing/page.html"));
}

#[test]
#[ignore = "needs Chromium"]
fn needs_chromium_the_page_works_by_keyboard_at_forty_operations() {
    let (folder, mut browser) = (with_page(&forty_operations()), Browser::start());
    browser.open(&folder.path().join("page.html"));
    assert_eq!(browser.evaluate("document.querySelectorAll('.matrix tbody td').length"), 40 * 41 / 2);
    assert_eq!(browser.evaluate("document.documentElement.scrollWidth <= innerWidth"), true);
    assert!(!browser.text().contains("Replica 1"));

    // Only the cells with something to show take the focus, and a letter says what is wrong.
    browser.press("Tab", 9);
    browser.press("Tab", 9);
    let focused = "document.activeElement.innerText + ' ' + document.activeElement.ariaLabel";
    assert_eq!(browser.evaluate(focused), "D add1 and remove1: diverges");
    browser.press("Enter", 13);
    browser.until("document.activeElement.matches('.pair:target')");
    let text = browser.text();
    for wanted in
        ["add1 and remove1 diverge", "Replica 2", "It can happen", "make set1 a crdts.RemoveWinsSet"]
    {
        assert!(text.contains(wanted), "{wanted} is not in {text}");
    }
    assert!(!text.contains("add0 and remove0 diverge"));
    browser.until("document.activeElement.getBoundingClientRect().top < innerHeight");

    browser.press("Tab", 9);
    browser.press("Enter", 13);
    browser.until(&format!("{focused} == 'D add1 and remove1: diverges'"));
    assert!(!browser.text().contains("Replica 1"));
    assert!(browser.requests.iter().all(|url| url.contains("/page.html")), "{:?}", browser.requests);
}

#[test]
#[ignore = "needs Chromium"]
fn needs_chromium_markup_in_a_spec_is_shown_and_not_run() {
    let (folder, mut browser) = (with_page(&spec_with_markup()), Browser::start());
    browser.open(&folder.path().join("page.html"));
    browser.evaluate("document.querySelector('.matrix a').click()");
    browser.until("document.querySelector(':target') != null");
    assert!(browser.text().matches(MARKUP).count() >= 3, "{}", browser.text());
    assert_eq!(browser.evaluate("document.querySelector('mark').innerText.endsWith('s.n < 1')"), true);
    assert_eq!(browser.evaluate("document.querySelectorAll('script, img').length"), 0);
    assert_eq!(browser.evaluate("document.title"), "spec.mlw: Refuted");
}
