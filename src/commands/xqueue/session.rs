//! XQueue's HTTP interface, with a login that is renewed when it lapses.

use std::time::Duration;

use anyhow::{Context, bail, ensure};
use reqwest::{Client, RequestBuilder, Response, StatusCode, Url, header, redirect};
use serde::Deserialize;
use serde_json::Value;
use tokio::sync::Mutex;

const TIMEOUT: Duration = Duration::from_secs(60);

/// A wrong setting, which trying again cannot mend.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Wrong(String);

/// A failure too comes with HTTP 200.
#[derive(Deserialize)]
struct Reply {
    return_code: i64,
    content: Value,
}

impl Reply {
    fn text(&self) -> String {
        self.content.as_str().map_or_else(|| self.content.to_string(), str::to_owned)
    }
}

pub struct Session {
    http: Client,
    /// For uploads, which lie elsewhere and get no cookie.
    downloads: Client,
    base: Url,
    queue: String,
    login: [(&'static str, String); 2],
    /// Empty before the first login.
    cookies: Mutex<String>,
}

impl Session {
    pub fn new(mut base: Url, queue: String, username: String, password: String) -> anyhow::Result<Self> {
        base.set_path(&format!("{}/xqueue/", base.path().trim_end_matches('/').trim_end_matches("/xqueue")));
        Ok(Self {
            http: Client::builder().redirect(redirect::Policy::none()).timeout(TIMEOUT).build()?,
            downloads: Client::builder().timeout(TIMEOUT).build()?,
            base,
            queue,
            login: [("username", username), ("password", password)],
            cookies: Mutex::default(),
        })
    }

    /// The next item, if there is one.
    pub async fn pull(&self) -> anyhow::Result<Option<String>> {
        let url = self.base.join("get_submission/")?;
        let reply = self.call(|| self.http.get(url.clone()).query(&[("queue_name", &self.queue)])).await?;
        match reply.text() {
            item if reply.return_code == 0 => Ok(Some(item)),
            text if text.ends_with("is empty") => Ok(None),
            text if text.ends_with("not found") => Err(Wrong(format!("XQueue says: {text}; check --queue")).into()),
            text => bail!("XQueue says: {text}"),
        }
    }

    pub async fn put(&self, header: &str, body: &str) -> anyhow::Result<()> {
        let url = self.base.join("put_result/")?;
        let reply =
            self.call(|| self.http.post(url.clone()).form(&[("xqueue_header", header), ("xqueue_body", body)])).await?;
        ensure!(reply.return_code == 0, "XQueue says: {}", reply.text());
        Ok(())
    }

    /// It stops soon after `limit`.
    pub async fn download(&self, address: &str, limit: usize) -> anyhow::Result<Vec<u8>> {
        let fetch = async {
            let mut response = send(self.downloads.get(self.base.join(address)?)).await?;
            ensure!(response.status().is_success(), "the answer was {}", response.status());
            let mut content = Vec::new();
            while content.len() <= limit
                && let Some(chunk) = response.chunk().await.map_err(reqwest::Error::without_url)?
            {
                content.extend(chunk);
            }
            Ok(content)
        };
        fetch.await.context("cannot fetch the learner's file")
    }

    async fn call(&self, request: impl Fn() -> RequestBuilder) -> anyhow::Result<Reply> {
        let mut lapsed = String::new();
        for _ in 0..2 {
            let cookies = self.cookies_after(&lapsed).await?;
            let response = send(self.logged_in(request(), &cookies)).await.context("cannot reach XQueue")?;
            let needs_login = response.status().is_redirection() || response.status() == StatusCode::FORBIDDEN;
            match read(response).await {
                // edx-submissions also refuses a stale key with 403, but in a reply of the usual form.
                Ok(reply) if reply.content != "login_required" => return Ok(reply),
                Err(error) if !needs_login => return Err(error),
                _ => lapsed = cookies,
            }
        }
        bail!("XQueue does not keep the login; with edx-submissions, the user must be in the group `xqueue`")
    }

    /// Django takes a POST only with the token from its cookie, and over HTTPS only with a referrer on its own site.
    fn logged_in(&self, request: RequestBuilder, cookies: &str) -> RequestBuilder {
        let request = request.header(header::COOKIE, cookies);
        let mut pairs = cookies.split("; ").filter_map(|cookie| cookie.split_once('='));
        let Some((_, token)) = pairs.find(|(name, _)| name.ends_with("csrftoken")) else { return request };
        let site = format!("{}/", self.base.origin().ascii_serialization());
        request.header("X-CSRFToken", token).header(header::REFERER, site)
    }

    /// Logs in, unless another call has done so since `lapsed` was given out.
    async fn cookies_after(&self, lapsed: &str) -> anyhow::Result<String> {
        let mut cookies = self.cookies.lock().await;
        if *cookies == lapsed {
            let response = send(self.http.post(self.base.join("login/")?).form(&self.login))
                .await
                .context("cannot reach XQueue")?;
            let set = response.headers().get_all(header::SET_COOKIE).iter();
            let given = set.filter_map(|line| line.to_str().ok()?.split(';').next()).collect::<Vec<_>>().join("; ");
            let reply = read(response).await?;
            ensure!(
                reply.return_code == 0,
                Wrong(format!("XQueue refuses the login: {}; check --username and --password", reply.text()))
            );
            *cookies = given;
        }
        Ok(cookies.clone())
    }
}

/// An address may hold a password or a signature.
async fn send(request: RequestBuilder) -> reqwest::Result<Response> {
    request.send().await.map_err(reqwest::Error::without_url)
}

async fn read(response: Response) -> anyhow::Result<Reply> {
    let status = response.status();
    response.json().await.ok().with_context(|| format!("the answer, {status}, is not XQueue's; check --xqueue-url"))
}
