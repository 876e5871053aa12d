//! How requests to S3 are addressed and signed. One mock on loopback plays S3, STS and a container's endpoint.

use std::process::Command;
use std::sync::{Arc, Mutex};

use axum::http::{HeaderMap, Uri};
use axum::routing::{get, post};
use serde_json::json;
use tempfile::TempDir;
use tokio::runtime::Runtime;

use super::mounts::{NAMESPACES, UNSHARE, can_replace_files, run_with_replaced};
use crate::support::{assert_says, folder, gradefleet, gradefleet_at, run};

const EXPIRY: &str = "2999-01-01T00:00:00Z";
const CHAIN: &str = "GRADEFLEET_S3_CREDENTIAL_CHAIN";

struct Amazon {
    port: u16,
    /// A line for each request.
    requests: Arc<Mutex<Vec<String>>>,
    home: TempDir,
    _runtime: Runtime,
}

impl Amazon {
    fn start() -> Self {
        let requests = Arc::<Mutex<Vec<String>>>::default();
        let [to_sts, to_container, to_s3] = [(); 3].map(|()| requests.clone());
        let assume_role = move |form: String| async move {
            assert_says(&form, &["AssumeRoleWithWebIdentity", "WebIdentityToken=pod-token"]);
            to_sts.lock().unwrap().push("STS".to_owned());
            format!(
                "<AssumeRoleWithWebIdentityResponse><AssumeRoleWithWebIdentityResult><Credentials>\
                 <AccessKeyId>role</AccessKeyId><SecretAccessKey>s</SecretAccessKey><SessionToken>t1</SessionToken>\
                 <Expiration>{EXPIRY}</Expiration></Credentials></AssumeRoleWithWebIdentityResult></AssumeRoleWithWebIdentityResponse>"
            )
        };
        let give_keys = move || async move {
            to_container.lock().unwrap().push("container".to_owned());
            json!({"AccessKeyId": "pod", "SecretAccessKey": "s", "Token": "t2", "Expiration": EXPIRY}).to_string()
        };
        let get_object = move |uri: Uri, headers: HeaderMap| async move {
            let header = |name: &str| headers.get(name).map_or("", |value| value.to_str().unwrap());
            let scope: Vec<&str> = header("authorization").split(['=', '/']).collect();
            let host = header("host").split(':').next().unwrap();
            let line = format!("{host}{} {} {} {}", uri.path(), scope[1], scope[3], header("x-amz-security-token"));
            to_s3.lock().unwrap().push(line.trim().to_owned());
        };
        let routes = axum::Router::new().route("/", post(assume_role)).route("/keys", get(give_keys));
        let runtime = Runtime::new().unwrap();
        let listener = runtime.block_on(tokio::net::TcpListener::bind("127.0.0.1:0")).unwrap();
        let port = listener.local_addr().unwrap().port();
        runtime.spawn(axum::serve(listener, routes.fallback(get_object)).into_future());
        let hosts = "127.0.0.1 s3.localhost gradefleet.s3.localhost\n";
        Self { port, requests, home: folder(&[("token", "pod-token"), ("hosts", hosts)]), _runtime: runtime }
    }

    fn url(&self) -> String {
        format!("http://127.0.0.1:{}", self.port)
    }

    /// Gives what `doctor` says of the bucket, and the requests that it made.
    fn doctor(&self, command: &mut Command, env: &[(&str, &str)]) -> (String, Vec<String>) {
        // Every address that the SDK knows leads here, and it finds no profile.
        for name in ["GRADEFLEET_S3_ENDPOINT", "AWS_ENDPOINT_URL", "AWS_EC2_METADATA_SERVICE_ENDPOINT"] {
            command.env(name, self.url());
        }
        command.env("AWS_EC2_METADATA_DISABLED", "true").env("HOME", self.home.path());
        command.env("GRADEFLEET_S3_REGION", "eu-north-1").env("GRADEFLEET_MINIZINC", "missing");
        let report = run(command.envs(env.iter().copied()).arg("doctor")).stdout;
        let finding = report.lines().find(|line| line.contains(" bucket: ")).expect(&report);
        (finding.to_owned(), std::mem::take(&mut self.requests.lock().unwrap()))
    }
}

#[test]
fn keys_come_from_the_chain_only_if_it_is_switched_on() {
    let amazon = Amazon::start();
    let token = amazon.home.path().join("token");
    let role = [
        ("AWS_ROLE_ARN", "arn:aws:iam::123456789012:role/grader"),
        ("AWS_WEB_IDENTITY_TOKEN_FILE", token.to_str().unwrap()),
    ];
    let keys_url = amazon.url() + "/keys";
    let container = [("AWS_CONTAINER_CREDENTIALS_FULL_URI", keys_url.as_str())];

    let (finding, requests) = amazon.doctor(&mut gradefleet(), &[&role[..], &container].concat());
    assert_says(&finding, &["FAIL", "AWS_ACCESS_KEY_ID is not set", CHAIN]);
    assert_eq!(requests, [""; 0]);

    for (source, asked, signed) in
        [(&role[..], "STS", "role eu-north-1 t1"), (&container, "container", "pod eu-north-1 t2")]
    {
        let (finding, requests) = amazon.doctor(gradefleet().env(CHAIN, "true"), source);
        assert!(finding.starts_with("ok"), "{finding}");
        assert_eq!(requests, [asked, &format!("127.0.0.1/gradefleet/gradefleet-store {signed}")]);
    }

    let (finding, requests) = amazon.doctor(gradefleet().env(CHAIN, "true"), &[]);
    assert_says(&finding, &["FAIL", "credential chain"]);
    assert_eq!(requests, [""; 0]);
}

#[test]
fn the_bucket_goes_in_the_host_name_without_path_style() {
    if !can_replace_files() {
        return;
    }
    let amazon = Amazon::start();
    let endpoint = format!("http://s3.localhost:{}", amazon.port);
    for (path_style, address) in [("", "s3.localhost/gradefleet"), ("false", "gradefleet.s3.localhost")] {
        let mut unshare = gradefleet_at(UNSHARE);
        let command = run_with_replaced(unshare.arg(NAMESPACES), "/etc/hosts", &amazon.home.path().join("hosts"));
        command.env("AWS_ACCESS_KEY_ID", "ann").env("AWS_SECRET_ACCESS_KEY", "s");
        let env = [("GRADEFLEET_S3_ENDPOINT", endpoint.as_str()), ("GRADEFLEET_S3_PATH_STYLE", path_style)];
        assert_eq!(amazon.doctor(command, &env).1, [format!("{address}/gradefleet-store ann eu-north-1")]);
    }
}
