//! Who may do what, and what becomes of tokens and of learners' data.

use std::collections::BTreeSet;

use reqwest::Method;
use serde_json::{Value, json};

use crate::server::Server;
use crate::support::{Api, folder, run, tiny_course};

const TINY: &str = "/v1/courses/tiny";

fn server(env: &[(&str, &str)]) -> Server {
    Server::serve(tiny_course("checker = \"c.mzn\"", "", &[("c.mzn", "int: x; constraint x = 1;")]).path(), env)
}

fn member(admin: &Api, course: &str, role: &str, learner: Option<&str>) -> Api {
    let made = admin.post(&format!("/v1/courses/{course}/tokens"), json!({"role": role, "learner": learner}));
    admin.with_token(&made.expect(201, &[]).string("token"))
}

/// Each route with the roles, beside the admin, that may use it: instructor, assistant, backend, learner.
const ROUTES: &[(&str, &str, &str)] = &[
    ("PUT", "", "i"),
    ("DELETE", "", "i"),
    ("PUT", "/archived", "i"),
    ("DELETE", "/archived", "i"),
    ("PUT", "/paused", "i"),
    ("DELETE", "/paused", "i"),
    ("PUT", "/share", ""),
    ("POST", "/submissions/{id}/cancel", "ia"),
    ("POST", "/copies", ""),
    ("PUT", "/files/{path}", "i"),
    ("GET", "/revisions/{revision}", "ia"),
    ("POST", "/revisions/{revision}/current", "i"),
    ("GET", "/assignments", "iabl"),
    ("GET", "/assignments/{assignment}/files/{name}", "iabl"),
    ("POST", "/results/{assignment}", "i"),
    ("POST", "/submissions", "ibl"),
    ("GET", "/submissions", "iabl"),
    ("GET", "/submissions.zip", "ia"),
    ("GET", "/submissions/{id}", "iabl"),
    ("GET", "/submissions/{id}/runs", "ia"),
    ("GET", "/submissions/{id}/content", "iabl"),
    ("GET", "/marks", "iabl"),
    ("PUT", "/overrides/{assignment}/{part}/{learner}", "ia"),
    ("DELETE", "/overrides/{assignment}/{part}/{learner}", "ia"),
    ("GET", "/people", "ia"),
    ("GET", "/audit", "ia"),
    ("GET", "/similarity", "ia"),
    ("GET", "/outside-models/{assignment}", "ia"),
    ("PUT", "/outside-models/{assignment}/{name}", "i"),
    ("DELETE", "/outside-models/{assignment}/{name}", "i"),
    ("POST", "/tokens", "i"),
    ("GET", "/tokens", "ia"),
    ("DELETE", "/tokens/{id}", "i"),
    ("POST", "/tokens/{id}/replace", "i"),
    ("POST", "/roster", "i"),
    ("POST", "/roster/preview", "i"),
    ("GET", "/gradebook.csv", "iab"),
    ("GET", "/extensions", "iabl"),
    ("PUT", "/extensions/{assignment}/{learner}", "ia"),
    ("DELETE", "/extensions/{assignment}/{learner}", "ia"),
    ("DELETE", "/learners/{learner}", "ib"),
    ("POST", "/regrades", "i"),
    ("GET", "/regrades", "ia"),
    ("GET", "/regrades/{id}", "ia"),
    ("POST", "/regrades/{id}/discard", "i"),
    ("GET", "/regrades/{id}/changes", "ia"),
    ("POST", "/regrades/{id}/apply", "i"),
    ("POST", "/webhooks", "ib"),
    ("GET", "/webhooks", "iab"),
    ("DELETE", "/webhooks/{id}", "ib"),
];

fn body_for(route: &str) -> Value {
    match route {
        "/submissions" => json!({"learner": "ada", "part": "a/s", "content": ""}),
        "/extensions/{assignment}/{learner}" => json!({"deadline": "2099-01-01T00:00:00Z"}),
        "/overrides/{assignment}/{part}/{learner}" => json!({"score": 1}),
        "/copies" => json!({"id": "copy"}),
        "/tokens" => json!({"role": "backend"}),
        "/webhooks" => json!({"url": "http://127.0.0.1/"}),
        _ => json!({}),
    }
}

