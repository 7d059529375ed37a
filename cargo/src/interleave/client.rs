//! One test's process, which makes an execution when it is asked. See `histcheck_runtime::protocol`.

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, ErrorKind, Read, Seek, SeekFrom};
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command};
use std::time::{Duration, Instant};

use histcheck_interleave::Host;
use histcheck_runtime::protocol::{
    self, DEBUG, Ending, Outcome, Reply, Request, Run, SERVE, VERSION, Wire,
};
use histcheck_runtime::{Record, Site};

use super::options::Replay;
use crate::handover;

/// How long a process may take to get to its test or its closure.
const START_UP: Duration = Duration::from_secs(600);
/// An execution that takes no steps does not notice its deadline, and is killed this much later.
const OVERTIME: Duration = Duration::from_millis(300);
/// A runner may be an emulator, in which it takes longer to notice the deadline and to send the record.
const RUNNERS_OVERTIME: Duration = Duration::from_secs(5);
/// A read waits this long, and then the deadline is looked at.
const LOOK: Duration = Duration::from_millis(50);

pub struct Test {
    /// The words that run the program, if it needs any.
    runner: Vec<String>,
    pub program: PathBuf,
    pub name: String,
    /// Which of its closures is searched, from 1; or 0 for all of it.
    pub closure: u32,
    /// Those that have the program run it alone.
    pub arguments: Vec<OsString>,
}

impl Test {
    pub fn new(runner: &[String], program: PathBuf, name: &str, closure: u32) -> Self {
        let arguments = ["--exact", name, "--include-ignored", "--nocapture", "--test-threads=2"];
        Self {
            runner: runner.into(),
            program,
            name: name.into(),
            closure,
            arguments: arguments.map(OsString::from).into(),
        }
    }

    /// Without the hash that Cargo ends it with.
    pub fn program_name(&self) -> String {
        let name = self.program.file_name().unwrap_or_default().to_string_lossy();
        name.rsplit_once('-').map_or(&*name, |(name, _)| name).into()
    }

    pub fn is_replayed_by(&self, replay: &Replay) -> bool {
        (&self.program_name(), &self.name, self.closure)
            == (&replay.program, &replay.test, replay.closure)
    }

    pub fn command(&self) -> Command {
        let mut command = run_by(&self.runner, &self.program);
        handover::tie(command.args(&self.arguments));
        command
    }
}

pub fn run_by(runner: &[String], program: &Path) -> Command {
    let mut words = runner.iter().map(Path::new).chain([program]);
    let mut command = Command::new(words.next().unwrap_or(program));
    command.args(words);
    command
}

struct Server {
    process: Child,
    socket: UnixStream,
    /// What it prints.
    output: File,
}

impl Server {
    /// With an `ending`, it only hands that to libtest.
    fn start(mut command: Command, closure: u32, ending: Option<Ending>) -> io::Result<Self> {
        let ((socket, its_end), output) = (UnixStream::pair()?, tempfile::tempfile()?);
        command.env(SERVE, closure.to_string()).stdin(OwnedFd::from(its_end));
        command.stdout(output.try_clone()?).stderr(output.try_clone()?);
        // SAFETY: between the fork and the exec, it only makes a system call. With fixed addresses a
        // replay is exact even where they matter, as in a hash; a container may refuse that.
        unsafe { command.pre_exec(|| Ok(_ = libc::personality(libc::ADDR_NO_RANDOMIZE as _))) };
        let mut server = Self { process: command.spawn()?, socket, output };
        drop(command);
        server.socket.set_read_timeout(Some(LOOK))?;
        let version: String = server.receive(Instant::now() + START_UP)?;
        if version != VERSION {
            return Err(io::Error::other(format!(
                "its histcheck-harness is {version}, and this command is {VERSION}; use one version for both"
            )));
        }
        protocol::send(&mut server.socket, &|out| ending.put(out))?;
        Ok(server)
    }

    fn receive<T: Wire>(&mut self, deadline: Instant) -> io::Result<T> {
        protocol::receive(&mut Until(&self.socket, deadline)).map_err(|error| match error.kind() {
            ErrorKind::UnexpectedEof | ErrorKind::ConnectionReset => {
                let output = self.output_from(0).unwrap_or_default();
                io::Error::other(format!(
                    "its process ended too soon, and printed: {}",
                    output.trim()
                ))
            }
            _ => error,
        })
    }

