//! The worker's side.

use std::io::{self, Read, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::process::ExitCode;
use std::sync::{Arc, Mutex, mpsc};
use std::thread;

use pincer_c::{Dependencies, Document, Member, Options};

use super::delta::LastFunctions;
use super::message::{self, Compiled, Reply, Request, Task};
use crate::{STACK_BYTES, lock};

/// Where the last panic was and what it said. A worker has no standard error.
static PANIC: Mutex<String> = Mutex::new(String::new());

/// Answers requests until the parent closes the pipe or dies. This thread only reads, so it sees that at once.
pub fn serve() -> ExitCode {
    let Ok((mut input, mut output)) = take_pipes() else { return ExitCode::FAILURE };
    std::panic::set_hook(Box::new(|panic| *lock(&PANIC) = panic.to_string().replace('\n', " ")));
    let (sender, requests) = mpsc::channel::<Vec<u8>>();
    let compiler = thread::Builder::new()
        .name("libclang".into())
        .stack_size(STACK_BYTES + pincer_c::STACK_BYTES)
        .spawn(move || {
            let (mut kept, mut last) = (None, LastFunctions::default());
            for request in requests.into_iter().map_while(|bytes| postcard::from_bytes(&bytes).ok()) {
                let reply = catch_unwind(AssertUnwindSafe(|| answer(request, &mut kept, &mut last)));
                if message::send(&mut output, &reply.unwrap_or_else(|_| Reply::Panicked(lock(&PANIC).clone()))).is_err()
                {
                    break;
                }
            }
            end_at_once()
        });
    while compiler.is_ok() && message::receive(&mut input).is_some_and(|request| sender.send(request).is_ok()) {}
    end_at_once()
}

struct Kept {
    key: (Option<u64>, Options),
    document: Document,
    /// What the parent has been told.
    dependencies: Option<Arc<Dependencies>>,
}

fn answer(request: Request, kept: &mut Option<Kept>, last: &mut LastFunctions) -> Reply {
    let unsaved: Vec<_> = request.unsaved.into_iter().map(|(path, text)| (path.into(), text)).collect();
    let Task::Compile(members) = request.task else {
        let found = Member { path: request.path, options: request.options, text: request.text }.symbols(&unsaved);
        let dependencies = found.as_ref().ok().map(|(_, dependencies)| dependencies.clone());
        let result = found.map(|(symbols, _)| Box::new(Compiled { symbols, ..Compiled::default() }));
        return Reply::Done { result, dependencies, delta: None };
    };
    let (is_edited, key) = (request.document.is_some(), (request.document, request.options));
    kept.take_if(|kept| !is_edited || kept.key != key);
    let Kept { document, dependencies: told, .. } = kept.get_or_insert_with(|| {
        let mut document = Document::new(request.path.as_ref(), key.1.clone());
        if is_edited {
            document.prepare_for_edits();
        }
        Kept { key, document, dependencies: None }
    });
    let mut program = document.update_linked(request.text, &unsaved, &members);
    let delta = program.as_mut().ok().filter(|_| is_edited).map(|program| last.take_out(program));
    let current = document.dependencies();
    let is_news = is_edited && told.replace(current.clone()).is_none_or(|told| !Arc::ptr_eq(&told, current));
    let (notes, symbols) = (document.notes().to_vec(), document.symbols().clone());
    let result = program.map(|program| Box::new(Compiled { program, notes, symbols }));
    Reply::Done { result, dependencies: is_news.then(|| current.clone()), delta }
}

/// Moves the pipes away from standard input and output, where `#include "/dev/stdin"` would find them.
#[cfg(unix)]
fn take_pipes() -> io::Result<(impl Read, impl Write + Send)> {
    use std::fs::File;
    use std::os::fd::AsFd;

    use rustix::process::{Resource, Rlimit, setrlimit};

    let pipes = (io::stdin().as_fd().try_clone_to_owned()?, io::stdout().as_fd().try_clone_to_owned()?);
    // Not `/dev/null`, which a file may include, and which clang could then not tell from `/dev/stdin`.
    let nothing = File::options().read(true).write(true).open("/dev/zero")?;
    rustix::stdio::dup2_stdin(&nothing)?;
    rustix::stdio::dup2_stdout(&nothing)?;
    // A crash is an answer here, and should leave no core file in the user's folder.
    let _ = setrlimit(Resource::Core, Rlimit { current: Some(0), maximum: Some(0) });
    Ok((File::from(pipes.0), File::from(pipes.1)))
}

#[cfg(not(unix))]
fn take_pipes() -> io::Result<(impl Read, impl Write + Send)> {
    Ok((io::stdin(), io::stdout()))
}

/// An orderly exit would run libclang's destructors while another thread is still in it.
fn end_at_once() -> ExitCode {
    #[cfg(unix)]
    let _ = rustix::process::kill_process(rustix::process::getpid(), rustix::process::Signal::KILL);
    std::process::exit(0)
}
