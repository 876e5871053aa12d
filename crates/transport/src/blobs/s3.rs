//! Blobs as objects in an S3 bucket.

use std::error::Error;
use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use aws_config::default_provider::credentials::DefaultCredentialsChain;
use aws_config::provider_config::ProviderConfig;
use aws_sdk_s3::Client;
use aws_sdk_s3::config::http::HttpResponse;
use aws_sdk_s3::config::retry::RetryConfig;
use aws_sdk_s3::config::timeout::TimeoutConfig;
use aws_sdk_s3::config::{
    BehaviorVersion, Credentials, Region, RequestChecksumCalculation, ResponseChecksumValidation,
    SharedCredentialsProvider, SharedHttpClient,
};
use aws_sdk_s3::error::{ProvideErrorMetadata, SdkError};
use aws_sdk_s3::primitives::ByteStream;
use aws_sdk_s3::types::CreateBucketConfiguration;
use aws_smithy_http_client::tls::{Provider, rustls_provider::CryptoMode};
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use futures::{FutureExt, StreamExt};
use md5::{Digest, Md5};
use url::Url;

use super::{BlobError, BlobName, BlobStore, Pieces};
use crate::redact_url;

const CONNECT_TIMEOUT: Duration = Duration::from_secs(3);
/// For a request that moves no blob. Like the next, it covers the retries and the body.
const REQUEST_TIMEOUT: Duration = Duration::from_secs(10);
const TRANSFER_TIMEOUT: Duration = Duration::from_secs(60);

/// What `check` reads. To a key that may not list the bucket, Amazon answers "access denied" for an object that does
/// not exist, so one must.
const MARKER_KEY: &str = "gradefleet-store";
const MARKER_TEXT: &[u8] = b"gradefleet keeps course files under blobs/, named by their SHA-256 hash.\n";

const BUCKET_ADVICE: &str = "check GRADEFLEET_S3_BUCKET, or start a dispatcher, which creates the bucket";
const REACH_ADVICE: &str = "check that the server is running and that GRADEFLEET_S3_ENDPOINT names it";
const CHAIN_ADVICE: &str = "check that the AWS SDK's credential chain finds a key";

/// Nothing is taken from the environment, a profile or instance metadata, but for the keys of [`S3Keys::Chain`].
#[derive(Clone)]
pub struct S3Settings {
    /// `None` for Amazon's own.
    pub endpoint: Option<String>,
    /// With an endpoint, whether the bucket goes in the path, and not in the host name.
    pub path_style: bool,
    pub bucket: String,
    pub region: String,
    pub keys: S3Keys,
}

#[derive(Clone)]
pub enum S3Keys {
    Given {
        access_key_id: String,
        secret_access_key: String,
        session_token: Option<String>,
    },
    /// The AWS SDK looks for them, and renews them before they expire.
    Chain,
}

impl S3Keys {
    fn validate(&self) -> Result<(), &'static str> {
        let Self::Given { access_key_id, secret_access_key, session_token } = self else { return Ok(()) };
        let is_header = |text: &str| text.bytes().all(|byte| byte.is_ascii_graphic());
        if access_key_id.is_empty() || secret_access_key.is_empty() {
            Err("there are no credentials; set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY")
        } else if !is_header(access_key_id) || !session_token.as_deref().is_none_or(is_header) {
            Err("the credentials hold a space, a line break or the like; check AWS_ACCESS_KEY_ID and AWS_SESSION_TOKEN")
        } else {
            Ok(())
        }
    }

    fn into_provider(self, region: Region) -> SharedCredentialsProvider {
        match self {
            Self::Given { access_key_id, secret_access_key, session_token } => {
                let session_token = session_token.filter(|token| !token.is_empty());
                SharedCredentialsProvider::new(Credentials::new(
                    access_key_id,
                    secret_access_key,
                    session_token,
                    None,
                    "settings",
                ))
            }
            Self::Chain => {
                let config = ProviderConfig::without_region().with_http_client(https_client());
                let chain = DefaultCredentialsChain::builder().configure(config).region(region).build();
                SharedCredentialsProvider::new(chain.now_or_never().expect("it would wait only to look for a region"))
            }
        }
    }
}

