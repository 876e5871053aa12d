//! What only an S3 server can do wrong.

use std::io::{Read, Write};
use std::net::TcpListener;

use aws_sdk_s3::config::{Credentials, Region, RequestChecksumCalculation};
use gradefleet_testkit::{Proxy, Server, free_port, service, unique};
use gradefleet_transport::{BlobError, BlobStore, S3Keys, S3Settings, S3Store};

use crate::blobs::blob;
use crate::{assert_says, soon};

const ENDPOINT_VARIABLE: &str = "GRADEFLEET_TEST_S3_ENDPOINT";

fn keys(access_key_id: &str, secret_access_key: &str, session_token: Option<&str>) -> S3Keys {
    S3Keys::Given {
        access_key_id: access_key_id.into(),
        secret_access_key: secret_access_key.into(),
        session_token: session_token.map(String::from),
    }
}

fn settings_at(endpoint: &str) -> S3Settings {
    S3Settings {
        endpoint: Some(endpoint.into()),
        bucket: unique("test"),
        region: "us-east-1".into(),
        path_style: true,
        keys: keys("ann", "hunter2", None),
    }
}

/// For the shared server, with a bucket that does not exist yet.
pub fn fresh_settings() -> Option<S3Settings> {
    let settings = settings_at(&service(ENDPOINT_VARIABLE)?);
    let keys = keys(&service("GRADEFLEET_TEST_S3_ACCESS_KEY")?, &service("GRADEFLEET_TEST_S3_SECRET_KEY")?, None);
    Some(S3Settings { keys, ..settings })
}

/// Writes an object behind the store's back.
pub async fn overwrite(settings: &S3Settings, key: &str, bytes: &[u8]) {
    let S3Keys::Given { access_key_id, secret_access_key, .. } = &settings.keys else { panic!("no keys are given") };
    let config = aws_sdk_s3::Config::builder()
        .http_client(aws_smithy_http_client::Builder::new().build_http())
        .endpoint_url(settings.endpoint.clone().unwrap())
        .force_path_style(true)
        .region(Region::new(settings.region.clone()))
        .request_checksum_calculation(RequestChecksumCalculation::WhenRequired)
        .credentials_provider(Credentials::new(access_key_id, secret_access_key, None, None, "test"));
    let client = aws_sdk_s3::Client::from_conf(config.build());
    client.put_object().bucket(&settings.bucket).key(key).body(bytes.to_vec().into()).send().await.unwrap();
}

#[test]
fn bad_settings_are_refused_by_name() {
    let good = || settings_at("http://127.0.0.1:9000");
    assert!(!format!("{:?}", good()).contains("hunter2"));
    for (settings, phrase) in [
        (settings_at("127.0.0.1:9000"), "GRADEFLEET_S3_ENDPOINT"),
        (settings_at("ftp://127.0.0.1"), "GRADEFLEET_S3_ENDPOINT"),
        (settings_at("http://ann:hunter2@127.0.0.1"), "GRADEFLEET_S3_ENDPOINT"),
        (S3Settings { bucket: "a/b".into(), ..good() }, "GRADEFLEET_S3_BUCKET"),
        (S3Settings { region: String::new(), ..good() }, "GRADEFLEET_S3_REGION"),
        (S3Settings { keys: keys("ann", "", None), ..good() }, "AWS_SECRET_ACCESS_KEY"),
        (S3Settings { keys: keys("ann", "secret", Some("hunter2\n")), ..good() }, "AWS_SESSION_TOKEN"),
    ] {
        assert_says(S3Store::new(settings).err().expect(phrase), &[phrase]);
    }
}

#[tokio::test]
async fn a_missing_server_is_named() {
    for scheme in ["http", "https"] {
        let endpoint = format!("{scheme}://127.0.0.1:{}", free_port());
        let store = S3Store::new(settings_at(&endpoint)).unwrap();
        assert_says(store.prepare().await.unwrap_err(), &[&endpoint, "refused", "is running"]);
    }
}

#[tokio::test]
async fn a_refused_key_is_named() {
    let Some(settings) = fresh_settings() else { return };
    S3Store::new(settings.clone()).unwrap().prepare().await.unwrap();
    let S3Keys::Given { access_key_id, secret_access_key, .. } = &settings.keys else { panic!("no keys are given") };
    for keys in [keys(access_key_id, "hunter2", None), keys("nobody", secret_access_key, None)] {
        let wrong = S3Settings { keys, ..settings.clone() };
        assert_says(S3Store::new(wrong).unwrap().check().await.unwrap_err(), &["the key was refused"]);
    }
}

#[tokio::test]
async fn a_reader_only_gets_objects() {
    let Some(settings) = fresh_settings() else { return };
    let (writer, (hash, bytes)) = (S3Store::new(settings.clone()).unwrap(), blob(b"n = 8;"));
    writer.prepare().await.unwrap();
    writer.put(hash, bytes).await.unwrap();

    let proxy = Proxy::to(settings.endpoint.as_deref().unwrap());
    let reader = S3Store::new(S3Settings { endpoint: Some(proxy.url().into()), ..settings.clone() }).unwrap();
    reader.check().await.unwrap();
    reader.get(hash).await.unwrap();
    let sent = String::from_utf8(proxy.sent()).unwrap();
    let requests: Vec<_> = sent.lines().filter_map(|line| line.strip_suffix(" HTTP/1.1")).collect();
    let get = |key: &str| format!("GET /{}/{key}?x-id=GetObject", settings.bucket);
    assert_eq!(requests, [get("gradefleet-store"), get(&format!("blobs/{hash}"))]);
}

#[tokio::test]
async fn a_body_that_stalls_is_an_outage() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let store = S3Store::new(settings_at(&format!("http://{}", listener.local_addr().unwrap()))).unwrap();
    let server = std::thread::spawn(move || {
        let (mut client, _) = listener.accept().unwrap();
        assert!(client.read(&mut [0; 4096]).unwrap() > 0);
        client.write_all(b"HTTP/1.1 200 OK\r\nContent-Length: 100\r\n\r\nhalf").unwrap();
        client
    });
    assert!(matches!(soon(store.check()).await, Err(BlobError::Unavailable(_))));
    server.join().unwrap();
}

#[tokio::test]
async fn blobs_survive_a_crash_and_the_bucket_returns_after_a_wipe() {
    let Some(settings) = fresh_settings() else { return };
    let server = Server::new("s3");
    server.start();
    let store = S3Store::new(S3Settings { endpoint: Some(server.variable(ENDPOINT_VARIABLE)), ..settings }).unwrap();
    let (hash, bytes) = blob(b"n = 8;");
    store.prepare().await.unwrap();
    store.put(hash, bytes.clone()).await.unwrap();

    server.kill();
    assert!(matches!(store.get(hash).await, Err(BlobError::Unavailable(_))));
    server.start();
    assert_eq!(store.get(hash).await, Ok(bytes));

    server.wipe();
    server.start();
    assert_says(store.check().await.unwrap_err(), &["creates the bucket"]);
    store.prepare().await.unwrap();
    assert_eq!(store.get(hash).await, Err(BlobError::Missing(hash)));
}
