//! TLS to the broker, S3, PostgreSQL and webhooks, with a throwaway certificate authority.

mod mounts;
mod s3;

use std::fs;
use std::path::Path;
use std::process::Command;
use std::sync::Arc;

use gradefleet_testkit::{Server, free_port, service};
use serde_json::json;
use tempfile::TempDir;
use tokio::net::{TcpListener, TcpStream};
use tokio::runtime::Runtime;
use tokio_rustls::TlsAcceptor;
use tokio_rustls::rustls::ServerConfig;
use tokio_rustls::rustls::crypto::CryptoProvider;
use tokio_rustls::rustls::pki_types::pem::PemObject;
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer};

use crate::support::{Fleet, Service, assert_grade, assert_says, eventually, folder, gradefleet, run, tiny_course};

/// A folder with `server.crt` and `server.key`, their issuer `ca.crt`, and `stranger.crt`, which issued nothing.
fn certificates() -> TempDir {
    let folder = folder(&[]);
    let issued = "-CA ca.crt -CAkey ca.key -addext basicConstraints=CA:FALSE -addext subjectAltName=IP:127.0.0.1";
    for (name, more) in [("ca", ""), ("stranger", ""), ("server", issued)] {
        let arguments = format!(
            "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN={name} \
             -keyout {name}.key -out {name}.crt {more}"
        );
        run(Command::new("openssl").args(arguments.split_whitespace()).current_dir(&folder)).expect(0, &[]);
    }
    folder
}

/// `DIR` in the settings stands for a folder with the server's certificate and key.
fn start_with_certificate(name: &str, certificates: &Path, settings: &str) -> Server {
    let server = Server::new(name);
    for file in ["server.crt", "server.key"] {
        fs::copy(certificates.join(file), server.folder().join(file)).unwrap();
    }
    fs::write(server.folder().join("extra.conf"), settings.replace("DIR", server.folder().to_str().unwrap())).unwrap();
    server.start();
    server
}

/// Puts TLS in front of an HTTP endpoint, since not every S3 server that the tests run on has its own.
fn https_endpoint(runtime: &Runtime, certificates: &Path, endpoint: &str) -> String {
    gradefleet_transport::install_crypto_provider();
    let certificate = CertificateDer::from_pem_file(certificates.join("server.crt")).unwrap();
    let key = PrivateKeyDer::from_pem_file(certificates.join("server.key")).unwrap();
    let config = ServerConfig::builder_with_provider(CryptoProvider::get_default().unwrap().clone())
        .with_safe_default_protocol_versions();
    let config = config.unwrap().with_no_client_auth().with_single_cert(vec![certificate], key).unwrap();
    let (acceptor, target) = (TlsAcceptor::from(Arc::new(config)), endpoint.replace("http://", ""));
    let listener = runtime.block_on(TcpListener::bind("127.0.0.1:0")).unwrap();
    let url = format!("https://{}", listener.local_addr().unwrap());
    runtime.spawn(async move {
        while let Ok((client, _)) = listener.accept().await {
            let (handshake, target) = (acceptor.accept(client), target.clone());
            tokio::spawn(async move {
                tokio::io::copy_bidirectional(&mut handshake.await?, &mut TcpStream::connect(target).await?).await
            });
        }
    });
    url
}

/// Here the servers' issuer is one of the system's roots, and `SSL_CERT_FILE` names another.
fn assert_the_systems_roots_are_trusted_too(fleet: &Fleet, runtime: &Runtime, certificates: &Path) {
    if !mounts::can_replace_files() {
        return;
    }
    let (sender, calls) = std::sync::mpsc::channel();
    let receiver = axum::Router::new().fallback(move |body: String| async move { sender.send(body).unwrap() });
    let listener = runtime.block_on(TcpListener::bind("127.0.0.1:0")).unwrap();
    let webhook = https_endpoint(runtime, certificates, &listener.local_addr().unwrap().to_string());
    runtime.spawn(axum::serve(listener, receiver).into_future());

    let roots = folder(&[("ca.pem", &fs::read_to_string(certificates.join("ca.crt")).unwrap())]);
    let start = |name: &str| {
        let env = [("GRADEFLEET_DISPATCHER_WEBHOOK_HOSTS", "127.0.0.1"), ("GRADEFLEET_SLOTS", "1")];
        let mut service = Service::of_program(mounts::UNSHARE, mounts::NAMESPACES, &env);
        let command = mounts::run_with_replaced(&mut service.command, "/etc/ssl/certs", roots.path());
        command.arg(name).envs(&fleet.env).env_remove("SSL_CERT_DIR");
        service.start();
        service.wait_for("/readyz");
        service
    };
    let (dispatcher, _worker) = (start("dispatcher"), start("worker"));
    dispatcher.api.post("/v1/courses/tiny/webhooks", json!({"url": webhook})).expect(201, &[]);
    assert_grade(&dispatcher.api.grade("tiny", "bob", "a/s", "x = 1;"), "correct", &[]);
    assert_says(&eventually("the webhook's call", || calls.try_recv().ok()), &["bob"]);
}

