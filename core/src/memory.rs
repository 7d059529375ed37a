//! How much memory the process has, and how much more it may take.
//!
//! Only Linux is asked. The files are those of proc(5) and of the kernel's "Control Group v2" and
//! "Memory Resource Controller".

use std::path::Path;

/// A limit on memory.
#[derive(Clone, Copy, Debug)]
pub enum MaxMemory {
    /// The user asked for this many bytes.
    Given(usize),
    /// This many bytes, or fewer if the system has no room for them.
    AtMost(u64),
}

impl MaxMemory {
    /// The limit before the system is asked, for work that is small in any case.
    pub(crate) fn ceiling(self) -> usize {
        match self {
            Self::Given(bytes) => bytes,
            Self::AtMost(bytes) => narrow(bytes),
        }
    }

    /// The limit, once the system has been asked.
    pub fn bytes(self) -> usize {
        match self {
            Self::Given(bytes) => bytes,
            Self::AtMost(bytes) => narrow(room(Path::new("/")).map_or(bytes, |it| it.min(bytes))),
        }
    }
}

/// With 32-bit addresses, a quarter of them is all that one search can hope for.
fn narrow(bytes: u64) -> usize {
    usize::try_from(bytes).unwrap_or(usize::MAX).min(usize::MAX / 4)
}

/// The bytes of the process that are in physical memory.
pub(crate) fn resident() -> Option<usize> {
    number_after("VmRSS:", &read("/proc/self/status"))?.saturating_mul(1024).try_into().ok()
}

/// What a search can safely take, on the system whose files are under `root`.
fn room(root: &Path) -> Option<u64> {
    let (status, limits) =
        (read(root.join("proc/self/status")), read(root.join("proc/self/limits")));
    let used = |field: &str| number_after(field, &status).unwrap_or(0) * 1024;
    let available = number_after("MemAvailable:", &read(root.join("proc/meminfo")));
    let in_cgroup = cgroup_limit(root).map(|limit| limit.saturating_sub(used("VmRSS:")));
    // Other work needs memory too.
    let physical = [available.map(|kib| kib * 1024), in_cgroup].map(|left| Some(left? / 4 * 3));
    // `ulimit` counts addresses, of which a growing vector and the allocator reserve far more than
    // they fill.
    let addresses = [("Max address space", "VmSize:"), ("Max data size", "VmData:")]
        .map(|(limit, field)| Some(number_after(limit, &limits)?.saturating_sub(used(field)) / 4));
    physical.into_iter().chain(addresses).flatten().min()
}

/// The least of the limits on the process's control group and those above it. In a container the
/// group's path may not exist, and its limit is then the topmost.
fn cgroup_limit(root: &Path) -> Option<u64> {
    let limit_of = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(":/")?;
        let (mount, file) = match controllers {
            "" => ("sys/fs/cgroup", "memory.max"),
            _ if controllers.split(',').any(|name| name == "memory") => {
                ("sys/fs/cgroup/memory", "memory.limit_in_bytes")
            }
            _ => return None,
        };
        let limit = |group: &Path| number_after("", &read(root.join(mount).join(group).join(file)));
        Path::new(group).ancestors().filter_map(limit).min()
    };
    read(root.join("proc/self/cgroup")).lines().filter_map(limit_of).min()
}

fn read(path: impl AsRef<Path>) -> String {
    std::fs::read_to_string(path).unwrap_or_default()
}

/// `None` also where the word after `label` is "unlimited" or "max".
fn number_after(label: &str, text: &str) -> Option<u64> {
    text.lines().find_map(|line| line.strip_prefix(label))?.split_whitespace().next()?.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn room_with(files: &[(&str, &str)]) -> Option<u64> {
        let root = tempfile::tempdir().unwrap();
        let usual = [
            (
                "proc/self/status",
                "VmSize:\t     100 kB\nVmRSS:\t       8 kB\nVmData:\t      20 kB\n",
            ),
            ("proc/self/limits", "Max address space         unlimited            unlimited\n"),
            ("proc/meminfo", "MemTotal:       9000 kB\nMemAvailable:   4000 kB\n"),
            ("proc/self/cgroup", "3:cpu,memory:/old\n0::/outer/inner\n"),
            ("sys/fs/cgroup/outer/inner/memory.max", "max\n"),
        ];
        for (name, text) in usual.iter().chain(files) {
            let path = root.path().join(name);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, text).unwrap();
        }
        room(root.path()).map(|bytes| bytes / 1024)
    }

    #[test]
    fn the_room_is_that_of_the_machine_its_cgroup_or_its_ulimit_whichever_is_least() {
        assert_eq!(room_with(&[]), Some(3000));
        for limit in [
            "sys/fs/cgroup/outer/inner/memory.max",
            "sys/fs/cgroup/outer/memory.max",
            "sys/fs/cgroup/memory.max",
            "sys/fs/cgroup/memory/old/memory.limit_in_bytes",
        ] {
            assert_eq!(room_with(&[(limit, "417792\n")]), Some(300), "{limit}");
        }
        let ulimit = |line| room_with(&[("proc/self/limits", line)]);
        assert_eq!(ulimit("Max address space         512000       unlimited     bytes"), Some(100));
        assert_eq!(ulimit("Max data size             512000       unlimited     bytes"), Some(120));
        assert_eq!(room(Path::new("no such system")), None);
    }
}
