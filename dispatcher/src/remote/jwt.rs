//! JSON Web Tokens with RS256, the one algorithm of LTI. They are signed and verified by `ring`, as TLS is.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use gradefleet_course::ContentHash;
use jsonwebtoken::crypto::{CryptoProvider, JwtSigner, JwtVerifier, KeyUtils};
use jsonwebtoken::errors::ErrorKind;
use jsonwebtoken::signature::{self, Signer, Verifier};
use jsonwebtoken::{Algorithm, DecodingKey, DecodingKeyKind, EncodingKey, Header, Validation};
use ring::rsa::{KeyPair, PublicKeyComponents};
use ring::signature::{RSA_PKCS1_2048_8192_SHA256, RSA_PKCS1_SHA256};
use rsa::Generate;
use rsa::pkcs1::EncodeRsaPrivateKey;
use serde::Deserialize;
use serde_json::{Value as Json, json};

/// How far another server's clock may be from ours.
pub(crate) const LEEWAY_SECONDS: u64 = 60;

struct RingSigner(KeyPair);

impl Signer<Vec<u8>> for RingSigner {
    fn try_sign(&self, message: &[u8]) -> Result<Vec<u8>, signature::Error> {
        let mut signed = vec![0; self.0.public().modulus_len()];
        let outcome = self.0.sign(&RSA_PKCS1_SHA256, &ring::rand::SystemRandom::new(), message, &mut signed);
        outcome.map(|()| signed).map_err(|_| signature::Error::new())
    }
}

impl JwtSigner for RingSigner {
    fn algorithm(&self) -> Algorithm {
        Algorithm::RS256
    }
}

struct RingVerifier(PublicKeyComponents<Vec<u8>>);

impl Verifier<Vec<u8>> for RingVerifier {
    fn verify(&self, message: &[u8], signed: &Vec<u8>) -> Result<(), signature::Error> {
        self.0.verify(&RSA_PKCS1_2048_8192_SHA256, message, signed).map_err(|_| signature::Error::new())
    }
}

impl JwtVerifier for RingVerifier {
    fn algorithm(&self) -> Algorithm {
        Algorithm::RS256
    }
}

static RING: CryptoProvider = CryptoProvider {
    signer_factory: |_, key| {
        let pair = KeyPair::from_der(key.as_bytes()).map_err(|cause| ErrorKind::InvalidRsaKey(cause.to_string()))?;
        Ok(Box::new(RingSigner(pair)))
    },
    verifier_factory: |algorithm, key| match (algorithm, key.kind()) {
        (Algorithm::RS256, DecodingKeyKind::RsaModulusExponent { n, e }) => {
            // Java's libraries write a leading zero, which ring refuses.
            let trimmed = |number: &[u8]| number.iter().copied().skip_while(|byte| *byte == 0).collect();
            Ok(Box::new(RingVerifier(PublicKeyComponents { n: trimmed(n), e: trimmed(e) })))
        }
        _ => Err(ErrorKind::InvalidAlgorithm.into()),
    },
    key_utils: KeyUtils::new_unimplemented(),
};

fn install_provider() {
    let _ = RING.install_default();
}

/// Makes a private key, as PKCS #1. It takes a second or so. `ring` cannot make one.
pub(crate) fn new_private_key() -> Vec<u8> {
    rsa::PrivateKey::generate().to_pkcs1_der().expect("a new key can be encoded").as_bytes().to_vec()
}

pub(crate) struct SigningKey {
    key: EncodingKey,
    /// Its public half, as a JWK.
    pub public: Json,
}

impl SigningKey {
    pub fn new(private_key: &[u8]) -> Option<Self> {
        let PublicKeyComponents::<Vec<u8>> { n, e } = KeyPair::from_der(private_key).ok()?.public().into();
        let public = json!({
            "kty": "RSA", "alg": "RS256", "use": "sig", "kid": ContentHash::of(&n).short(),
            "n": URL_SAFE_NO_PAD.encode(&n), "e": URL_SAFE_NO_PAD.encode(e),
        });
        Some(Self { key: EncodingKey::from_rsa_der(private_key), public })
    }