#[test]
fn every_route_admits_exactly_its_roles_and_only_in_their_own_course() {
    let server = server(&[]);
    let admin = &server.api;
    let description = admin.get("/openapi.json").json;
    let paths = description["paths"].as_object().unwrap();
    let described: BTreeSet<String> = paths
        .iter()
        .flat_map(|(path, it)| {
            it.as_object().unwrap().keys().map(move |method| format!("{} {path}", method.to_uppercase()))
        })
        .collect();
    let listed = ROUTES.iter().map(|(method, route, _)| format!("{method} /v1/courses/{{course}}{route}"));
    // These are outside any course, but for one that has its token in its body. Their roles are tested with the rest of them.
    let apart = [
        "GET /v1/scaling",
        "GET /v1/courses",
        "GET /v1/fleet",
        "PUT /v1/paused",
        "DELETE /v1/paused",
        "POST /v1/courses/{course}/mooc",
    ]
    .map(str::to_owned);
    assert_eq!(described, listed.chain(apart).collect(), "every route must be in the table");

    let other = folder(&[("c.mzn", "int: x;")]);
    let definition = "format = 1\nid = \"other\"\n[[assignment]]\nid = \"a\"\nchecker = \"c.mzn\"\npart = [{ id = \"s\", kind = \"solution\", instances = [{}] }]";
    std::fs::write(other.path().join("course.toml"), definition).unwrap();
    admin.publish(other.path()).expect(0, &[]);
    let roles = [("instructor", None), ("assistant", None), ("backend", None), ("learner", Some("ada"))];
    let [own, foreign] =
        ["tiny", "other"].map(|course| roles.map(|(role, learner)| (role, member(admin, course, role, learner))));
    let id = admin.submit("tiny", "ada", "a/s", "", 0).string("id");
    for (method, route, allowed) in ROUTES {
        let path = format!("{TINY}{route}?{}", if route.is_empty() && *method == "DELETE" { "confirm=no" } else { "" })
            .replace("{id}", &id)
            .replace("{revision}", "0")
            .replace("{learner}", "nobody");
        let status = |api: &Api| api.send(api.request(method.parse().unwrap(), &path).json(&body_for(route))).status;
        let is_let_in = |status| !matches!(status, 401 | 403 | 405 | 500..);
        assert!(is_let_in(status(admin)), "{method} {route}");
        assert_eq!(status(&admin.with_token("unknown")), 401, "{method} {route}");
        for ((role, own), (_, foreign)) in own.iter().zip(&foreign) {
            let got = status(own);
            assert!(
                if allowed.contains(&role[..1]) { is_let_in(got) } else { got == 403 },
                "{role}: {method} {route}: {got}"
            );
            assert_eq!(status(foreign), 403, "{role} of another course: {method} {route}");
        }
    }
    foreign[0].1.get(&format!("/v1/courses/other/submissions/{id}")).expect(404, &[]);
    foreign[0].1.get(&format!("/v1/courses/other/submissions/{id}/runs")).expect(404, &[]);
}

#[test]
fn a_learner_acts_only_as_themselves() {
    let server = server(&[]);
    let (path, ada) = (format!("{TINY}/submissions"), member(&server.api, "tiny", "learner", Some("ada")));
    let others = server.api.submit("tiny", "bob", "a/s", "x = 1;", 0).string("id");
    ada.post(&path, json!({"part": "a/s", "content": "x = 2;"})).expect(202, &["\"ada\""]);
    ada.submit("tiny", "bob", "a/s", "", 0).expect(403, &["`learner`"]);
    ada.post(&path, json!({"part": "a/s", "content": "", "submitted_at": "2020-01-01T00:00:00Z"}))
        .expect(403, &["`submitted_at`"]);
    ada.get(&format!("{path}/{others}")).expect(404, &[]);
    ada.get(&format!("{path}?learner=bob")).expect(403, &[]);
    assert!(!ada.get(&path).expect(200, &["ada"]).text.contains("bob"));
}

#[test]
fn tokens_are_made_for_a_roster_listed_revoked_and_never_stored() {
    let server = server(&[]);
    let token = |arguments: &[&str]| run(server.api.command().args(["token", "tiny"]).args(arguments));
    let roster = folder(&[("r.csv", "\u{feff}Name;E-mail\r\nAda;ada@x\r\nEve;=cmd@x\r\n;\r\n")]);
    let made = token(&["--roster", roster.path().join("r.csv").to_str().unwrap()])
        .expect(0, &["learner,token\nada@x,gf_", "\n'=cmd@x,gf_"]);
    let secret = made.stdout.lines().nth(1).unwrap().split(',').nth(1).unwrap();
    server.api.with_token(secret).submit("tiny", "ada@x", "a/s", "", 0).expect(202, &[]);
    token(&["--role", "backend"]).expect(0, &["gf_"]);
    token(&["--role", "learner"]).expect(2, &["`learner`"]);

    let listed = token(&["--list"]).expect(0, &["learner,ada@x", "backend"]).stdout;
    let stored = std::fs::read_dir(server.folder.path().join("data"))
        .unwrap()
        .flat_map(|file| std::fs::read(file.unwrap().path()));
    assert!(
        !listed.contains("gf_") && stored.into_iter().all(|bytes| !String::from_utf8_lossy(&bytes).contains(secret))
    );
    token(&["--revoke", listed.lines().nth(1).unwrap().split(',').next().unwrap()]).expect(0, &[]);
    server.api.with_token(secret).submit("tiny", "ada@x", "a/s", "", 0).expect(401, &["revoked"]);
}

