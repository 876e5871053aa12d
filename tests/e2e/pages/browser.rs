//! Chromium, driven over WebDriver. It can reach only loopback.

use std::path::Path;
use std::process::{Child, Command, Stdio};

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use gradefleet_testkit::{free_port, skip};
use reqwest::Method;
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::support::{Api, eventually, folder};

pub const TAB: &str = "\u{e004}";
pub const ENTER: &str = "\u{e007}";

pub struct Browser {
    driver: Child,
    api: Api,
    session: String,
    pub home: TempDir,
}

impl Browser {
    /// Its clock is in Tokyo.
    pub fn start() -> Option<Self> {
        Self::with_preferences(json!({}))
    }

    pub fn with_preferences(preferences: Value) -> Option<Self> {
        let (port, home) = (free_port(), folder(&[]));
        let mut command = Command::new("chromedriver");
        command.arg(format!("--port={port}")).env("TZ", "Asia/Tokyo").stdout(Stdio::null());
        let spawned = command.env("HOME", home.path()).env("TMPDIR", home.path()).spawn();
        let driver = spawned.map_err(|_| skip("Chromium is not installed; `make test` installs it")).ok()?;
        let mut browser =
            Self { driver, api: Api::new(&format!("http://127.0.0.1:{port}")), session: "/session".to_owned(), home };
        eventually("chromedriver", || browser.api.try_send(browser.api.request(Method::GET, "/status")));
        let flags = [
            "--headless",
            "--no-sandbox",
            "--no-proxy-server",
            "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost",
        ];
        let options = json!({"args": flags, "prefs": preferences});
        let wanted = json!({"goog:chromeOptions": options, "goog:loggingPrefs": {"browser": "ALL"}});
        let id = browser.call("", json!({"capabilities": {"alwaysMatch": wanted}}))["sessionId"].take();
        browser.session = format!("/session/{}", id.as_str().unwrap());
        browser
            .devtools("Browser.setDownloadBehavior", json!({"behavior": "allow", "downloadPath": browser.home.path()}));
        Some(browser)
    }

    #[track_caller]
    fn call(&self, path: &str, body: Value) -> Value {
        self.api.post(&format!("{}{path}", self.session), body).expect(200, &[]).json["value"].take()
    }

    fn devtools(&self, command: &str, params: Value) -> Value {
        self.call("/goog/cdp/execute", json!({"cmd": command, "params": params}))
    }

    pub fn open(&self, url: &str) {
        self.call("/url", json!({"url": url}));
    }

    /// Opens a page, and turns to its first frame.
    pub fn open_frame(&self, url: &str) {
        self.open(url);
        self.call("/frame", json!({"id": 0}));
    }

    pub fn turn_to_new_window(&self) {
        let handles = || self.api.get(&format!("{}/window/handles", self.session)).json["value"].take();
        self.call("/window", json!({"handle": eventually("a new window", || handles().get(1).cloned())}));
    }

    /// Null while a page is on its way.
    pub fn evaluate(&self, expression: &str) -> Value {
        let reply = self.api.post(
            &format!("{}/execute/sync", self.session),
            json!({"script": format!("return {expression}"), "args": []}),
        );
        if reply.status == 200 { reply.json["value"].clone() } else { Value::Null }
    }

    /// Waits until the page shows each of those.
    #[track_caller]
    pub fn sees(&self, words: &[&str]) {
        eventually(&words.join(" & "), || {
            let text = self.evaluate("document.readyState == 'complete' && document.body.innerText");
            text.as_str().filter(|text| words.iter().all(|it| text.contains(it))).map(drop)
        });
    }

    #[track_caller]
    fn element(&self, xpath: &str) -> String {
        let found = self.call("/element", json!({"using": "xpath", "value": xpath}));
        format!("/element/{}", found.as_object().unwrap().values().next().unwrap().as_str().unwrap())
    }

