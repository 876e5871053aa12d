//! A client that sends just the bytes that a test gives it, as slowly as the test likes.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;

use nix::sys::resource::{Resource, getrlimit, setrlimit};

use crate::support::{PATIENCE, Service};

pub struct Connection(BufReader<TcpStream>);

impl Connection {
    pub fn to(service: &Service) -> Self {
        let (_, hard) = getrlimit(Resource::RLIMIT_NOFILE).unwrap();
        setrlimit(Resource::RLIMIT_NOFILE, hard.min(65_536), hard).unwrap();
        let stream = TcpStream::connect(service.api.url.trim_start_matches("http://")).unwrap();
        stream.set_read_timeout(Some(PATIENCE)).unwrap();
        Self(BufReader::new(stream))
    }

    /// Sends the head of a request, whose first line starts with `target`. With no length, the body is in chunks.
    pub fn begin(service: &Service, target: &str, token: Option<&str>, length: Option<usize>) -> Self {
        let token = token.map(|token| format!("Authorization: Bearer {token}\r\n")).unwrap_or_default();
        let length =
            length.map_or("Transfer-Encoding: chunked".to_owned(), |length| format!("Content-Length: {length}"));
        Self::to(service).send(format!("{target} HTTP/1.1\r\nHost: test\r\n{token}{length}\r\n\r\n"))
    }

    /// The server may have closed the connection, which its reply then shows.
    pub fn send(mut self, bytes: impl AsRef<[u8]>) -> Self {
        let _ = self.0.get_mut().write_all(bytes.as_ref());
        self
    }

    /// The status, which is 0 if there is no reply. It asserts that a refusal under load says when to come back.
    pub fn status(&mut self) -> u16 {
        let lines = (&mut self.0).lines().map_while(Result::ok).take_while(|line| !line.is_empty());
        let head: Vec<String> = lines.collect();
        let status = head.first().map_or(0, |line| line[9..12].parse().unwrap());
        let has_retry_after = head.iter().any(|line| line.starts_with("retry-after: "));
        assert_eq!(has_retry_after, [429, 503].contains(&status), "{head:?}");
        status
    }

    /// Reads until the server closes the connection, and gives the number of bytes.
    pub fn read_to_end(&mut self) -> usize {
        let mut rest = Vec::new();
        let read = self.0.read_to_end(&mut rest);
        assert!(!read.is_err_and(|error| error.kind() == std::io::ErrorKind::WouldBlock), "it was left open");
        rest.len()
    }
}
