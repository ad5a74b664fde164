//! How much a worker may spend on one text. Linux tells what a process uses; elsewhere only the clock counts.

use std::fs;
use std::time::{Duration, Instant};

const SECONDS_VARIABLE: &str = "PINCER_C_SECONDS";
const MEGABYTES_VARIABLE: &str = "PINCER_C_MEGABYTES";

/// The defaults. Each mebibyte of text earns as many seconds again, and `MEGABYTES_PER_MEBIBYTE`.
const SECONDS: u64 = 10;
const MEGABYTES: u64 = 2048;
const MEGABYTES_PER_MEBIBYTE: u64 = 128;

/// A worker that has been seen asleep this many times in a row is waiting for a file that does not come.
const MAX_SLEEPS: u32 = 80;

/// Whatever else the machine does, a worker gets no more than this many times its processor time on the clock.
const CLOCK_FACTOR: u32 = 30;

/// The unit of the times in `/proc`.
const TICK: Duration = Duration::from_millis(10);

/// How often a `Watch` expects to be asked.
pub const INTERVAL: Duration = Duration::from_millis(25);

/// The watch over one request.
pub struct Watch {
    process: u32,
    start: Instant,
    seconds: u64,
    megabytes: u64,
    before: Option<Usage>,
    last_time: Duration,
    sleeps: u32,
    /// The time on the clock, less any in which Pincer was suspended.
    waited: Duration,
}

impl Watch {
    pub fn new(process: u32, text_bytes: usize) -> Watch {
        let setting =
            |name, default| std::env::var(name).ok().and_then(|it| it.parse::<u32>().ok()).map_or(default, u64::from);
        let (seconds, earned) =
            (setting(SECONDS_VARIABLE, SECONDS), |rate: u64| rate.saturating_mul(text_bytes as u64) >> 20);
        Watch {
            process,
            start: Instant::now(),
            seconds: seconds + earned(seconds),
            megabytes: setting(MEGABYTES_VARIABLE, MEGABYTES) + earned(MEGABYTES_PER_MEBIBYTE),
            before: Usage::of(process),
            last_time: Duration::ZERO,
            sleeps: 0,
            waited: Duration::ZERO,
        }
    }

    pub fn elapsed(&self) -> Duration {
        self.start.elapsed()
    }

    /// Whether earlier texts have left the worker with so much memory that this one might be blamed for it.
    pub fn starts_bloated(&self) -> bool {
        self.before.as_ref().is_some_and(|usage| usage.megabytes > self.megabytes / 2)
    }

    /// An error tells the user which limit was met.
    pub fn check(&mut self) -> Result<(), String> {
        let (limit, usage) = (Duration::from_secs(self.seconds), Usage::of(self.process));
        let spent = usage.as_ref().zip(self.before.as_ref()).map(|(now, before)| now.time.saturating_sub(before.time));
        self.waited += INTERVAL;
        if spent.unwrap_or(self.waited) > limit || self.waited > limit * CLOCK_FACTOR {
            return Err(format!(
                "libclang did not finish this file in {} s; a macro may expand without end. {SECONDS_VARIABLE} sets \
                 the limit",
                self.seconds
            ));
        }
        let Some(usage) = usage else { return Ok(()) };
        if usage.megabytes > self.megabytes {
            return Err(format!(
                "libclang needs more than {} MB for this file; a macro may expand without end. {MEGABYTES_VARIABLE} \
                 sets the limit",
                self.megabytes
            ));
        }
        let has_run = std::mem::replace(&mut self.last_time, usage.time) != usage.time;
        self.sleeps = if has_run || !is_asleep(self.process) { 0 } else { self.sleeps + 1 };
        if self.sleeps > MAX_SLEEPS {
            return Err("this file includes something that never comes, such as a pipe or a terminal".to_owned());
        }
        Ok(())
    }
}

struct Usage {
    /// On the processor.
    time: Duration,
    /// Resident.
    megabytes: u64,
}

impl Usage {
    fn of(process: u32) -> Option<Usage> {
        let stat = fs::read_to_string(format!("/proc/{process}/stat")).ok()?;
        let ticks: Option<u32> = fields(&stat).skip(11).take(2).map(|field| field.parse::<u32>().ok()).sum();
        let pages: u64 = fields(&stat).nth(21)?.parse().ok()?;
        Some(Usage { time: TICK * ticks?, megabytes: (pages * page_bytes()) >> 20 })
    }
}

fn page_bytes() -> u64 {
    #[cfg(unix)]
    return rustix::param::page_size() as u64;
    #[cfg(not(unix))]
    return 4096;
}

/// A thread that waits for the processor or for a disk is not asleep.
fn is_asleep(process: u32) -> bool {
    let sleeps = |thread: fs::DirEntry| {
        fs::read_to_string(thread.path().join("stat")).is_ok_and(|stat| fields(&stat).next() == Some("S"))
    };
    fs::read_dir(format!("/proc/{process}/task")).is_ok_and(|threads| threads.flatten().all(sleeps))
}

/// Those of a `stat` file after the name, which may hold spaces. The first is the state.
fn fields(stat: &str) -> impl Iterator<Item = &str> {
    stat.rsplit(')').next().unwrap_or_default().split_whitespace()
}
