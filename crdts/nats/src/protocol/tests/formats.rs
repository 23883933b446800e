//! The frozen formats: golden files, and fuzzing of their decoders.

use super::super::frame::{Frame, digest};
use super::super::{join, split};
use super::*;

/// A log with every kind of entry and an unfinished one, a snapshot of it, and a journal with every
/// kind of record. Fixed seeds make the bytes the same on every run.
fn specimens() -> (Vec<Bytes>, Bytes, Disk) {
    let (mut log, first_state) =
        (Vec::new(), funded_pair().1.engine.snapshot().to_bytes_in(Format::V1).unwrap());
    let mut a = Node::founding(identity(), 3, Some(first_state.into()));
    a.exchange(&mut log);
    a.deposit(0, 1);
    a.exchange(&mut log);
    let mut b = Node::joined(4, &mut log);
    let claim = b.withdraw(0, 61);
    log.extend(split(b.outgoing().remove(0), 120));
    b.engine.withdraw(claim);
    b.engine.mark();
    b.exchange(&mut log);
    b.deposit(2, 5);
    log.push(split(b.outgoing().remove(0), 90).remove(0));
    a.read(&log[..5]).unwrap();
    a.deposit(1, 1);
    a.engine.request_checkpoint();
    a.flush();
    a.read(&log).unwrap();
    a.deposit(1, 2);
    a.flush();
    (log, a.snapshot(), a.disk)
}

/// The same for all that version 2 of the frames adds but large parts.
fn later_specimens() -> (Vec<Bytes>, Bytes, Disk) {
    let named_tokens = Some(super::super::RecordedTokens { roles: 0, text: "token withdraw w\n".into() });
    let (mut log, mut founder) = (Vec::new(), Node::founding(program(2), 1, None));
    founder.exchange(&mut log);
    let mut a = Node::founding(Identity { named_tokens, ..program(3) }, 2, None);
    a.read(&log).unwrap();
    let deposit = |node: &mut Node, operation, amount| {
        let order = Order::Deposit { account: 0, amount };
        node.engine.call(&call_of(operation, 7), |books| books.carry_out(0, order)).unwrap();
    };
    for (operation, amount) in [("kept", 1), ("drained", 10), ("drained", 20)] {
        deposit(&mut a, operation, amount);
    }
    founder.engine.upgrade(upgrade_to(3, &["drained"]));
    log.extend(founder.outgoing().into_iter().chain([a.engine.bridge(0)]));
    a.read(&log).unwrap();
    a.exchange(&mut log);
    deposit(&mut a, "kept", 100);
    a.engine.dismiss(a.engine.handed_back()[0].link);
    a.engine.retire();
    log.extend(a.outgoing().pop());
    a.engine.read_at(100, log[log.len() - 1].clone()).unwrap();
    a.flush();
    (log, a.snapshot(), a.disk)
}

#[test]
fn the_later_frames_match_their_golden_files_and_are_read() {
    let (log, snapshot, disk) = later_specimens();
    check_golden("log-2.bin", &log.concat());
    check_golden("snapshot-2.bin", &snapshot);
    check_golden("journal-2.bin", &disk.bytes);
    let [mut from_log, mut from_snapshot] = [1, 2].map(|seed| Node::founding(program(3), seed, None));
    from_log.read(&log).unwrap();
    from_snapshot.install(&snapshot).unwrap();
    let from_journal = Node::recover_as(program(3), 3, disk).unwrap();
    assert_eq!(from_journal.engine.handed_back().len(), 2);
    for node in [from_log, from_snapshot, from_journal] {
        assert_eq!((node.balances(), node.engine.stage().is_retired), ([1, 0, 0], true));
    }
}

fn frames(mut bytes: &[u8]) -> Vec<Bytes> {
    let mut frames = Vec::new();
    while let Ok((_, rest)) = Frame::open_first(bytes) {
        frames.push(Bytes::copy_from_slice(&bytes[..bytes.len() - rest.len()]));
        bytes = rest;
    }
    frames
}

#[test]
fn what_is_written_matches_the_golden_files() {
    let (log, snapshot, disk) = specimens();
    check_golden("log-1.bin", &log.concat());
    check_golden("snapshot-1.bin", &snapshot);
    check_golden("journal-1.bin", &disk.bytes);
}

