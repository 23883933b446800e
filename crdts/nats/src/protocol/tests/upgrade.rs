//! A document whose replicas move from the library's format 1 to format 2, one at a time.

use abelian_crdts::LwwRegister;
use serde_json::{Value, json};

use super::*;
use crate::CallError;

type Settings = Engine<LwwRegister<Value>>;

fn exchange(engine: &mut Settings, log: &mut Vec<Bytes>) {
    let ticket = engine.draw_ticket();
    engine.durable(ticket);
    log.extend(std::iter::from_fn(|| engine.dispatch()).map(|(_, entry)| entry));
    log[engine.position() as usize..].iter().for_each(|message| engine.read(message.clone()).unwrap());
}

/// The formats of the library's messages inside these bytes.
fn formats(bytes: &[u8]) -> Vec<u8> {
    bytes.windows(5).filter(|window| window.starts_with(b"ABEL")).map(|window| window[4]).collect()
}

#[test]
fn a_document_stays_on_format_1_until_a_replica_is_told_otherwise() {
    let mut log = Vec::new();
    let [mut waiting, mut upgraded] = [(1, Format::V1), (2, Format::V2)].map(|(seed, format)| {
        let mut engine = Settings::create(Identity { format, ..identity() }, seed);
        engine.found(None);
        exchange(&mut engine, &mut log);
        engine
    });
    let write = |engine: &mut Settings| {
        engine.update(|it| {
            it.set(json!({ "theme": "dark" }));
            Ok::<_, ()>(())
        })
    };
    assert!(matches!(write(&mut waiting), Err(CallError::Failed(Error::Unencodable { .. }))));
    waiting.update(|_| Ok::<_, ()>(())).unwrap();
    exchange(&mut waiting, &mut log);
    assert_eq!(formats(&waiting.image().encode().unwrap()), [1]);

    write(&mut upgraded).unwrap();
    exchange(&mut upgraded, &mut log);
    exchange(&mut waiting, &mut log);
    assert_eq!((formats(&log.concat()), waiting.snapshot()), (vec![1, 2], upgraded.snapshot()));
    assert_eq!(formats(&waiting.image().encode().unwrap()), [2]);
}
