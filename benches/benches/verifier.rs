//! Loading and verifying the paper's three applications, counterexamples and explanations included.

use std::path::Path;

use abelian_spec::{Application, Tokens};
use abelian_verifier::{Options, loader, verify};
use criterion::Criterion;

fn main() {
    let mut criterion = Criterion::default().sample_size(10).configure_from_args();
    for name in ["school", "bank", "auction"] {
        let spec = Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("../examples/{name}/{name}.mlw"));
        criterion.bench_function(&format!("verify/{name}"), |bencher| {
            bencher.iter(|| {
                let application =
                    loader().load_file(&spec).and_then(Application::new).expect("the example loads");
                verify(&application, &Tokens::default(), &Options::default())
            });
        });
    }
    criterion.final_summary();
}
