//! Limits on time count processor time, so that other programs on the machine change no answer.
//!
//! Only Linux tells the time of another thread or process. Elsewhere these clocks follow the wall's.

use std::cell::Cell;
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

/// The processor time that one thread has used since this was made.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Stopwatch {
    /// The thread's clock, and what it read at the start.
    clock: Option<(system::Clock, Duration)>,
    started: Instant,
}

impl Stopwatch {
    /// For the calling thread, which alone may read it.
    pub(crate) fn start() -> Stopwatch {
        Stopwatch::on(system::own_clock())
    }

    pub(crate) fn start_for(thread: &JoinHandle<()>) -> Stopwatch {
        Stopwatch::on(system::clock_of(thread))
    }

    fn on(clock: Option<system::Clock>) -> Stopwatch {
        Stopwatch {
            clock: clock.and_then(|clock| Some((clock, system::read(clock)?))),
            started: Instant::now(),
        }
    }

    pub(crate) fn elapsed(&self) -> Duration {
        let used = self.clock.and_then(|(clock, start)| Some(system::read(clock)?.saturating_sub(start)));
        used.unwrap_or_else(|| self.started.elapsed())
    }
}

/// A limit on the calling thread's processor time, which is cheap enough to check in an inner loop.
#[derive(Debug)]
pub(crate) struct Deadline {
    stopwatch: Stopwatch,
    limit: Duration,
    /// It cannot have passed before this. The wall's clock is much quicker to read than the thread's.
    earliest: Cell<Option<Instant>>,
}

impl Deadline {
    pub(crate) fn after(limit: Duration) -> Deadline {
        Deadline { stopwatch: Stopwatch::start(), limit, earliest: Instant::now().checked_add(limit).into() }
    }

    pub(crate) fn has_passed(&self) -> bool {
        let now = Instant::now();
        if self.earliest.get().is_none_or(|earliest| now < earliest) {
            return false;
        }
        let left = self.limit.saturating_sub(self.stopwatch.elapsed());
        self.earliest.set(now.checked_add(left));
        left.is_zero()
    }
}

/// The time that another program has taken: what it computed, and what it slept, but not what it
/// waited for a core. Sleep counts so that a program that hangs still runs out of time.
pub(crate) struct ProgramWatch {
    process: u32,
    computed: Duration,
    slept: Duration,
    last_look: Instant,
}

impl ProgramWatch {
    pub(crate) fn start(process: u32) -> ProgramWatch {
        ProgramWatch { process, computed: Duration::ZERO, slept: Duration::ZERO, last_look: Instant::now() }
    }

    /// It samples the program's state, so it must be called often.
    pub(crate) fn look(&mut self) -> Duration {
        let interval = std::mem::replace(&mut self.last_look, Instant::now()).elapsed();
        match busy_time(self.process) {
            Some(total) => self.computed = total,
            None => self.slept += interval,
        }
        self.computed + self.slept
    }
}

/// The processor time of a process so far, if it is running or ready to run.
fn busy_time(process: u32) -> Option<Duration> {
    const TICK: Duration = Duration::from_millis(10);
    let line = std::fs::read_to_string(format!("/proc/{process}/stat")).ok()?;
    // After the name come the state, ten other fields, and the ticks in user and in kernel mode.
    let mut fields = line.rsplit_once(')')?.1.split_whitespace();
    fields.next().filter(|state| *state == "R")?;
    let ticks: Option<u32> = fields.skip(10).take(2).map(|ticks| ticks.parse::<u32>().ok()).sum();
    Some(TICK * ticks?)
}

#[cfg(target_os = "linux")]
#[allow(unsafe_code)]
mod system {
    use std::mem::MaybeUninit;
    use std::os::unix::thread::JoinHandleExt;
    use std::thread::JoinHandle;
    use std::time::Duration;

    pub(super) type Clock = libc::clockid_t;

    pub(super) fn own_clock() -> Option<Clock> {
        Some(libc::CLOCK_THREAD_CPUTIME_ID)
    }

    pub(super) fn clock_of(thread: &JoinHandle<()>) -> Option<Clock> {
        let mut clock = 0;
        // SAFETY: a thread that still has its handle has been neither joined nor detached.
        let failure = unsafe { libc::pthread_getcpuclockid(thread.as_pthread_t() as _, &mut clock) };
        (failure == 0).then_some(clock)
    }

    /// None once the clock's thread has ended.
    pub(super) fn read(clock: Clock) -> Option<Duration> {
        let mut time = MaybeUninit::uninit();
        // SAFETY: any clock may be asked for, and `time` is read only if the call has filled it.
        let time =
            unsafe { (libc::clock_gettime(clock, time.as_mut_ptr()) == 0).then(|| time.assume_init()) }?;
        Some(Duration::new(time.tv_sec.try_into().ok()?, time.tv_nsec.try_into().ok()?))
    }
}

#[cfg(not(target_os = "linux"))]
mod system {
    pub(super) type Clock = std::convert::Infallible;

    pub(super) fn own_clock() -> Option<Clock> {
        None
    }

    pub(super) fn clock_of(_: &std::thread::JoinHandle<()>) -> Option<Clock> {
        None
    }

    pub(super) fn read(clock: Clock) -> Option<std::time::Duration> {
        match clock {}
    }
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;

    const LIMIT: Duration = Duration::from_millis(30);

    #[test]
    fn a_deadline_passes_by_computing_and_not_by_waiting() {
        let (stopwatch, deadline) = (Stopwatch::start(), Deadline::after(LIMIT));
        std::thread::sleep(2 * LIMIT);
        assert!(!deadline.has_passed());
        while !deadline.has_passed() {}
        assert!(stopwatch.elapsed() >= LIMIT);
    }

    #[test]
    fn another_threads_waiting_does_not_count() {
        let (sender, receiver) = std::sync::mpsc::channel::<()>();
        let thread = std::thread::spawn(move || assert!(receiver.recv().is_err()));
        let (stopwatch, own_work) = (Stopwatch::start_for(&thread), Deadline::after(2 * LIMIT));
        while !own_work.has_passed() {}
        assert!(stopwatch.elapsed() < LIMIT);
        drop(sender);
        thread.join().unwrap();
    }
}