    fn output_from(&mut self, start: u64) -> io::Result<String> {
        let mut bytes = Vec::new();
        self.output.seek(SeekFrom::Start(start))?;
        self.output.read_to_end(&mut bytes)?;
        Ok(String::from_utf8_lossy(&bytes).into())
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.process.kill().and_then(|()| self.process.wait());
    }
}

/// A socket that is read until a deadline.
struct Until<'a>(&'a UnixStream, Instant);

impl Read for Until<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            match self.0.read(buffer) {
                Err(error) if error.kind() != ErrorKind::WouldBlock => return Err(error),
                Err(_) if Instant::now() >= self.1 => return Err(ErrorKind::TimedOut.into()),
                Err(_) => {}
                read => return read,
            }
        }
    }
}

/// Whether libtest takes this ending for a pass. Only it knows of `should_panic`.
pub fn passes(test: &Test, ending: &Ending) -> io::Result<bool> {
    Ok(Server::start(test.command(), 0, Some(ending.clone()))?.process.wait()?.success())
}

#[derive(Default)]
pub struct Client {
    /// The next execution, and what the earlier ones have taught.
    pub run: Run,
    /// Whether to heed a search that wants haste, which would give up on any long test.
    pub may_hasten: bool,
    /// What the last execution printed, if it was heard.
    pub output: String,
    server: Option<Server>,
    record: Record,
}

impl Client {
    /// Starts the process, unless it is running.
    pub fn connect(&mut self, test: &Test) -> io::Result<()> {
        if self.server.is_none() {
            self.server = Some(Server::start(test.command(), test.closure, None)?);
        }
        Ok(())
    }

    /// With `is_first`, the execution has a process to itself. Past the deadline, the error is `TimedOut`.
    pub fn execute(
        &mut self,
        test: &Test,
        is_first: bool,
        deadline: Instant,
    ) -> io::Result<Outcome> {
        self.connect(test)?;
        // After an error it is in no state to go on.
        let mut server = self.server.take().ok_or(ErrorKind::NotConnected)?;
        let printed = if self.run.is_heard { server.output.stream_position()? } else { 0 };
        self.run.time = Some(deadline.saturating_duration_since(Instant::now()));
        let overtime = if test.runner.is_empty() { OVERTIME } else { RUNNERS_OVERTIME };
        let mut outcome = Outcome::default();
        for request in
            is_first.then_some(Request::Renew).into_iter().chain([Request::Run(self.run.clone())])
        {
            protocol::send(&mut server.socket, &|out| request.put(out))?;
            let reply: Reply = server.receive(deadline + overtime)?;
            (self.record, outcome) =
                reply.map_err(|how| io::Error::other(format!("its process ended ({how})")))?;
        }
        if self.run.is_heard {
            self.output = server.output_from(printed)?;
        }
        if self.record.is_provisional {
            self.run.shared_depths = std::mem::take(&mut outcome.shared_depths);
        }
        self.server = Some(server);
        Ok(outcome)
    }

    /// Makes the last execution again, under a debugger that has the terminal.
    pub fn debug(&self, test: &Test, debugger: &[String]) -> io::Result<()> {
        let mut file = tempfile::NamedTempFile::new()?;
        let run = Run { time: None, ..self.run.clone() };
        protocol::send(&mut file, &|out| run.put(out))?;
        let mut command = Command::new(&debugger[0]);
        command.args(&debugger[1..]);
        command.args(debugger[0].ends_with("gdb").then_some("--args"));
        command.args(debugger[0].contains("lldb").then_some("--"));
        command.args(&test.runner).arg(&test.program).args(&test.arguments);
        command.env(SERVE, test.closure.to_string()).env(DEBUG, file.path());
        // SAFETY: between the fork and the exec, it only makes a system call.
        unsafe { command.pre_exec(|| Ok(_ = libc::signal(libc::SIGINT, libc::SIG_DFL))) };
        command.status().map(drop)
    }
}

impl Host for Client {
    fn record(&self) -> &Record {
        &self.record
    }

    fn set_hasty(&mut self, is_hasty: bool) {
        self.run.is_hasty = is_hasty && self.may_hasten;
    }

    fn look_for(&mut self, races: bool, _: bool) {
        self.run.races = races;
    }

    fn allow_races_at(&mut self, site: Site) {
        self.run.racy_sites.get_or_insert_default().push(site);
    }
}
