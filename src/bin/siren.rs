//! The `siren` command.

fn main() -> std::process::ExitCode {
    siren_slam::siren_main()
}
