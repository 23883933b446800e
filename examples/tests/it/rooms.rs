//! The generated room service against its spec.

use abelian_conformance::{Adapter, Event, Search, Spec};
use abelian_examples::rooms::State;

#[test]
fn the_room_service_is_current_and_conforms() {
    let spec = Spec::from_file("rooms/rooms.mlw").unwrap().with_token_file("rooms/rooms.tokens").unwrap();
    let adapter = Adapter::for_generated::<State>(&spec).unwrap();
    let coverage = adapter.check_with(&spec, Search::random().histories(40).seed(1)).unwrap();
    assert!(coverage.count(Event::Merge) > 0 && coverage.concurrent("book", "book") > 0, "{coverage}");
    assert_eq!(coverage.warnings(), [""; 0]);
}

#[test]
fn with_other_tokens_the_module_is_stale_and_says_how_to_mend_it() {
    let spec = Spec::from_file("rooms/rooms.mlw").unwrap().with_token_text("token book all").unwrap();
    let message = spec.check_generated::<State>().unwrap_err().to_string();
    assert!(
        message
            .contains("abelian generate rooms/rooms.mlw --tokens rooms/rooms.tokens --output src/rooms.rs")
    );
}
