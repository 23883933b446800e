//! Power cuts and full disks, on a disk in memory that tears what it has not synced.

use std::io;
use std::sync::{Arc, Mutex};

use fastrand::Rng;

use super::*;
use crate::AddWinsSet;

type Set = AddWinsSet<u32>;

const SECTOR: usize = 512;

#[derive(Debug, Default)]
struct Platter {
    /// What reads see, and what a power cut is sure to leave.
    cached: Vec<u8>,
    synced: Vec<u8>,
    /// After so many more writes and syncs, all fail.
    steps_left: Option<usize>,
    written: usize,
}

#[derive(Clone, Debug, Default)]
struct Disk(Arc<Mutex<Platter>>);

impl Disk {
    fn formatted() -> Self {
        let disk = Self::default();
        assert!(
            Store::create::<Set>(&file::builder().create_with_backend(disk.clone()).unwrap(), [1, 1]).is_ok()
        );
        disk
    }

    fn open(&self) -> DurableReplica<Set> {
        let mut database = file::builder().create_with_backend(self.clone()).unwrap();
        database.check_integrity().unwrap();
        DurableReplica::over(Store::new(database, Path::new("memory")), [1, 1]).unwrap()
    }

    /// Each sector that has changed since the last sync is left old or new, by chance.
    fn after_power_cut(&self, random: &mut Rng) -> Self {
        let platter = self.0.lock().unwrap();
        let (mut bytes, chance) = (platter.synced.clone(), random.u8(..=4));
        bytes.resize(bytes.len().max(platter.cached.len()), 0);
        for (old, new) in bytes.chunks_mut(SECTOR).zip(platter.cached.chunks(SECTOR)) {
            if random.u8(..4) < chance {
                old[..new.len()].copy_from_slice(new);
            }
        }
        Self(Arc::new(Mutex::new(Platter { cached: bytes.clone(), synced: bytes, ..Platter::default() })))
    }

    fn step(&self, step: impl FnOnce(&mut Platter)) -> io::Result<()> {
        let mut platter = self.0.lock().unwrap();
        if let Some(left) = &mut platter.steps_left {
            *left = left.checked_sub(1).ok_or(io::ErrorKind::StorageFull)?;
        }
        step(&mut platter);
        Ok(())
    }
}

impl redb::StorageBackend for Disk {
    fn len(&self) -> io::Result<u64> {
        Ok(self.0.lock().unwrap().cached.len() as u64)
    }

    fn read(&self, offset: u64, out: &mut [u8]) -> io::Result<()> {
        let platter = self.0.lock().unwrap();
        let bytes = platter.cached.get(offset as usize..offset as usize + out.len());
        out.copy_from_slice(bytes.ok_or(io::ErrorKind::UnexpectedEof)?);
        Ok(())
    }

    fn set_len(&self, len: u64) -> io::Result<()> {
        self.step(|platter| platter.cached.resize(len as usize, 0))
    }

    fn sync_data(&self) -> io::Result<()> {
        self.step(|platter| platter.synced.clone_from(&platter.cached))
    }

    fn write(&self, offset: u64, data: &[u8]) -> io::Result<()> {
        self.step(|platter| {
            platter.cached[offset as usize..][..data.len()].copy_from_slice(data);
            platter.written += data.len();
        })
    }
}

/// One call of any kind.
fn call(replica: &mut Replica<Set>, peer: &mut Replica<Set>, kind: u8, element: u32) -> Result<(), Error> {
    let mut insert = || peer.update(|set| set.insert(element));
    match kind {
        0 => return replica.receive(&[insert(), insert()][1]).map(drop),
        1 => drop(insert()),
        2 => replica.compact(),
        3 => return replica.catch_up(&peer.changes_since(replica.version())?).map(drop),
        _ => drop(replica.update(|set| set.extend(element..element + 40))),
    }
    if kind == 1 { replica.merge(&peer.snapshot()).map(drop) } else { Ok(()) }
}

fn cut_power(rounds: u64) {
    let (mut disk, mut peer, mut outcomes) = (Disk::formatted(), Replica::new(), [0; 2]);
    let id = disk.open().id();
    let mut expected = [(); 2].map(|()| Replica::<Set>::new().save().unwrap());
    for seed in 0..rounds {
        let (mut random, mut durable) = (Rng::with_seed(seed), disk.open());
        let found = expected.iter().position(|saved| *saved == durable.save().unwrap());
        outcomes[found.expect("neither the last acknowledged state nor the next")] += 1;
        assert_eq!((durable.id(), durable.was_restored()), (id, false));

        disk.0.lock().unwrap().steps_left = Some(random.usize(..30));
        let error = loop {
            expected[0] = durable.save().unwrap();
            let result = durable.transact(|replica| {
                call(replica, &mut peer, random.u8(..8), random.u32(..200))?;
                replica.save().map(|saved| expected[1] = saved)
            });
            if let Err(error) = result {
                break error;
            }
            peer.merge(&durable.snapshot()).unwrap();
        };
        assert!(matches!(error, Error::Storage(_)), "{error}");
        assert_eq!((durable.save().unwrap(), durable.compact()), (expected[0].clone(), Err(error)));
        disk = disk.after_power_cut(&mut random);
    }
    assert!(outcomes[0] > 0 && outcomes[1] > 0, "{outcomes:?}");
}

#[test]
fn a_power_cut_at_any_write_keeps_all_that_was_acknowledged() {
    cut_power(80);
}

#[test]
#[ignore = "takes minutes"]
fn long_a_power_cut_at_any_write_keeps_all_that_was_acknowledged() {
    cut_power(3_000);
}

#[test]
fn a_write_costs_the_same_in_a_large_state() {
    let [small, large] = [10, 50_000].map(|size| {
        let disk = Disk::formatted();
        let mut durable = disk.open();
        let _ = durable.update(|set| set.extend(0..size)).unwrap();
        durable.compact().unwrap();
        disk.0.lock().unwrap().written = 0;
        (0..10).for_each(|element| drop(durable.update(|set| set.insert(element)).unwrap()));
        disk.0.lock().unwrap().written
    });
    assert!(large < 2 * small, "{large} bytes against {small}");
}

#[test]
fn the_file_follows_the_limit_on_the_log() {
    let disk = Disk::formatted();
    let mut durable = disk.open();
    durable.set_log_limit(0);
    (0..100).for_each(|_| drop(durable.update(|set| set.insert(0)).unwrap()));
    let (snapshot, size) = (durable.snapshot(), durable.log_size());
    drop(durable);
    let durable = disk.open();
    assert_eq!((size, durable.changes_since(&Version::default())), (0, Ok(CatchUp::Snapshot(snapshot))));
}
