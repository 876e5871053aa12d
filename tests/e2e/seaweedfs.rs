//! The S3 server of Compose and the trial, started by their script in a network namespace of its own.

use std::process::Command;

use gradefleet_testkit::{repository, skip};

use crate::support::{folder, run};

/// It prints what a caller with no certificate gets from the gRPC port, in plain text and by TLS.
const TRIAL: &str = r#"
    python3 -c 'import fcntl, socket, struct; fcntl.ioctl(socket.socket(), 0x8914, struct.pack("16sH14x", b"lo", 1))'
    S3_GRPC_PEM=$(openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=s3 -keyout - 2>/dev/null | openssl base64 -A)
    export S3_GRPC_PEM S3_WRITE_SECRET=write S3_READ_SECRET=read
    sed "s|/tmp/|$PWD/|g; s|-dir=/data|-dir=$PWD|" "$1" >s3.sh
    sh s3.sh >log 2>&1 &
    until [ "$(curl -so /dev/null -w '%{http_code}' http://127.0.0.1:8333)" = 403 ]; do kill -0 $!; sleep 0.5; done
    for scheme in http https; do
        curl -sk -m 20 --http2-prior-knowledge -o /dev/null -w '%{http_code} ' -X POST -H 'Content-Type: application/grpc' \
            "$scheme://127.0.0.1:18333/messaging_pb.SeaweedS3IamCache/PutIdentity" || true
    done
    python3 -c 'import socket; socket.create_connection(("127.0.0.1", 18333)); print("listening")'
"#;

#[test]
fn its_grpc_port_takes_no_call_without_the_servers_own_certificate() {
    let programs = repository().join(".tools/seaweedfs/bin");
    let isolated = ["--user", "--map-root-user", "--net", "--pid", "--fork", "--kill-child"];
    if !programs.exists() || run(Command::new("unshare").args(isolated).arg("true")).code != 0 {
        return skip("this needs SeaweedFS, which `make test` installs if there is micromamba, and user namespaces");
    }
    let home = folder(&[]);
    let mut command = Command::new("timeout");
    command
        .args(["170", "unshare"])
        .args(isolated)
        .args(["sh", "-ec", TRIAL, "sh"])
        .arg(repository().join("docker/s3.sh"));
    command.env_clear().env("PATH", format!("{}:/usr/bin:/bin", programs.display()));
    run(command.current_dir(&home)).expect(0, &["000 000 listening"]);
}