impl S3Settings {
    fn place(&self) -> String {
        let server = self.endpoint.as_deref().map_or_else(|| format!("Amazon {}", self.region), redact_url);
        format!("S3 bucket `{}` at {server}", self.bucket)
    }

    fn validate(&self) -> Result<(), &'static str> {
        let is_name = |text: &str| text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte));
        if !self.endpoint.as_deref().is_none_or(is_plain_http_url) {
            Err("the endpoint is not valid; set GRADEFLEET_S3_ENDPOINT to http://HOST:PORT or https://HOST, with no \
                 user, password or query")
        } else if !(3..=63).contains(&self.bucket.len()) || !is_name(&self.bucket) {
            Err("the bucket's name is not valid; set GRADEFLEET_S3_BUCKET to 3 to 63 lower-case letters, digits, `-` \
                 and `.`")
        } else if self.region.is_empty() || !is_name(&self.region) {
            Err("the region is not valid; set GRADEFLEET_S3_REGION to a name such as us-east-1")
        } else {
            self.keys.validate()
        }
    }
}

impl fmt::Debug for S3Settings {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.debug_struct("S3Settings").field("place", &self.place()).finish_non_exhaustive()
    }
}

fn is_plain_http_url(text: &str) -> bool {
    let is_plain = |url: Url| matches!(url.scheme(), "http" | "https") && url.query().is_none();
    text.contains("://") && !text.contains(['@', '#']) && Url::parse(text).is_ok_and(is_plain)
}

fn https_client() -> SharedHttpClient {
    aws_smithy_http_client::Builder::new().tls_provider(Provider::Rustls(CryptoMode::Ring)).build_https()
}

#[derive(Clone)]
pub struct S3Store {
    client: Client,
    bucket: String,
    region: String,
    place: String,
    uses_chain: bool,
}

impl S3Store {
    /// Checks the settings and connects to nothing.
    pub fn new(settings: S3Settings) -> Result<Self, BlobError> {
        let place = settings.place();
        settings.validate().map_err(|problem| BlobError::Unavailable(format!("{place}: {problem}")))?;
        let S3Settings { endpoint, path_style, bucket, region, keys } = settings;
        let uses_chain = matches!(keys, S3Keys::Chain);
        // Plain HTTP must work on a host that has no root certificates.
        let http = match &endpoint {
            Some(endpoint) if endpoint.starts_with("http://") => aws_smithy_http_client::Builder::new().build_http(),
            _ => https_client(),
        };
        let mut config = aws_sdk_s3::Config::builder()
            .behavior_version(BehaviorVersion::latest())
            .http_client(http)
            .region(Region::new(region.clone()))
            .credentials_provider(keys.into_provider(Region::new(region.clone())))
            .force_path_style(path_style && endpoint.is_some())
            // Some servers reject the SDK's checksums, and every blob is verified against its own hash anyway.
            .request_checksum_calculation(RequestChecksumCalculation::WhenRequired)
            .response_checksum_validation(ResponseChecksumValidation::WhenRequired)
            .retry_config(RetryConfig::standard().with_max_attempts(3).with_initial_backoff(Duration::from_millis(100)))
            .timeout_config(TimeoutConfig::builder().connect_timeout(CONNECT_TIMEOUT).build());
        config.set_endpoint_url(endpoint);
        Ok(Self { client: Client::from_conf(config.build()), bucket, region, place, uses_chain })
    }