    pub fn sign(&self, claims: &Json) -> String {
        install_provider();
        let mut header = Header::new(Algorithm::RS256);
        header.kid = self.public["kid"].as_str().map(str::to_owned);
        jsonwebtoken::encode(&header, claims, &self.key).expect("the key has been read before")
    }
}

/// What an ID token must say.
pub(crate) struct Expected<'a> {
    pub issuer: &'a str,
    pub client_id: &'a str,
    pub nonce: &'a str,
}

#[derive(Deserialize)]
#[serde(untagged)]
enum Audience {
    One(String),
    Several(Vec<String>),
}

/// Whom a token claims to be from and for. That is only good for choosing the keys to verify it with.
#[derive(Deserialize)]
pub(crate) struct Addressing {
    iss: String,
    aud: Audience,
    azp: Option<String>,
}

impl Addressing {
    pub fn of(token: &str) -> Result<Self, String> {
        jsonwebtoken::dangerous::insecure_decode_claims(token).map_err(|error| explain(error.kind()))
    }

    pub fn is_between(&self, issuer: &str, client_id: &str) -> bool {
        let is_ours = match &self.aud {
            Audience::One(audience) => audience == client_id,
            // With several, only `azp` says which one it was made for.
            Audience::Several(all) => all.iter().any(|one| one == client_id) && (all.len() == 1 || self.azp.is_some()),
        };
        self.iss == issuer && is_ours && self.azp.as_ref().is_none_or(|party| party == client_id)
    }
}

pub(crate) fn key_id(token: &str) -> Result<Option<String>, String> {
    let header = jsonwebtoken::decode_header(token).map_err(|error| explain(error.kind()))?;
    if header.alg == Algorithm::RS256 { Ok(header.kid) } else { Err(explain(&ErrorKind::InvalidAlgorithm)) }
}

/// Gives the claims of an ID token, or why it is refused.
pub(crate) fn verify(token: &str, key: &DecodingKey, expected: &Expected) -> Result<Json, String> {
    install_provider();
    let mut validation = Validation::new(Algorithm::RS256);
    validation.set_issuer(&[expected.issuer]);
    validation.set_audience(&[expected.client_id]);
    validation.set_required_spec_claims(&["iss", "aud", "exp", "sub"]);
    validation.validate_nbf = true;
    validation.leeway = LEEWAY_SECONDS;
    let claims: Json = jsonwebtoken::decode(token, key, &validation).map_err(|error| explain(error.kind()))?.claims;
    let latest = (jsonwebtoken::get_current_timestamp() + LEEWAY_SECONDS) as f64;
    if !Addressing::of(token)?.is_between(expected.issuer, expected.client_id) {
        Err(explain(&ErrorKind::InvalidAudience))
    } else if claims["iat"].as_f64().is_none_or(|issued| issued > latest) {
        Err(explain(&ErrorKind::ImmatureSignature))
    } else if claims["nonce"] != expected.nonce {
        Err("its nonce is not that of this sign-in".to_owned())
    } else {
        Ok(claims)
    }
}

fn explain(kind: &ErrorKind) -> String {
    match kind {
        ErrorKind::InvalidSignature => "its signature is wrong",
        ErrorKind::InvalidAlgorithm => "its algorithm is not RS256",
        ErrorKind::InvalidIssuer => "it has another issuer",
        ErrorKind::InvalidAudience => "it has another audience",
        ErrorKind::ExpiredSignature => "it has expired",
        ErrorKind::ImmatureSignature => "it is not valid yet, so a clock may be wrong",
        ErrorKind::MissingRequiredClaim(claim) => return format!("it lacks the claim `{claim}`"),
        _ => "it is malformed, or its algorithm is not RS256",
    }
    .to_owned()
}
