//! Each folder of `examples/` has a spec, the table of its conflicts, and tokens under which it is proved.

use abelian_verifier::{Reach, Verdict, infer};

use crate::support::{application, check_with_tokens, explained, patient, read, repository, table};

fn check_example(name: &str) {
    let [spec, tokens, expected] =
        ["mlw", "tokens", "table"].map(|kind| read(&format!("examples/{name}/{name}.{kind}")));
    let report = explained(&spec, "");
    assert_eq!(table(&report), expected.lines().filter(|line| !line.starts_with('#')).collect::<Vec<_>>());
    for pair in &report.pairs {
        let found = pair.reachability.iter().filter(|reach| reach.status == Reach::Found);
        assert_eq!(found.count(), pair.evidence.counterexamples.len(), "{:?} cannot be reached", pair.ops);
    }

    let report = explained(&spec, &tokens);
    assert_eq!((report.verdict, table(&report)), (Verdict::Proved, vec![]));
    assert_eq!((report.unneeded_conflicts, report.notes), (vec![], vec![]));

    let inference = infer(&application(&spec), &patient());
    assert_eq!(inference.verdict, Verdict::Proved);
    check_with_tokens(&spec, &inference.text, &[]);
}

macro_rules! examples {
    ($($name:ident)*) => {
        const EXAMPLES: &[&str] = &[$(stringify!($name)),*];
        $(#[test]
        fn $name() {
            check_example(stringify!($name));
        })*
    };
}

examples!(auction bank board cart drive lock payroll rooms school tickets tournament usernames warehouse);

#[test]
fn every_example_is_checked_and_listed() {
    let folders =
        std::fs::read_dir(repository().join("examples")).unwrap().map(|entry| entry.unwrap().path());
    let mut names: Vec<_> = folders
        .filter_map(|folder| {
            let name = folder.file_name()?.to_str()?.to_owned();
            folder.join(format!("{name}.mlw")).exists().then_some(name)
        })
        .collect();
    names.sort();
    assert_eq!(names, EXAMPLES);
    let index = read("examples/README.md");
    names.iter().for_each(|name| assert!(index.contains(&format!("({name}/{name}.mlw)")), "{name}"));
}
