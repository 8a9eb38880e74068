//! The peers that are linked into this program. `peer xdevs FAMILY WIDTH DEPTH` and
//! `peer heap|calendar LPS EVENTS UNTIL` each run one, and print what it did as JSON.

mod calendar;
pub mod devstone;
pub mod phold;

use std::collections::BinaryHeap;
use std::num::NonZeroU32;

use anyhow::{Context, Result, bail};
use serde_json::{Value, json};

use calendar::Calendar;
use devstone::{Devstone, Family};
use phold::Phold;

pub fn run(arguments: &[String]) -> Result<Value> {
    let count = |text: &str| text.parse().map(NonZeroU32::get).with_context(|| format!("`{text}` is not a count"));
    match arguments {
        [peer, family, width, depth] if peer == "xdevs" => {
            Devstone { family: Family::named(family)?, width: count(width)?, depth: count(depth)? }.run_xdevs();
            Ok(json!({}))
        }
        [peer, lps, events, until] if peer == "heap" || peer == "calendar" => {
            let model = Phold { lps: count(lps)?, events: count(events)?, until: count(until)? };
            let tokens = model.lps.checked_mul(model.events).context("too many tokens")? as usize;
            let (outputs, checksum) = if peer == "heap" {
                model.run(BinaryHeap::with_capacity(tokens))
            } else {
                model.run(Calendar::new(tokens, phold::MEAN_DELAY_TICKS))
            };
            Ok(json!({"outputs": outputs, "checksum": checksum}))
        }
        _ => bail!("expected `peer xdevs FAMILY WIDTH DEPTH` or `peer heap|calendar LPS EVENTS UNTIL`"),
    }
}
