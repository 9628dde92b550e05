//! The making of the old CA, and the product's verdict on it.

use std::fs;
use std::time::Instant;

use crate::report::Figure;
use crate::rig::OldCa;
use crate::{Options, Result};

pub(super) fn run(options: &Options) -> Result<Vec<Figure>> {
    let start = Instant::now();
    let ca = options.old_ca.get()?;
    eprintln!("The old CA was ready in {:.1?}", start.elapsed());
    ca.cli(&["audit", "verify"])?;
    ca.require_active(OldCa::HISTORY.users.try_into()?)?;
    let size = |what, file, unit, bytes: f64| -> Result<Figure> {
        let length = fs::metadata(ca.directory.join(file))?.len();
        Ok(Figure::new(what, length as f64 / bytes, unit))
    };
    Ok(vec![
        size("Ledger", "ledger.db", "MB", 1e6)?,
        size("KRL", "revoked_keys", "kB", 1e3)?,
        size("Bundle", "bundle", "kB", 1e3)?,
    ])
}
