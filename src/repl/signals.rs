//! Leaving the terminal as it was found, when a signal ends the process while it reads keys.

/// From now on, a signal that ends the process first puts the terminal's settings back.
#[cfg(unix)]
pub fn restore_terminal_on_exit() {
    use std::io::{self, Write};

    use rustix::termios::{OptionalActions, tcgetattr, tcgetpgrp, tcsetattr};
    use signal_hook::consts::{SIGHUP, SIGQUIT, SIGTERM};

    const BRACKETED_PASTE_OFF: &[u8] = b"\x1b[?2004l\r\n";
    static ONCE: std::sync::Once = std::sync::Once::new();

    let Ok(settings) = tcgetattr(io::stdin()) else { return };
    let watch = move |mut signals: signal_hook::iterator::Signals| {
        for signal in &mut signals {
            // A job in the background has given the terminal back already.
            if !tcgetpgrp(io::stdin()).is_ok_and(|group| group != rustix::process::getpgrp()) {
                let _ = tcsetattr(io::stdin(), OptionalActions::Now, &settings);
                let terminal = std::fs::File::options().write(true).open("/dev/tty");
                let _ = terminal.and_then(|mut it| it.write_all(BRACKETED_PASTE_OFF));
            }
            let _ = signal_hook::low_level::emulate_default_handler(signal);
        }
    };
    ONCE.call_once(|| {
        if let Ok(signals) = signal_hook::iterator::Signals::new([SIGTERM, SIGHUP, SIGQUIT]) {
            std::thread::spawn(move || watch(signals));
        }
    });
}

/// Elsewhere the shell does this.
#[cfg(not(unix))]
pub fn restore_terminal_on_exit() {}
