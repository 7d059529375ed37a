//! The folder of a build with hooks, in which links to this program stand in for the compilers.
//!
//! A link's name tells the program which one it plays, and a file beside it has the rest.

use std::path::{Path, PathBuf};
use std::{env, fs};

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
}

impl Tool {
    const ALL: [Self; 2] = [Self::Wrapper, Self::Rustdoc];

    fn name(self) -> &'static str {
        match self {
            Self::Wrapper => "histcheck-rustc",
            Self::Rustdoc => "histcheck-rustdoc",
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
    /// This program, and the folder for each failure's files. The runtime is built to know them.
    pub command: PathBuf,
    pub output: PathBuf,
}

impl Toolchain {
    /// Gives the folder to build in. Cargo knows nothing of a toolchain, and would take what one has
    /// built for another's. So each has a folder of its own within `output`.
    pub fn install(
        settings: &Settings,
        libraries: Libraries,
        runtime: Vec<PathBuf>,
        output: PathBuf,
    ) -> Fallible<PathBuf> {
        let toolchain = Self {
            libraries,
            runtime,
            wrapper: settings.wrapper.clone(),
            rustdoc: settings.rustdoc.clone(),
            host_flags: if settings.names_target { Vec::new() } else { settings.flags.clone() },
            command: env::current_exe()?,
            output,
        };
        let folder = toolchain.output.join(folder::named("build", &toolchain));
        folder::make_once(&folder.join(TOOLS), |tools| {
            #[cfg(unix)]
            for tool in Tool::ALL {
                std::os::unix::fs::symlink(&toolchain.command, tools.join(tool.name()))?;
            }
            Ok(fs::write(tools.join(FILE), serde_json::to_vec(&toolchain)?)?)
        })?;
        Ok(folder)
    }

    /// That of the tool at this path.
    pub fn beside(tool: &Path) -> Fallible<Self> {
        let file = tool.with_file_name(FILE);
        let text =
            fs::read(&file).map_err(|error| format!("cannot read {}: {error}", file.display()))?;
        Ok(serde_json::from_slice(&text)?)
    }
}
