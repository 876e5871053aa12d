//! What to say when a server's certificate is not trusted.

const ADVICE: &str = "check that the server's certificate is for this host and has not expired. If a private authority \
    issued it, give that authority's certificate in SSL_CERT_FILE, or in the Helm chart's `caConfigMap`";

/// Gives advice if `cause` is about a certificate. The clients pass on the TLS library's error only as text.
pub fn certificate_advice(cause: &str) -> Option<&'static str> {
    cause.contains("invalid peer certificate").then_some(ADVICE)
}
