//! Where the operator lets webhooks go.

use serde::Deserialize;
use url::{Host, Url};

const MAX_URL_BYTES: usize = 2000;

/// `HOST`, for any port, or `HOST:PORT`.
#[derive(Debug, Clone, Deserialize)]
#[serde(try_from = "String")]
pub struct WebhookHost {
    host: Host,
    port: Option<u16>,
}

impl TryFrom<String> for WebhookHost {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        const FORM: &str = "write each host as HOST or HOST:PORT, with no scheme, path or `*`, and IPv6 in brackets";
        let (host, port) = match text.rsplit_once(':').filter(|_| !text.ends_with(']')) {
            Some((host, port)) => (host, Some(port.parse().map_err(|_| FORM)?)),
            None => (text.as_str(), None),
        };
        Ok(Self { host: Host::parse(host).ok().filter(|_| !host.contains('*')).ok_or(FORM)?, port })
    }
}

/// The URL as it will be requested, or why it may not be. No refusal quotes more of it than its host and port.
pub(crate) fn allowed_url(hosts: &[WebhookHost], text: &str) -> Result<Url, String> {
    let url = Url::parse(text).map_err(|cause| format!("it is not a URL: {cause}"))?;
    let ("http" | "https", Some(host), Some(port)) = (url.scheme(), url.host(), url.port_or_known_default()) else {
        return Err("it must start with https:// or http://".to_owned());
    };
    if url.as_str().len() > MAX_URL_BYTES {
        Err(format!("it may be {MAX_URL_BYTES} bytes long at most"))
    } else if !url.username().is_empty() || url.password().is_some() {
        Err("it may not hold a user or a password; the signature shows who is calling".to_owned())
    } else if !hosts.iter().any(|it| it.host == host && it.port.is_none_or(|only| only == port)) {
        Err(format!("the operator has not listed `{host}:{port}` in the setting `dispatcher.webhook_hosts`"))
    } else {
        Ok(url)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_url_must_name_a_listed_host_exactly() {
        let hosts = ["LMS.example", "hooks.example:443", "[::1]"].map(|it| it.to_owned().try_into().unwrap());
        for (url, allowed) in [
            ("https://lms.example/a?b", true),
            ("http://Lms.Example:8080", true),
            ("https://hooks.example/", true),
            ("http://[0::1]:81/", true),
            ("http://hooks.example/", false),
            ("https://a.lms.example/", false),
            ("https://lms.example.other.example/", false),
            ("https://lms.example@other.example/", false),
            ("https://other.example\\@lms.example/", false),
            ("https://other.example/#lms.example", false),
            ("ftp://lms.example/", false),
            ("lms.example", false),
        ] {
            assert_eq!(allowed_url(&hosts, url).is_ok(), allowed, "{url}");
            assert!(allowed_url(&[], url).is_err(), "{url}");
        }
    }

    #[test]
    fn an_entry_that_could_never_match_is_refused() {
        for entry in ["", "*", "*.example", "https://lms.example", "lms.example/a", "lms.example:99999", "::1"] {
            assert!(WebhookHost::try_from(entry.to_owned()).is_err(), "{entry}");
        }
    }
}
