//! `cargo histcheck`. It needs none of the library: `--no-default-features` builds it alone.

fn main() -> std::process::ExitCode {
    histcheck_cargo::main()
}