    /// The first link or button with that text.
    #[track_caller]
    pub fn click(&self, text: &str) {
        self.call(
            &format!(
                "{}/click",
                self.element(&format!("//*[self::a or self::button or self::summary][contains(., '{text}')]"))
            ),
            json!({}),
        );
    }

    /// Into the field with that label.
    #[track_caller]
    pub fn fill(&self, label: &str, text: &str) {
        self.call(
            &format!("{}/value", self.element(&format!("//label[contains(., '{label}')]/*[@name]"))),
            json!({"text": text}),
        );
    }

    #[track_caller]
    pub fn attach(&self, label: &str, name: &str, content: impl AsRef<[u8]>) {
        std::fs::write(self.home.path().join(name), content).unwrap();
        self.fill(label, self.home.path().join(name).to_str().unwrap());
    }

    /// Wherever the focus is.
    pub fn press(&self, keys: &str) {
        let strokes = keys.chars().flat_map(|key| ["keyDown", "keyUp"].map(|kind| json!({"type": kind, "value": key})));
        self.call(
            "/actions",
            json!({"actions": [{"type": "key", "id": "keys", "actions": strokes.collect::<Value>()}]}),
        );
    }

    pub fn downloaded(&self, name: &str) -> Vec<u8> {
        eventually(name, || std::fs::read(self.home.path().join(name)).ok().filter(|content| !content.is_empty()))
    }

    /// On a phone nothing may stick out, and nowhere may the console hold an error other than a page's own status.
    /// With `GRADEFLEET_TEST_SCREENSHOTS`, pictures go in that folder. With `GRADEFLEET_TEST_AXE`, that copy of
    /// axe-core must find no fault.
    #[track_caller]
    pub fn inspect(&self, name: &str) {
        for (device, width) in [("phone", 360), ("desk", 1000)] {
            let size =
                |height: &Value| json!({"width": width, "height": height, "deviceScaleFactor": 1, "mobile": false});
            self.devtools("Emulation.setScrollbarsHidden", json!({"hidden": true}));
            self.devtools("Emulation.setDeviceMetricsOverride", size(&json!(400)));
            assert_eq!(self.evaluate("document.documentElement.scrollWidth"), width, "{name} on a {device}");
            self.devtools(
                "Emulation.setDeviceMetricsOverride",
                size(&self.evaluate("document.documentElement.scrollHeight")),
            );
            if let Some(folder) = std::env::var_os("GRADEFLEET_TEST_SCREENSHOTS") {
                let picture =
                    STANDARD.decode(self.devtools("Page.captureScreenshot", json!({}))["data"].as_str().unwrap());
                std::fs::write(Path::new(&folder).join(format!("{name}-{device}.png")), picture.unwrap()).unwrap();
            }
        }
        if let Some(path) = std::env::var_os("GRADEFLEET_TEST_AXE") {
            let axe = std::fs::read_to_string(path).unwrap();
            let faults = "(await axe.run()).violations.map(it => it.id + ': ' + it.nodes[0].html)";
            let script = json!({"expression": format!("{axe}; (async () => {faults})()"), "awaitPromise": true, "returnByValue": true});
            assert_eq!(self.devtools("Runtime.evaluate", script)["result"]["value"], json!([]), "{name}");
        }
        let unlabelled = "[...document.querySelectorAll('input:not([type=hidden]), select, textarea')].filter(it => !it.labels.length).length";
        assert_eq!(
            [self.evaluate(unlabelled), self.evaluate("document.querySelectorAll('main img, main script, b').length")],
            [0, 0],
            "{name}"
        );
        let log = self.call("/se/log", json!({"type": "browser"}));
        assert!(
            log.as_array().unwrap().iter().all(|entry| entry["level"] != "SEVERE" || entry["source"] == "network"),
            "{name}: {log}"
        );
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("--- the page shows\n{}", self.evaluate("document.body.innerText"));
        }
        self.api.try_send(self.api.request(Method::DELETE, &self.session));
        let _ = self.driver.kill().and_then(|()| self.driver.wait());
    }
}