    /// Runs `work` under a deadline. The SDK's own timeouts would end at the headers of a response.
    async fn attempt<T>(
        &self,
        action: &str,
        limit: Duration,
        work: impl Future<Output = Result<T, Fault>>,
    ) -> Result<T, BlobError> {
        let silent = |_| Err(Fault { code: None, cause: format!("no whole answer in {} s", limit.as_secs()) });
        tokio::time::timeout(limit, work).await.unwrap_or_else(silent).map_err(|fault| {
            // The SDK reports a key that it cannot find as it does a server that it cannot reach.
            let more =
                if self.uses_chain && fault.code.is_none() { format!(", and {CHAIN_ADVICE}") } else { String::new() };
            BlobError::Unavailable(format!(
                "{}: cannot {action}: {}; {}{more}",
                self.place,
                fault.cause,
                fault.advice()
            ))
        })
    }

    async fn upload(&self, key: &str, bytes: &[u8]) -> Result<(), Fault> {
        // A bucket with Object Lock demands a checksum, and this is the one that all servers know.
        let request = self.client.put_object().content_md5(STANDARD.encode(Md5::digest(bytes)));
        request.bucket(&self.bucket).key(key).body(bytes.to_vec().into()).send().await?;
        Ok(())
    }

    async fn start_download(&self, key: &str) -> Result<Option<ByteStream>, Fault> {
        match self.client.get_object().bucket(&self.bucket).key(key).send().await.map_err(Fault::from) {
            Err(fault) if fault.is("NoSuchKey") => Ok(None),
            object => Ok(Some(object?.body)),
        }
    }

    async fn download(&self, key: &str) -> Result<Option<Vec<u8>>, Fault> {
        let Some(body) = self.start_download(key).await? else { return Ok(None) };
        Ok(Some(body.collect().await.map_err(|error| Fault::without_code(&error))?.to_vec()))
    }

    async fn create_bucket(&self) -> Result<(), Fault> {
        // Amazon refuses its first region as a location, and `auto` stands for none.
        let location = (!["us-east-1", "auto"].contains(&self.region.as_str()))
            .then(|| CreateBucketConfiguration::builder().location_constraint(self.region.as_str().into()).build());
        let request = self.client.create_bucket().bucket(&self.bucket).set_create_bucket_configuration(location);
        match request.send().await.map_err(Fault::from) {
            // Another dispatcher got there first. If a stranger did, the write that follows is refused.
            Err(fault) if fault.is("BucketAlreadyOwnedByYou") || fault.is("BucketAlreadyExists") => Ok(()),
            created => created.map(drop),
        }
    }
}

#[async_trait]
impl BlobStore for S3Store {
    async fn write(&self, name: BlobName, bytes: Arc<[u8]>) -> Result<(), BlobError> {
        self.attempt("store a file", TRANSFER_TIMEOUT, self.upload(&object_key(name), &bytes)).await
    }

    async fn read(&self, name: BlobName) -> Result<Option<Vec<u8>>, BlobError> {
        let bytes = self.attempt("fetch a file", TRANSFER_TIMEOUT, self.download(&object_key(name))).await?;
        if bytes.is_none() {
            // Some servers answer "no such key" when it is the bucket that is missing.
            self.check().await?;
        }
        Ok(bytes)
    }

    async fn open(&self, name: BlobName) -> Result<Option<Pieces>, BlobError> {
        let Some(body) = self.attempt("fetch a file", REQUEST_TIMEOUT, self.start_download(&object_key(name))).await?
        else {
            return self.check().await.map(|()| None);
        };
        let pieces = futures::stream::try_unfold((self.clone(), body), async |(store, mut body)| {
            let next = async { body.try_next().await.map_err(|error| Fault::without_code(&error)) };
            let piece = store.attempt("fetch a file", TRANSFER_TIMEOUT, next).await?;
            Ok(piece.map(|piece| (piece, (store, body))))
        });
        Ok(Some(pieces.boxed()))
    }

