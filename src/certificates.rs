//! Has `SSL_CERT_FILE` add to the system's root certificates, as it does with OpenSSL.
//!
//! Each TLS client that we use loads its roots with `rustls-native-certs`, and not all of them take more. Once
//! `SSL_CERT_FILE` is set, that reads the system's folders only if `SSL_CERT_DIR` names them.

use std::env;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::Command;

use anyhow::Context;

const SYSTEM_FOLDERS: [&str; 2] = ["/etc/ssl/certs", "/etc/pki/tls/certs"];

/// Starts the program again, in this process, with `SSL_CERT_DIR` set. Rust has no safe way to set a variable in place.
pub fn keep_system_roots() -> anyhow::Result<()> {
    if env::var_os("SSL_CERT_FILE").is_none() || env::var_os("SSL_CERT_DIR").is_some() {
        return Ok(());
    }
    let folders = env::join_paths(SYSTEM_FOLDERS.into_iter().filter(|folder| Path::new(folder).is_dir()))?;
    let advice = "cannot add the system's certificates to SSL_CERT_FILE; name their folder in SSL_CERT_DIR";
    let mut arguments = env::args_os();
    let mut again = Command::new(env::current_exe().context(advice)?);
    again.arg0(arguments.next().unwrap_or_default()).args(arguments).env("SSL_CERT_DIR", folders);
    Err(again.exec()).context(advice)
}
