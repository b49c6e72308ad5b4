//! The scripts that are built into the binary, as pairs of a name and a text: `LIBRARY` is
//! `stdlib/`, and `EXAMPLES` is `scripts/`.

include!(concat!(env!("OUT_DIR"), "/bundled.rs"));
