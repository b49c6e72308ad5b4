#![no_main]

use dslp::readers;

libfuzzer_sys::fuzz_target!(|input: &[u8]| readers::on_large_stack(readers::session, input));
