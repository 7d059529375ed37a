//! The folder of a build with hooks, in which links to this program stand in for the compilers.
//!
//! A link's name tells the program which one it plays, and a file beside it has the rest.

use std::path::{Path, PathBuf};
use std::{env, fs};

use histcheck_runtime::protocol::VERSION;
use serde::{Deserialize, Serialize};

use crate::error::Fallible;
use crate::folder;
use crate::libraries::Libraries;
use crate::settings::Settings;

const TOOLS: &str = "tools";
const FILE: &str = "toolchain.json";

#[derive(Clone, Copy, PartialEq)]
pub enum Tool {
    /// What Cargo runs `rustc` through.
    Wrapper,
    Rustdoc,
    /// The command itself, as the harness runs it.
    Command,
}

impl Tool {
    const ALL: [Self; 3] = [Self::Wrapper, Self::Rustdoc, Self::Command];

    fn name(self) -> &'static str {
        match self {
            Self::Wrapper => "histcheck-rustc",
            Self::Rustdoc => "histcheck-rustdoc",
            Self::Command => "cargo-histcheck",
        }
    }

    pub fn path_in(self, build_folder: &Path) -> PathBuf {
        build_folder.join(TOOLS).join(self.name())
    }

    /// The one that this program was started as, if any.
    pub fn at(program: &Path) -> Option<Self> {
        Self::ALL.into_iter().find(|tool| program.ends_with(tool.name()))
    }
}

/// What the subcommand tells the copies of this program that Cargo runs.
#[derive(Hash, Serialize, Deserialize)]
pub struct Toolchain {
    pub libraries: Libraries,
    /// The archives that give each test the scheduler, if all tests are to run under it.
    pub runtime: Vec<PathBuf>,
    /// The user's own wrapper of `rustc`.
    pub wrapper: Option<PathBuf>,
    pub rustdoc: PathBuf,
    /// The flags that Cargo would have given to build scripts and procedural macros, had we not
    /// named a target.
    pub host_flags: Vec<String>,
    /// The words that Cargo runs a program of the target with.
    pub runner: Vec<String>,
    /// This program, and its version.
    command: PathBuf,
    version: String,
    /// The folder for each failure's files.
    pub output: PathBuf,
}

impl Toolchain {
    pub fn new(
        settings: &Settings,
        libraries: Libraries,
        runtime: Vec<PathBuf>,
        runner: Vec<String>,
        output: PathBuf,
    ) -> Fallible<Self> {
        Ok(Self {
            libraries,
            runtime,
            wrapper: settings.wrapper.clone(),
            rustdoc: settings.rustdoc.clone(),
            host_flags: if settings.names_target { Vec::new() } else { settings.flags.clone() },
            runner,
            command: env::current_exe()?,
            version: VERSION.into(),
            output,
        })
    }

    /// The folder to build in. Cargo knows nothing of a toolchain, and would take what one has built for
    /// another's. So each has a folder of its own within `output`.
    pub fn folder(&self) -> PathBuf {
        self.output.join(folder::named("build", self))
    }

    pub fn install(&self) -> Fallible<()> {
        folder::make_once(&self.folder().join(TOOLS), |tools| {
            #[cfg(unix)]
            for tool in Tool::ALL {
                std::os::unix::fs::symlink(&self.command, tools.join(tool.name()))?;
            }
            Ok(fs::write(tools.join(FILE), serde_json::to_vec(self)?)?)
        })
    }

    /// That of the tool at this path.
    pub fn beside(tool: &Path) -> Fallible<Self> {
        let file = tool.with_file_name(FILE);
        let text =
            fs::read(&file).map_err(|error| format!("cannot read {}: {error}", file.display()))?;
        Ok(serde_json::from_slice(&text)?)
    }
}
