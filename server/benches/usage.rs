//! What one process costs, with its children. It needs GNU `time`.

use std::process::Command;

pub struct Usage {
    pub seconds: f64,
    pub processor_seconds: f64,
    /// Of the largest process.
    pub megabytes: f64,
    pub output: Vec<u8>,
}

pub fn measure(command: &[impl AsRef<std::ffi::OsStr>]) -> Usage {
    let ran = Command::new("time").args(["-f", "%e %U %S %M"]).args(command).output().expect("GNU time is installed");
    let errors = String::from_utf8_lossy(&ran.stderr);
    let numbers: Vec<f64> = errors.lines().last().unwrap_or("").split(' ').flat_map(str::parse).collect();
    let [seconds, user, system, kilobytes] = numbers[..] else { panic!("`time` gave no figures: {errors}") };
    assert!(ran.status.code().is_some_and(|status| status <= 1), "{:?} failed: {errors}", command[0].as_ref());
    Usage { seconds, processor_seconds: user + system, megabytes: kilobytes / 1024.0, output: ran.stdout }
}