#[test]
fn an_idempotency_key_gives_one_submission_and_refuses_another_body() {
    let server = server(&[]);
    let api = &server.api;
    let send = |content: &str| {
        let request = api.request(Method::POST, &format!("{TINY}/submissions")).header("Idempotency-Key", "k");
        api.send(request.json(&json!({"learner": "ada", "part": "a/s", "content": content})))
    };
    let ids: BTreeSet<String> = std::thread::scope(|scope| {
        [(); 8]
            .map(|()| scope.spawn(|| send("x = 1;").string("id")))
            .into_iter()
            .map(|thread| thread.join().unwrap())
            .collect()
    });
    send("x = 2;").expect(422, &["another body"]);
    assert_eq!(
        (ids.len(), api.get(&format!("{TINY}/submissions")).json["submissions"].as_array().unwrap().len()),
        (1, 1)
    );
}

#[test]
fn a_listing_is_filtered_and_paged() {
    let server = server(&[]);
    let ids: Vec<String> = ["x = 2;", "?", "x = 3;", "x = 4;", "?"]
        .map(|content| server.api.submit("tiny", "o'hara; --", "a/s", content, 120).string("id"))
        .into();
    server.api.submit("tiny", "bob", "a/s", "x = 2;", 120);
    let (mut found, mut cursor) = (Vec::new(), Some(String::new()));
    while let Some(query) = cursor {
        let page = server
            .api
            .get(&format!("{TINY}/submissions?learner=o'hara;%20--&verdict=incorrect&status=graded&limit=2{query}"))
            .json;
        found.extend(page["submissions"].as_array().unwrap().iter().map(|it| it["id"].as_str().unwrap().to_owned()));
        cursor = page["next"].as_str().map(|next| format!("&cursor={next}"));
    }
    assert_eq!(found, [&*ids[3], &ids[2], &ids[0]]);
    server.api.get(&format!("{TINY}/submissions?verdict=fine")).expect(400, &["verdict", "no_solution"]);
}

#[test]
fn a_learner_is_deleted_whole_and_alone() {
    let server = server(&[]);
    let (api, ada) = (&server.api, member(&server.api, "tiny", "learner", Some("a/d a")));
    api.submit("tiny", "a/d a", "a/s", "", 120);
    api.submit("tiny", "a/d a", "a/m", "var 1..1: x;", 0);
    api.submit("tiny", "bob", "a/s", "", 0);
    api.send(api.request(Method::DELETE, &format!("{TINY}/learners/a%2Fd%20a"))).expect(200, &["\"submissions\":2"]);
    ada.get(&format!("{TINY}/submissions")).expect(401, &[]);
    assert!(!api.get(&format!("{TINY}/submissions")).expect(200, &["bob"]).text.contains("a/d a"));
}

#[test]
fn a_course_cannot_reach_outside_its_folder() {
    let server = server(&[]);
    let upload = |files: Value| server.api.send(server.api.request(Method::PUT, TINY).json(&json!({"files": files})));
    for path in ["../x", "/x", "a/../../x", "C:\\x"] {
        upload(json!({path: ""})).expect(422, &["out of the course"]);
    }
    upload((0..5001).map(|number| (number.to_string(), "")).collect()).expect(413, &["5000"]);
    let (outside, course) = (folder(&[("c.mzn", "int: x;")]), tiny_course("checker = \"c.mzn\"", "", &[]));
    std::os::unix::fs::symlink(outside.path().join("c.mzn"), course.path().join("c.mzn")).unwrap();
    server.api.publish(course.path()).expect(2, &["is a link"]);
    std::fs::remove_file(course.path().join("c.mzn")).unwrap();
    std::fs::File::create(course.path().join("c.mzn")).unwrap().set_len(129 << 20).unwrap();
    server.api.publish(course.path()).expect(2, &["128 MiB"]);
}

#[test]
fn an_assistant_hands_in_for_nobody_and_an_instructor_who_does_is_in_the_audit_log() {
    let server = server(&[]);
    let hand_in = |role| member(&server.api, "tiny", role, None).submit("tiny", "ada", "a/s", "x = 1;", 120);
    let audit = || server.api.get(&format!("{TINY}/audit")).text;
    hand_in("assistant").expect(403, &[]);
    hand_in("backend").expect(200, &[]);
    assert!(!audit().contains("hand_in"));
    hand_in("instructor").expect(200, &[]);
    assert!(audit().contains("hand_in"));
}
