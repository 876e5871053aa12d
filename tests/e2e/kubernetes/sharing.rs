//! Two courses on one fleet, reached through a real Ingress controller.

use std::process::{Child, Command};

use gradefleet_testkit::{free_port, repository};
use reqwest::Method;
use serde_json::{Value, json};

use super::Shell;
use super::production::upgrade;
use crate::support::tiny::edit;
use crate::support::{ACCEPTING, Api, CLIMBER, eventually, tiny_course};

struct Traefik(Child);

impl Drop for Traefik {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

pub(super) fn two_courses_compete_through_an_ingress(shell: &Shell, admin: &Api) {
    upgrade(
        shell,
        "--set ingress.enabled=true,ingress.host=localhost,autoscaling.minWorkers=1,autoscaling.maxWorkers=1",
    );
    shell.wait_for_pods("worker", 1);
    let port = free_port();
    let mut command = Command::new(repository().join(".tools/traefik/bin/traefik"));
    command.args(["--providers.kubernetesingress=true", "--global.checknewversion=false"]);
    let _controller = Traefik(command.arg(format!("--entrypoints.web.address=127.0.0.1:{port}")).spawn().unwrap());
    let mut api = admin.clone();
    api.url = format!("http://localhost:{port}");
    eventually("the Ingress", || api.try_send(api.request(Method::GET, "/v1/fleet")).filter(|it| it.status == 200));
    // Only the dispatcher's pages have this header.
    for path in ["/", "/lti/jwks.json", "/lti/launch", "/oidc/login", "/platforms", "/fleet", "/assets/style.css"] {
        let reply = api.get(path);
        assert!(reply.headers.contains_key("content-security-policy") || reply.status == 405, "{path}: {reply:?}");
    }
    api.get("/metrics").expect(404, &[]);

    let course = tiny_course("checker = 'c.mzn'\ntime_limit = '2s'", "", &[("c.mzn", ACCEPTING)]);
    api.publish(course.path()).expect(0, &[]);
    edit(&course, |text| text.replace("\"tiny\"", "\"exam\""));
    api.publish(course.path()).expect(0, &[]);
    for number in 0..30 {
        api.submit("tiny", &format!("l{number}"), "a/m", format!("int: k = {number}; {CLIMBER}"), 0).expect(202, &[]);
    }
    let unfinished = || {
        let courses = api.get("/v1/fleet").json["courses"].take();
        let flooded: &Value = courses.as_array().unwrap().iter().find(|course| course["id"] == json!("tiny")).unwrap();
        flooded["waiting"].as_i64().unwrap() + flooded["running"].as_i64().unwrap()
    };
    let before = unfinished();
    assert_eq!(api.grade("exam", "ada", "a/m", "var 1..1: x;")["verdict"], "correct");
    // Three rounds of the one slot, and one more job that may end between two requests.
    assert!(before > 15 && unfinished() >= before - 4, "from {before} to {}", unfinished());
}