#[test]
fn a_fleet_works_over_tls_and_refuses_an_untrusted_certificate() {
    let (Some(mut fleet), Some(_)) = (Fleet::new(), service("GRADEFLEET_TEST_POSTGRES_URL")) else { return };
    let (certificates, runtime, amqps_port) = (certificates(), Runtime::new().unwrap(), free_port());
    let broker_settings = format!(
        "listeners.ssl.1 = 127.0.0.1:{amqps_port}\nssl_options.certfile = DIR/server.crt\nssl_options.keyfile = DIR/server.key\n"
    );
    let _broker = start_with_certificate("rabbitmq", certificates.path(), &broker_settings);
    let database_settings = "ssl = on\nssl_cert_file = 'DIR/server.crt'\nssl_key_file = 'DIR/server.key'\n";
    let database = start_with_certificate("postgres", certificates.path(), database_settings);
    let endpoint = https_endpoint(&runtime, certificates.path(), &fleet.env["GRADEFLEET_S3_ENDPOINT"]);
    fleet.set("GRADEFLEET_AMQP_URL", &format!("amqps://guest:guest@127.0.0.1:{amqps_port}/"));
    fleet.set("GRADEFLEET_S3_ENDPOINT", &endpoint);
    fleet.set("GRADEFLEET_DATABASE_URL", &(database.variable("GRADEFLEET_TEST_POSTGRES_URL") + "?sslmode=verify-full"));

    fleet.set("SSL_CERT_FILE", certificates.path().join("ca.crt").to_str().unwrap());
    let (dispatcher, worker) = (fleet.dispatcher(), fleet.worker());
    let course = tiny_course("checker = \"c.mzn\"", "", &[("c.mzn", "int: x; constraint x = 1;")]);
    dispatcher.api.publish(course.path()).expect(0, &[]);
    assert_grade(&dispatcher.api.grade("tiny", "ada", "a/s", "x = 1;"), "correct", &[]);
    drop((dispatcher, worker));

    fleet.set("SSL_CERT_FILE", certificates.path().join("stranger.crt").to_str().unwrap());
    assert_the_systems_roots_are_trusted_too(&fleet, &runtime, certificates.path());
    let wary_worker = fleet.start("worker", &[]);
    let problems = eventually("both refusals", || {
        wary_worker.api.get("/readyz").expect(503, &[]).json["problems"]
            .as_array()
            .filter(|all| all.len() == 2)
            .cloned()
    });
    for (problem, server) in problems.iter().zip(["RabbitMQ", "S3"]) {
        assert_says(problem.as_str().unwrap(), &[server, "certificate", "caConfigMap"]);
    }
    let env: Vec<_> = fleet.env.iter().map(|(name, value)| (*name, value.as_str())).collect();
    let mut wary_dispatcher = Service::new("dispatcher", &env);
    wary_dispatcher.start();
    let log = eventually("the refusal", || Some(wary_dispatcher.log()).filter(|log| log.contains("trying again")));
    assert_says(&log, &["the database", "certificate", "caConfigMap"]);
    let doctor = run(gradefleet().args(["doctor", "--role", "dispatcher"]).envs(&fleet.env)).expect(1, &[]);
    assert_eq!(doctor.stdout.matches("caConfigMap").count(), 3, "{}", doctor.stdout);
}
