//! Work that goes on in the background, in short transactions, so that live submissions never wait for it.

pub(crate) mod marks;
pub(crate) mod regrades;
pub(crate) mod retention;
pub(crate) mod unused_files;
pub(crate) mod uploads;
pub(crate) mod watch;

use std::time::Duration;

use gradefleet_ledger::Ledger;

const VERSION_CHECK_INTERVAL: Duration = Duration::from_millis(500);

/// Returns, with the reason, once a newer gradefleet has migrated the ledger.
pub(crate) async fn until_ledger_is_newer(ledger: Ledger) -> String {
    loop {
        // A ledger that fails is reported by the writer.
        if let Ok(Some(newer)) = ledger.newer_version().await {
            return newer.to_string();
        }
        ledger.clock().sleep(VERSION_CHECK_INTERVAL).await;
    }
}
