//! What the tests of several crates share.

pub mod cases;
mod commands;
mod courses;
mod postgres;
mod proxy;
mod server;
mod starts;

use std::hash::{BuildHasher, RandomState};
use std::io::Write;
use std::net::{Ipv4Addr, TcpListener};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;
use std::sync::atomic::{AtomicU64, Ordering};

pub use commands::{Ran, assert_says, run};
pub use courses::{
    CLIMBER, RISING, acceptance_course, assert_grade, example_course, folder, team_course, tiny_course, zip,
};
pub use postgres::{Failover, PgBouncer};
pub use proxy::Proxy;
pub use server::Server;
pub use starts::Starts;

/// Below the ports that Linux gives to outgoing connections, one of which could take the port of a server that a test
/// is restarting. `scripts/with-services` takes its own from below these.
const PORTS: Range<u16> = 20_000..32_000;
/// RabbitMQ listens on its port and the next two.
const PORTS_IN_A_BLOCK: u16 = 3;

/// The value of a variable that `scripts/with-services` sets, or `None` after a notice that the test is skipped.
///
/// # Panics
/// If the variable is not set and `CI` is `true`: there, no test may be skipped.
pub fn service(variable: &str) -> Option<String> {
    if let Some(value) = std::env::var(variable).ok().filter(|value| !value.is_empty()) {
        return Some(value);
    }
    skip(&format!("{variable} is not set; `make test` starts the services and sets it"));
    None
}

/// Says loudly that the running test is skipped. With `CI=true` it fails instead.
pub fn skip(problem: &str) {
    assert!(!std::env::var("CI").is_ok_and(|value| value == "true"), "{problem}");
    let notice = format!("\n*** SKIPPED {}: {problem} ***\n", std::thread::current().name().unwrap_or("a test"));
    // The harness captures `eprintln!`, and shows nothing of a test that passes.
    std::io::stderr().write_all(notice.as_bytes()).expect("stderr is writable");
}

/// `prefix` and 16 random hexadecimal digits. With a prefix of lower-case letters, it is valid as the name of a bucket,
/// a queue or a database.
pub fn unique(prefix: &str) -> String {
    format!("{prefix}{:016x}", random())
}

/// A loopback port that is free now, as are the two after it. Calls in one process get different ports.
pub fn free_port() -> u16 {
    static NEXT_BLOCK: LazyLock<AtomicU64> = LazyLock::new(|| AtomicU64::new(random()));
    let blocks = (PORTS.end - PORTS.start) / PORTS_IN_A_BLOCK;
    let is_free = |port| TcpListener::bind((Ipv4Addr::LOCALHOST, port)).is_ok();
    (0..blocks)
        .map(|_| (NEXT_BLOCK.fetch_add(1, Ordering::Relaxed) % u64::from(blocks)) as u16)
        .map(|block| PORTS.start + block * PORTS_IN_A_BLOCK)
        .find(|&first| (first..first + PORTS_IN_A_BLOCK).all(is_free))
        .expect("some loopback port is free")
}

/// The root of the checkout.
pub fn repository() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).ancestors().nth(2).expect("this crate is in crates/").to_owned()
}

fn random() -> u64 {
    RandomState::new().hash_one(())
}
