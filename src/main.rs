fn main() -> std::process::ExitCode {
    dslp::cli::main()
}
