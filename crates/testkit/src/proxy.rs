//! A network link that a test can break, so that it need not stop a server that other tests share.

use std::io::{Read, Write};
use std::net::{Ipv4Addr, Shutdown, TcpListener, TcpStream};
use std::sync::{Arc, Mutex, MutexGuard, Weak};
use std::thread;

/// Relays TCP from a port of its own to a server on 127.0.0.1.
pub struct Proxy {
    port: u16,
    url: String,
    state: Arc<Mutex<State>>,
}

#[derive(Default)]
struct State {
    target: u16,
    mode: Mode,
    sockets: Vec<TcpStream>,
    connections: usize,
    sent: Vec<u8>,
}

#[derive(Default, Clone, Copy, PartialEq)]
enum Mode {
    #[default]
    Open,
    Cut,
    Silent,
    Mute,
}

impl Proxy {
    /// Stands in front of the server at `url`, whose host must be written `127.0.0.1:PORT`.
    pub fn to(url: &str) -> Self {
        let target = port_of(url);
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).expect("a loopback port is free");
        let port = listener.local_addr().expect("the listener is bound").port();
        let state = Arc::new(Mutex::new(State { target, ..State::default() }));
        let weak = Arc::downgrade(&state);
        thread::spawn(move || accept(&listener, &weak));
        Self { port, url: url.replacen(&format!("127.0.0.1:{target}"), &format!("127.0.0.1:{port}"), 1), state }
    }

    /// The server's URL, by way of the proxy.
    pub fn url(&self) -> &str {
        &self.url
    }

    /// Closes every connection, and each new one at once.
    pub fn cut(&self) {
        self.close_all_and(Mode::Cut);
    }

    /// Keeps connections open and passes nothing on, like a host that has lost power.
    pub fn silence(&self) {
        self.state().mode = Mode::Silent;
    }

    /// Passes on what clients send, and none of the answers.
    pub fn mute(&self) {
        self.state().mode = Mode::Mute;
    }

    /// Relays again, for new connections. The old ones have lost bytes, and are closed.
    pub fn restore(&self) {
        self.close_all_and(Mode::Open);
    }

    /// Sends new connections to another port, like a name that has moved. The old ones stay where they are.
    pub fn redirect(&self, port: u16) {
        self.state().target = port;
    }

    /// How many connections clients have opened so far.
    pub fn connections(&self) -> usize {
        self.state().connections
    }

    /// All that clients have sent so far. It is kept in memory, so the proxy is not for load tests.
    pub fn sent(&self) -> Vec<u8> {
        self.state().sent.clone()
    }

    fn close_all_and(&self, mode: Mode) {
        let mut state = self.state();
        state.mode = mode;
        for socket in state.sockets.drain(..) {
            let _ = socket.shutdown(Shutdown::Both);
        }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap()
    }
}

impl Drop for Proxy {
    fn drop(&mut self) {
        self.cut();
        self.state = Arc::default();
        // Wakes the listener, which then finds its state gone.
        let _ = TcpStream::connect((Ipv4Addr::LOCALHOST, self.port));
    }
}

/// The host must be written `127.0.0.1:PORT`.
pub(crate) fn port_of(url: &str) -> u16 {
    let (_, after) = url.split_once("127.0.0.1:").expect("the server is on 127.0.0.1");
    after.split('/').next().and_then(|port| port.parse().ok()).expect("the URL has a port")
}

fn accept(listener: &TcpListener, weak: &Weak<Mutex<State>>) {
    for client in listener.incoming().flatten() {
        let Some(state) = weak.upgrade() else { return };
        let mut state = state.lock().unwrap();
        state.connections += 1;
        if state.mode == Mode::Cut {
            continue;
        }
        let Ok(server) = TcpStream::connect((Ipv4Addr::LOCALHOST, state.target)) else { continue };
        for (from, to, is_client) in [(&client, &server, true), (&server, &client, false)] {
            let _ = to.set_nodelay(true);
            let (from, to, weak) = (from.try_clone().unwrap(), to.try_clone().unwrap(), weak.clone());
            thread::spawn(move || relay(from, to, is_client, &weak));
        }
        state.sockets.extend([client, server]);
    }
}

fn relay(mut from: TcpStream, mut to: TcpStream, is_client: bool, weak: &Weak<Mutex<State>>) {
    let passes = |mode| mode == Mode::Open || mode == Mode::Mute && is_client;
    let is_open = || weak.upgrade().is_some_and(|state| passes(state.lock().unwrap().mode));
    let mut buffer = [0; 16 * 1024];
    while let Ok(length @ 1..) = from.read(&mut buffer) {
        if is_client && let Some(state) = weak.upgrade() {
            state.lock().unwrap().sent.extend(&buffer[..length]);
        }
        if is_open() && to.write_all(&buffer[..length]).is_err() {
            break;
        }
    }
    if is_open() {
        let _ = to.shutdown(Shutdown::Both);
    }
}
