//! `.bench` netlists, from their bytes.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(text) = devs_formats::text::decode(bytes) {
        devs_fuzz::load("m.bench", &text).inspect(devs_fuzz::exercise);
    }
});
