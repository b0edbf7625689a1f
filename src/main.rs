fn main() -> std::process::ExitCode {
    mdmine::run(std::env::args_os())
}
