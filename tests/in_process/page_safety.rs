use reqwest::Method;
use serde_json::json;

use crate::server::Server;
use crate::support::Visitor;
use crate::support::{ADMIN, assert_grade, assert_says, eventually, tiny_course, zip};

const PART: &str = "/courses/tiny/parts/a/s";

fn server(env: &[(&str, &str)]) -> Server {
    Server::serve(tiny_course("checker = \"lib/c.mzn\"", "", &[("lib/c.mzn", "int: x; constraint x = 1;")]).path(), env)
}

#[test]
fn each_page_admits_exactly_its_roles() {
    let server = server(&[]);
    let api = &server.api;
    let token = |course: &str, role: &str| {
        api.post(&format!("/v1/courses/{course}/tokens"), json!({"role": role})).string("token")
    };
    let tokens = [
        token("tiny", "instructor"),
        api.token_for("tiny", "ada"),
        api.token_for("tiny", "bo"),
        token("other", "instructor"),
    ];
    let [instructor, ada, bo, foreign] = tokens.map(|token| Visitor::new(api, &token));
    let submission = format!("/submissions/{}", api.submit("tiny", "ada", "a/s", "x = 1;", 120).string("id"));
    let regrade = format!("/regrades/{}", api.post("/v1/courses/tiny/regrades", json!({})).string("id"));
    let revision = format!("/revisions/{}", api.get(&format!("/v1/courses/tiny{submission}")).string("revision"));

    let for_all =
        ["", "/parts/a/s", "/projects/a", &submission, &format!("{submission}/file")].map(|it| (it.to_owned(), 200));
    let for_staff = [
        "/submissions",
        "/submissions.zip",
        "/gradebook",
        "/gradebook.csv",
        "/learner?id=ada",
        "/audit",
        "/settings",
        "/people",
        "/regrades",
        &regrade,
        &revision,
    ]
    .map(|it| (it.to_owned(), 403));
    for (page, for_ada) in for_all.into_iter().chain(for_staff) {
        let statuses = [&instructor, &ada, &foreign, &Visitor::anonymous(api)]
            .map(|it| it.get(&format!("/courses/tiny{page}")).status);
        assert_eq!(statuses, [200, for_ada, 403, 401], "{page}");
    }
    let assistant = Visitor::new(api, &token("tiny", "assistant"));
    for form in [
        "",
        "/files",
        "/settings",
        "/results/a",
        "/roster",
        "/roster/preview",
        "/tokens",
        "/tokens/x",
        "/regrades",
        &regrade,
        &revision,
    ] {
        let post = |it: &Visitor| it.post(&format!("/courses/tiny{form}"), &[("decision", "discard")]).status;
        assert_eq!([&ada, &assistant, &foreign].map(post), [403; 3], "{form}");
    }
    for form in ["/extensions", "/overrides"] {
        let post = |it: &Visitor| it.post(&format!("/courses/tiny{form}"), &[("decision", "discard")]).status;
        assert_eq!([&ada, &foreign].map(post), [403, 403], "{form}");
    }
    instructor.upload("/courses", zip(&[])).expect(403, &[]);
    bo.get(&format!("/courses/tiny{submission}")).expect(404, &[]);
    bo.get(&format!("/courses/tiny{submission}/file")).expect(404, &[]);
    assert!(!ada.get(&format!("/courses/tiny{submission}")).text.contains("For staff"));
    Visitor::anonymous(api)
        .post("/session", &[("token", &token("tiny", "backend"))])
        .expect(403, &["only for the API"]);
}

#[test]
fn a_form_from_another_site_or_session_changes_nothing() {
    let server = server(&[]);
    let (api, token) = (&server.api, server.api.token_for("tiny", "ada"));
    let (ada, other_session) = (Visitor::new(api, &token), Visitor::new(api, &token));
    let send = |key: &str, header: (&str, &str)| {
        api.send(ada.posting(PART).header(header.0, header.1).form(&[
            ("form_key", key),
            ("text", "x = 1;"),
            ("once", "1"),
        ]))
        .status
    };
    let own = ("Origin", api.url.as_str());
    assert_eq!([send("", own), send(&other_session.form_key, own)], [403, 403]);
    for header in [("Origin", "http://127.0.0.1:1"), ("Origin", "null"), ("Sec-Fetch-Site", "same-site")] {
        assert_eq!(send(&ada.form_key, header), 403, "{header:?}");
        api.send(ada.posting("/session").header(header.0, header.1).form(&[("token", &token)]))
            .expect(403, &["another site"]);
    }
    api.send(ada.posting("/v1/courses/tiny/submissions").body("{}")).expect(401, &[]);
    assert_eq!(api.count_submissions("tiny", "ada"), 0);
    assert_eq!([send(&ada.form_key, own), send(&ada.form_key, own)], [303, 303]);
    assert_eq!(api.count_submissions("tiny", "ada"), 1);
}