    async fn delete(&self, name: BlobName) -> Result<(), BlobError> {
        let request = self.client.delete_object().bucket(&self.bucket).key(object_key(name));
        self.attempt("delete a file", REQUEST_TIMEOUT, async { Ok(request.send().await.map(drop)?) }).await
    }

    async fn prepare(&self) -> Result<(), BlobError> {
        // Writing comes first, so that a bucket made beforehand needs no right to create one.
        self.attempt("prepare the bucket", REQUEST_TIMEOUT, async {
            match self.upload(MARKER_KEY, MARKER_TEXT).await {
                Err(fault) if fault.is("NoSuchBucket") => self.create_bucket().await?,
                written => return written,
            }
            self.upload(MARKER_KEY, MARKER_TEXT).await
        })
        .await
    }

    async fn check(&self) -> Result<(), BlobError> {
        let marker = self.attempt("read the bucket", REQUEST_TIMEOUT, self.download(MARKER_KEY)).await?;
        let unprepared = || format!("{}: it is missing or has not been prepared; {BUCKET_ADVICE}", self.place);
        marker.map(drop).ok_or_else(|| BlobError::Unavailable(unprepared()))
    }
}

fn object_key(name: BlobName) -> String {
    match name {
        BlobName::CourseFile(hash) => format!("blobs/{hash}"),
        BlobName::Submission(name) => format!("submissions/{name}"),
    }
}

/// A failed request, without the raw exchange, which may quote credentials.
struct Fault {
    /// S3's name for the error, if the server gave one.
    code: Option<String>,
    cause: String,
}

impl Fault {
    fn without_code(error: &dyn Error) -> Self {
        Self { code: None, cause: root_cause(error) }
    }

    fn is(&self, code: &str) -> bool {
        self.code.as_deref() == Some(code)
    }

    fn advice(&self) -> &'static str {
        match self.code.as_deref().unwrap_or_default() {
            "NoSuchBucket" => BUCKET_ADVICE,
            "InvalidBucketName" => "set GRADEFLEET_S3_BUCKET to 3 to 63 lower-case letters, digits, `-` and `.`",
            "InvalidAccessKeyId" | "SignatureDoesNotMatch" | "NotSignedUp" => {
                "the key was refused: check AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY"
            }
            "ExpiredToken" | "InvalidToken" | "InvalidTokenId" => "the key was refused: renew AWS_SESSION_TOKEN",
            "AccessDenied" => {
                "the key was refused: a worker needs s3:GetObject on a bucket that a dispatcher has prepared, and a \
                 dispatcher also s3:PutObject, s3:DeleteObject, and s3:CreateBucket if there is no bucket. With \
                 SSE-KMS both need kms:Decrypt, and a dispatcher kms:GenerateDataKey"
            }
            "AuthorizationHeaderMalformed" | "PermanentRedirect" | "IllegalLocationConstraintException" => {
                "check that GRADEFLEET_S3_REGION is the bucket's region"
            }
            "RequestTimeTooSkewed" => "set this host's clock",
            _ => crate::certificate_advice(&self.cause).unwrap_or(REACH_ADVICE),
        }
    }
}

impl<E: ProvideErrorMetadata + Error + 'static> From<SdkError<E, HttpResponse>> for Fault {
    fn from(error: SdkError<E, HttpResponse>) -> Self {
        let cause = match (error.code(), error.raw_response()) {
            (Some(code), _) => format!("{code} ({})", error.message().unwrap_or("no details").trim_end_matches('.')),
            (None, Some(response)) => format!("an answer that is not S3's, with HTTP status {}", response.status()),
            (None, None) => root_cause(&error),
        };
        Self { code: error.code().map(String::from), cause }
    }
}

fn root_cause(mut error: &dyn Error) -> String {
    while let Some(source) = error.source() {
        error = source;
    }
    // The credential chain lists what it has tried on several lines.
    error.to_string().split_whitespace().collect::<Vec<_>>().join(" ")
}