#[test]
fn the_golden_files_are_read() {
    let golden =
        |name: &str| fs::read(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/golden").join(name)).unwrap();
    let (mut from_log, mut from_snapshot) = (Node::new(1), Node::new(2));
    from_log.read(&frames(&golden("log-1.bin"))).unwrap();
    from_snapshot.install(&golden("snapshot-1.bin")).unwrap();
    assert_eq!((from_log.balances(), &from_log.problems[..]), ([40, 100, 0], &[][..]));
    assert_eq!(from_log.snapshot(), from_snapshot.snapshot());
    let from_journal = Node::recover(3, Disk { bytes: golden("journal-1.bin"), ..Disk::default() }).unwrap();
    assert_eq!((from_journal.balances(), from_journal.engine.unsent()), ([40, 103, 0], 2));
}

#[test]
fn splitting_respects_every_limit_and_joining_undoes_it() {
    let (_, snapshot, _) = specimens();
    for limit in 71..snapshot.len() + 2 {
        let parts = split(snapshot.clone(), limit);
        assert!(parts.iter().all(|part| part.len() <= limit));
        assert_eq!(join(&parts).unwrap().unwrap(), snapshot);
    }
}

#[test]
fn any_frame_of_a_later_release_is_incompatible_and_not_damaged() {
    let (log, snapshot, disk) = specimens();
    let each_upgraded = |frames: Vec<Bytes>, read: &dyn Fn(Vec<Bytes>) -> Result<(), Error>| {
        for index in 0..frames.len() {
            let (mut frames, mut frame) = (frames.clone(), frames[index].to_vec());
            frame[4] += 1;
            frames[index] = with_new_checksum(frame);
            assert!(matches!(read(frames), Err(Error::Incompatible { .. })), "frame {index}");
        }
    };
    each_upgraded(log, &|log| Node::new(1).read(&log));
    for parts in [split(snapshot.clone(), 200), vec![snapshot]] {
        each_upgraded(parts, &|parts| Node::new(1).install(&join(&parts)?.unwrap()));
    }
    each_upgraded(frames(&disk.bytes), &|frames| {
        Node::recover(1, Disk { bytes: frames.concat(), ..disk.clone() }).map(drop)
    });
}

/// Repairs the length and the checksum, so that a mutation reaches the decoder behind them.
fn with_new_checksum(mut frame: Vec<u8>) -> Bytes {
    if let Some(length) = frame.len().checked_sub(30) {
        frame[14..22].copy_from_slice(&(length as u64).to_le_bytes());
        let checksum = digest(&frame[..length + 22]);
        frame[length + 22..].copy_from_slice(&checksum.to_le_bytes());
    }
    frame.into()
}

fn mutated(frame: &[u8], random: &mut fastrand::Rng) -> Bytes {
    let mut bytes = frame.to_vec();
    for _ in 0..random.usize(1..4) {
        let at = random.usize(..=bytes.len());
        let end = random.usize(at..=bytes.len().min(at + 10));
        match random.u8(..6) {
            0 => drop(bytes.splice(at..end, [0xff; 9].into_iter().chain([1]))),
            1 => drop(bytes.drain(at..end)),
            2 => bytes.insert(at, random.u8(..)),
            _ => bytes[at..end].iter_mut().take(1).for_each(|byte| *byte ^= 1 << random.u8(..8)),
        }
    }
    if random.u8(..8) == 0 { bytes.into() } else { with_new_checksum(bytes) }
}

/// Mutates one frame of a log, a snapshot or a journal. Any error may result, but no panic, and a
/// replica that reads it must be able to go on. Returns how many were read and how many refused.
fn fuzz(seeds: std::ops::Range<u64>) -> [usize; 2] {
    let both = [(identity(), specimens()), (program(3), later_specimens())];
    let mut outcomes = [0; 2];
    for seed in seeds {
        let mut random = fastrand::Rng::with_seed(seed);
        let (identity, (log, snapshot, disk)) = &both[random.usize(..2)];
        let inputs = [log.clone(), split(snapshot.clone(), 200), vec![snapshot.clone()], frames(&disk.bytes)];
        let kind = random.usize(..inputs.len());
        let mut input = inputs[kind].clone();
        let victim = random.usize(..input.len());
        input[victim] = mutated(&input[victim], &mut random);
        let mut node = Node::founding(identity.clone(), seed, None);
        let read = match kind {
            0 => node.read(&input).is_ok(),
            1 | 2 => join(&input).ok().flatten().is_some_and(|whole| node.install(&whole).is_ok()),
            _ => Node::recover_as(identity.clone(), seed, Disk { bytes: input.concat(), ..disk.clone() })
                .map(|it| node = it)
                .is_ok(),
        };
        if read && log.iter().try_for_each(|message| node.engine.read(message.clone())).is_ok() {
            node.deposit(0, 1);
            assert!(!node.outgoing().is_empty(), "seed {seed}");
        }
        outcomes[usize::from(read)] += 1;
    }
    outcomes
}

#[test]
fn mutated_input_never_panics() {
    assert!(fuzz(0..4_000).iter().all(|&count| count > 400), "the mutations must reach both outcomes");
}

#[test]
#[ignore = "a longer run; set ABELIAN_FUZZ_SECONDS for a much longer one"]
fn mutated_input_never_panics_in_a_long_run() {
    let seeds = for_a_while(1_000, |seeds| assert_ne!(fuzz(seeds)[1], 0));
    println!("{seeds} inputs");
}
