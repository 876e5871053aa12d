//! URLs that are safe to show.

use std::ops::Range;

/// Replaces every password in `url` with `***`.
///
/// It does not parse the URL: the one most likely to be shown is the one that an unescaped `/` or `#` in its password
/// has broken. In doubt it hides too much.
pub fn redact_url(url: &str) -> String {
    let mut secrets: Vec<_> = password_before_host(url).into_iter().chain(passwords_in_query(url)).collect();
    secrets.sort_by_key(|secret| secret.start);
    let mut shown = String::new();
    let mut done = 0;
    for secret in secrets {
        if secret.start > done {
            shown.push_str(&url[done..secret.start]);
            shown.push_str("***");
        }
        done = done.max(secret.end);
    }
    shown + &url[done..]
}

fn password_before_host(url: &str) -> Option<Range<usize>> {
    let end = url.rfind('@')?;
    let first_colon = url[..end].find(':')?;
    let colon = match url[first_colon..end].strip_prefix("://") {
        Some(user_and_password) => first_colon + "://".len() + user_and_password.find(':')?,
        None => first_colon,
    };
    Some(colon + 1..end)
}

fn passwords_in_query(url: &str) -> Vec<Range<usize>> {
    let value = |(at, key): (usize, &str)| {
        let start = at + key.len();
        start..url[start..].find('&').map_or(url.len(), |length| start + length)
    };
    url.to_ascii_lowercase().match_indices("password=").map(value).collect()
}

#[cfg(test)]
mod tests {
    use super::redact_url;

    #[test]
    fn passwords_are_hidden_and_the_rest_is_kept() {
        for (url, shown) in [
            ("amqp://ann:secret@broker:5672/prod", "amqp://ann:***@broker:5672/prod"),
            ("amqp://ann:s/e#c?r@e:t@broker", "amqp://ann:***@broker"),
            ("amqp://:sécret@[::1]:5672", "amqp://:***@[::1]:5672"),
            ("ann:secret@broker", "ann:***@broker"),
            ("amqp:/ann:secret@broker", "amqp:***@broker"),
            ("postgres://db/x?user=ann&PassWord=secret&ssl=1", "postgres://db/x?user=ann&PassWord=***&ssl=1"),
            ("postgres://ann:one@db/x?sslpassword=two", "postgres://ann:***@db/x?sslpassword=***"),
            ("postgres://db:5432/x?password=se@cret", "postgres://db:***"),
            ("amqp://ann@broker:5672/", "amqp://ann@broker:5672/"),
            ("http://127.0.0.1:9000", "http://127.0.0.1:9000"),
            ("", ""),
        ] {
            assert_eq!(redact_url(url), shown);
        }
    }
}