#[test]
fn a_session_is_guarded_and_ends_with_its_token_or_on_signing_out() {
    let server = server(&[("public_url", "https://grades.example")]);
    let (api, token) = (&server.api, server.api.token_for("tiny", "ada"));
    for (next, expected) in [(PART, PART), ("//other.example/", "/"), ("https://other.example/courses/", "/")] {
        let reply = Visitor::anonymous(api).post("/session", &[("token", &token), ("next", next)]);
        let cookie = reply.headers["set-cookie"].to_str().unwrap();
        assert_says(cookie, &["; HttpOnly", "; SameSite=Lax", "; Secure"]);
        assert!(!cookie.contains(&token) && reply.headers["location"] == expected, "{reply:?}");
    }
    let [leaving, revoked] = [(); 2].map(|()| Visitor::new(api, &token));
    for page in ["/", PART, "/courses/tiny/parts/a/none"] {
        let policy = leaving.get(page).headers["content-security-policy"].to_str().unwrap().to_owned();
        assert!(policy.starts_with("default-src 'none'") && !policy.contains("unsafe"), "{policy}");
    }
    leaving.post("/session/end", &[]).expect(303, &[]);
    assert_eq!([leaving.get(PART).status, revoked.get(PART).status], [401, 200]);
    let id = api.get("/v1/courses/tiny/tokens").json["tokens"][0]["id"].take();
    api.send(api.request(Method::DELETE, &format!("/v1/courses/tiny/tokens/{}", id.as_str().unwrap())));
    revoked.get(PART).expect(401, &["Sign in"]);
}

#[test]
fn a_bad_upload_says_why_and_changes_nothing() {
    let server = server(&[]);
    let (api, admin) = (&server.api, Visitor::new(&server.api, ADMIN));
    let other = "format = 1\nid = \"other\"\n[[assignment]]\nid = \"a\"\nchecker = \"c.mzn\"\npart = [{ id = \"s\", kind = \"solution\", instances = [{}] }]";
    let upload = |file: Vec<u8>| match admin.upload("/courses/tiny", file) {
        reply if reply.status != 303 => reply,
        reply => eventually("the inspection", || {
            Some(admin.get(reply.headers["location"].to_str().unwrap())).filter(|it| !it.text.contains("data-waiting"))
        }),
    };
    let mut damaged = zip(&[("lib/c.mzn", "int: x; constraint x = 2;")]);
    damaged[50] ^= 0xff;
    for (file, words) in [
        (b"not a zip".to_vec(), "not a zip file"),
        (damaged, "cannot unpack"),
        (zip(&[("../../c.mzn", "")]), "leads out of"),
        (zip(&[("notes.txt", "")]), "none of the course"),
        (zip(&[("other/c.mzn", "int: x;")]), "none of the course"),
        (zip(&[("lib/c.mzn", "int: x;"), ("lib/typo.dzn", "n = 1;")]), "would not use `folder/lib/typo.dzn`"),
        (
            zip(&[("course.toml", "format = 1\nidd = 2")]),
            "<td class=\"number\">2</td><td class=\"text\">unknown key `idd`",
        ),
        (zip(&[("course.toml", other), ("c.mzn", "int: x;")]), "but this course is `tiny`"),
        (zip(&[("a/course.toml", other), ("b/course.toml", other)]), "more than one"),
        (zip(&[("lib/c.mzn", "int: x;\nconstraint typo = 2;")]), "lib/c.mzn</code></td><td class=\"number\">2<"),
    ] {
        upload(file).expect(422, &[words]);
    }
    admin.upload("/courses/tiny/roster", b"Name\nAda".to_vec()).expect(422, &["no column is headed"]);
    assert_eq!(api.get("/v1/courses/tiny/tokens").json["tokens"], json!([]));
    assert_grade(&api.grade("tiny", "ada", "a/s", "x = 1;"), "correct", &[]);

    upload(zip(&[("c.mzn", "int: x; constraint x = 2;")])).expect(200, &["is current"]);
    assert_grade(&api.grade("tiny", "ada", "a/s", "x = 1;"), "incorrect", &[]);

    let ada = Visitor::new(api, &api.token_for("tiny", "ada"));
    ada.post(PART, &[("text", " ")]).expect(422, &["paste your work"]);
    ada.upload(PART, vec![b' '; 9 << 20]).expect(413, &["8 MiB"]);
}
