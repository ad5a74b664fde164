//! One worker, as its parent sees it.

use std::io;
#[cfg(unix)]
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, ChildStdin, Command, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::Duration;

#[cfg(unix)]
use rustix::process::Signal;

use super::SUBCOMMAND;
use super::delta::LastFunctions;
use super::limits::{self, Watch};
use super::message::{self, Reply, Request};

/// How long a request that nobody wants any more may run in all, or twice the longest so far if that is more. Ending
/// it would lose the precompiled headers, so an ordinary one is left to finish.
const GRACE: Duration = Duration::from_secs(1);

pub struct Process {
    child: Child,
    requests: ChildStdin,
    replies: Receiver<Vec<u8>>,
    /// The document whose headers it holds.
    pub document: Option<u64>,
    /// Of its requests about that document.
    longest: Duration,
    is_used: bool,
    last: LastFunctions,
}

/// Why there is no reply. The process is of no use afterwards.
pub enum Lost {
    /// Nobody waited for it any more.
    Abandoned,
    /// The process had ended or grown too large before the request, which is not to blame.
    Stale,
    /// With a message for the user.
    Failed(String),
}

impl Process {
    pub fn start() -> io::Result<Process> {
        let mut command = this_program()?;
        // Recovering from a crash would leave libclang in doubt.
        command.arg(SUBCOMMAND).env("LIBCLANG_DISABLE_CRASH_RECOVERY", "1");
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null()).spawn()?;
        let (requests, mut output) = child.stdin.take().zip(child.stdout.take()).expect("both are piped");
        let (sender, replies) = mpsc::channel();
        let (document, longest, is_used, last) = Default::default();
        let process = Process { child, requests, replies, document, longest, is_used, last };
        let forward = move || while message::receive(&mut output).is_some_and(|reply| sender.send(reply).is_ok()) {};
        std::thread::Builder::new().spawn(forward)?;
        Ok(process)
    }

    /// Waits for the reply, as long as the limits allow and `is_wanted` says so.
    pub fn ask(&mut self, request: &Request, is_wanted: impl Fn() -> bool) -> Result<Reply, Lost> {
        if std::mem::replace(&mut self.document, request.document) != request.document {
            self.longest = Duration::ZERO;
        }
        let mut watch = Watch::new(self.child.id(), request.bytes());
        let was_used = std::mem::replace(&mut self.is_used, true);
        let is_sent = !(was_used && watch.starts_bloated()) && message::send(&mut self.requests, request).is_ok();
        if was_used && !is_sent {
            return Err(Lost::Stale);
        }
        let reply = loop {
            match self.replies.recv_timeout(limits::INTERVAL) {
                Ok(reply) => break reply,
                Err(RecvTimeoutError::Disconnected) => return Err(self.loss(was_used)),
                Err(_) if !is_wanted() && watch.elapsed() > GRACE.max(2 * self.longest) => return Err(Lost::Abandoned),
                Err(_) => watch.check().map_err(Lost::Failed)?,
            }
        };
        self.longest = self.longest.max(watch.elapsed());
        let garbled = || Lost::Failed("libclang's process gave an answer that cannot be read; restart Pincer".into());
        let mut reply = postcard::from_bytes(&reply).map_err(|_| garbled())?;
        if let Reply::Done { result: Ok(compiled), delta: Some(delta), .. } = &mut reply {
            self.last.put_back(&mut compiled.program, delta).ok_or_else(garbled)?;
        }
        Ok(reply)
    }

    /// Why the process has closed its pipe.
    fn loss(&mut self, was_used: bool) -> Lost {
        self.kill();
        let status = self.child.wait();
        // A crash has another signal. Something else has killed it, perhaps while it was idle.
        #[cfg(unix)]
        if was_used && status.as_ref().is_ok_and(|it| it.signal() == Some(Signal::KILL.as_raw())) {
            return Lost::Stale;
        }
        let status = status.map_or_else(|error| error.to_string(), |status| status.to_string());
        Lost::Failed(format!(
            "libclang crashed on this file ({status}); an expression or a macro may be nested too deeply"
        ))
    }

    /// Does not wait for the end, as dropping it does.
    pub fn kill(&mut self) {
        let _ = self.child.kill();
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.kill();
        let _ = self.child.wait();
    }
}

/// On Linux this very program, even if a new one has been installed over it.
fn this_program() -> io::Result<Command> {
    #[cfg(target_os = "linux")]
    if std::path::Path::new("/proc/self/exe").exists() {
        let mut command = Command::new("/proc/self/exe");
        std::os::unix::process::CommandExt::arg0(&mut command, "pincer");
        return Ok(command);
    }
    Ok(Command::new(std::env::current_exe()?))
}
