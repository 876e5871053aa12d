//! What stands between a dispatcher and PostgreSQL in production: a failover, and PgBouncer.

use std::fs;
use std::path::Path;

use crate::proxy::port_of;
use crate::{Proxy, Server, service, skip};

const URL_VARIABLE: &str = "GRADEFLEET_TEST_POSTGRES_URL";

/// PostgreSQL servers behind one address, which leads to the newest of them.
pub struct Failover {
    address: Proxy,
    servers: Vec<Server>,
}

impl Failover {
    /// Starts the first primary. It gives nothing, after a notice, if there is no PostgreSQL.
    pub fn start() -> Option<Self> {
        service(URL_VARIABLE)?;
        let primary = Server::new("postgres");
        primary.start();
        Some(Self { address: Proxy::to(&primary.variable(URL_VARIABLE)), servers: vec![primary] })
    }

    /// Gives the address for clients.
    pub fn url(&self) -> &str {
        self.address.url()
    }

    /// Gives the own address of the server to which new connections go.
    pub fn server_url(&self) -> String {
        self.newest().variable(URL_VARIABLE)
    }

    /// Turns the primary's sessions read-only, and closes none of them.
    pub fn demote(&self) {
        fs::write(self.newest().folder().join("extra.conf"), "default_transaction_read_only = on\n").unwrap();
        self.newest().reload();
    }

    /// Starts a writable copy of the demoted server, and sends new connections there. The old ones stay as they are.
    pub fn promote(&mut self) {
        let copy = Server::new("postgres");
        fs::write(copy.folder().join("copy-of"), self.newest().port().to_string()).unwrap();
        copy.start();
        self.address.redirect(copy.port());
        self.servers.push(copy);
    }

    fn newest(&self) -> &Server {
        self.servers.last().expect("there is a server")
    }
}

pub struct PgBouncer {
    url: String,
    _server: Server,
}

impl PgBouncer {
    /// Starts it in front of that database. It gives nothing, after a notice, if PgBouncer is not installed.
    pub fn start(database_url: &str, settings: &str) -> Option<Self> {
        if std::env::var_os("GRADEFLEET_TEST_PGBOUNCER").is_none() && !Path::new("/usr/sbin/pgbouncer").exists() {
            skip("PgBouncer is not installed; `make test` installs it");
            return None;
        }
        let server = Server::new("pgbouncer");
        let target = port_of(database_url);
        let databases = format!("[databases]\n* = host=127.0.0.1 port={target}");
        fs::write(server.folder().join("extra.conf"), format!("{settings}\n{databases}\n")).unwrap();
        server.start();
        Some(Self {
            url: database_url.replace(&format!(":{target}/"), &format!(":{}/", server.port())),
            _server: server,
        })
    }

    /// Gives the database's URL, by way of PgBouncer.
    pub fn url(&self) -> &str {
        &self.url
    }
}
