//! Signing in through glewlwyd, in Chromium.

use gradefleet_testkit::{Server, repository, skip};
use reqwest::Method;
use serde_json::{Value, json};

use crate::pages::browser::Browser;
use crate::support::Visitor;
use crate::support::lti::{location, parameter};
use crate::support::tiny::course;
use crate::support::{Api, Service, eventually, run};

const CLIENT_SECRET: &str = "client-secret";

fn set_up(provider: &Api, server: &Server, callback: &str) {
    let openssl = |arguments: &[&str]| {
        run(std::process::Command::new("openssl").current_dir(server.folder()).args(arguments)).expect(0, &[]).stdout
    };
    openssl(&["genrsa", "-out", "key.pem", "2048"]);
    let admin = provider.post("/api/auth/", json!({"username": "admin", "password": "password"})).expect(200, &[]);
    let cookie = admin.headers["set-cookie"].to_str().unwrap().split(';').next().unwrap();
    let http = reqwest::blocking::Client::builder().no_proxy().build().unwrap();
    let add = |path: &str, body: Value| {
        provider
            .send(http.request(Method::POST, format!("{}{path}", provider.url)).header("Cookie", cookie).json(&body))
            .expect(200, &[]);
    };
    let parameters = json!({
        "iss": format!("{}/api/oidc", provider.url), "jwt-type": "rsa", "jwt-key-size": "256",
        "key": openssl(&["rsa", "-in", "key.pem"]), "cert": openssl(&["rsa", "-in", "key.pem", "-pubout"]),
        "access-token-duration": 600, "refresh-token-duration": 600, "code-duration": 600,
        "auth-type-code-enabled": true, "pkce-allowed": true, "pkce-required": true, "email-claim": "mandatory",
    });
    add(
        "/api/mod/plugin/",
        json!({"module": "oidc", "name": "oidc", "display_name": "OIDC", "parameters": parameters}),
    );
    add(
        "/api/client/",
        json!({
            "client_id": "gradefleet", "confidential": true, "password": CLIENT_SECRET, "redirect_uri": [callback], "scope": [],
            "authorization_type": ["code"], "token_endpoint_auth_method": ["client_secret_basic"], "enabled": true,
        }),
    );
    for name in ["ada", "grace", "stranger"] {
        add(
            "/api/user/",
            json!({"username": name, "password": "password", "email": format!("{name}@uni.example"), "scope": ["openid", "g_profile"], "enabled": true}),
        );
    }
}

/// glewlwyd's own login page is not installed, so this makes that page's calls.
fn sign_in_as(browser: &Browser, start: &str, name: &str) {
    browser.open(start);
    browser.click("institution");
    eventually("the provider", || {
        (browser.evaluate("location.pathname.endsWith('login.html') && document.readyState == 'complete'") == true)
            .then_some(())
    });
    browser.evaluate(&format!(
        "void (async () => {{
            const send = (method, path, body) => fetch(path, {{method, headers: {{'Content-Type': 'application/json'}}, body: JSON.stringify(body)}});
            await send('POST', '/api/auth/', {{username: '{name}', password: 'password'}});
            await send('PUT', '/api/auth/grant/gradefleet', {{scope: 'openid'}});
            location = new URLSearchParams(location.search).get('callback_url') + '&g_continue';
        }})()"
    ));
}

#[test]
fn a_provider_signs_people_in_with_only_the_roles_that_staff_gave_them() {
    if !repository().join(".tools/glewlwyd/usr/bin/glewlwyd").exists() {
        return skip("glewlwyd is not installed; `make test` installs it");
    }
    let Some(browser) = Browser::start() else { return };
    let (glewlwyd, course) = (Server::new("glewlwyd"), course(""));
    glewlwyd.start();
    let provider = Api::new(&glewlwyd.variable("GRADEFLEET_TEST_GLEWLWYD_URL"));
    let server = Service::serve(
        course.path(),
        &[
            ("GRADEFLEET_OIDC_ISSUER", &format!("{}/api/oidc", provider.url)),
            ("GRADEFLEET_OIDC_CLIENT_ID", "gradefleet"),
            ("GRADEFLEET_OIDC_CLIENT_SECRET", CLIENT_SECRET),
            ("GRADEFLEET_OIDC_TRUST_EMAIL", "true"),
        ],
    );
    let (api, site) = (&server.api, server.api.url.replace("127.0.0.1", "localhost"));
    set_up(&provider, &glewlwyd, &format!("{site}/oidc/callback"));
    let token = api.token_for("tiny", "ada@uni.example");
    let grace =
        api.post("/v1/courses/tiny/tokens", json!({"role": "assistant", "login": "grace@uni.example"})).string("id");
    api.submit("tiny", "stranger@uni.example", "a/s", "x = 1;", 0);

    sign_in_as(&browser, &format!("{site}/courses/tiny/parts/a/s"), "ada");
    browser.sees(&["ada@uni.example", "Hand in"]);
    browser.open(&format!("{site}/courses/tiny/gradebook"));
    browser.sees(&["Not allowed"]);
    browser.click("Sign out");
    browser.sees(&["Your token"]);
    browser.inspect("oidc-sign-in");
    sign_in_as(&browser, &site, "stranger");
    browser.sees(&["no course has `stranger@uni.example`"]);
    sign_in_as(&browser, &format!("{site}/courses/tiny/gradebook"), "grace");
    browser.sees(&["assistant", "ada@uni.example"]);
    api.send(api.request(Method::DELETE, &format!("/v1/courses/tiny/tokens/{grace}"))).expect(204, &[]);
    browser.open(&format!("{site}/courses/tiny"));
    browser.sees(&["Your token"]);
    Visitor::new(api, &token).get("/courses/tiny").expect(200, &[]);

    let begin = || Visitor::anonymous(api).get("/oidc/login?next=https://other.example/").expect(303, &[]);
    let (ours, theirs) = (begin(), begin());
    let finish = |begun| {
        let state = parameter(&location(begun), "state");
        Visitor::anonymous(api).with_cookie_of(&ours).get(&format!("/oidc/callback?code=made-up&state={state}"))
    };
    finish(&theirs).expect(403, &["another browser"]);
    finish(&ours).expect(403, &["it answered"]);
}
