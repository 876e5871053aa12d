//! A user of the pages, by plain HTTP.

use reqwest::blocking::multipart::{Form, Part};
use reqwest::blocking::{Client, RequestBuilder};
use reqwest::redirect::Policy;

use super::{Api, Reply};

/// Someone who is signed in.
pub struct Visitor {
    pub api: Api,
    http: Client,
    cookie: String,
    pub form_key: String,
}

impl Visitor {
    pub fn anonymous(api: &Api) -> Self {
        let http = Client::builder().no_proxy().redirect(Policy::none()).build().unwrap();
        Self { api: api.clone(), http, cookie: String::new(), form_key: String::new() }
    }

    pub fn new(api: &Api, token: &str) -> Self {
        let reply = Self::anonymous(api).post("/session", &[("token", token)]).expect(303, &[]);
        Self::signed_in_by(api, &reply)
    }

    /// With the first cookie that the reply sets.
    pub fn signed_in_by(api: &Api, reply: &Reply) -> Self {
        let mut visitor = Self::anonymous(api).with_cookie_of(reply);
        visitor.form_key =
            visitor.get("/courses/none").text.split("name=\"form_key\" value=\"").nth(1).unwrap()[..64].to_owned();
        visitor
    }

    pub fn with_cookie_of(self, reply: &Reply) -> Self {
        Self { cookie: reply.headers["set-cookie"].to_str().unwrap().split(';').next().unwrap().to_owned(), ..self }
    }

    pub fn get(&self, path: &str) -> Reply {
        self.api.send(self.http.get(format!("{}{path}", self.api.url)).header("Cookie", &self.cookie))
    }

    pub fn download(&self, path: &str) -> Vec<u8> {
        let request = self.http.get(format!("{}{path}", self.api.url)).header("Cookie", &self.cookie);
        request.send().unwrap().error_for_status().unwrap().bytes().unwrap().into()
    }

    pub fn posting(&self, path: &str) -> RequestBuilder {
        self.http.post(format!("{}{path}", self.api.url)).header("Cookie", &self.cookie)
    }

    pub fn post(&self, path: &str, fields: &[(&str, &str)]) -> Reply {
        self.api.send(self.posting(path).form(&[&[("form_key", self.form_key.as_str())], fields].concat()))
    }

    pub fn upload(&self, path: &str, file: Vec<u8>) -> Reply {
        let form =
            Form::new().text("form_key", self.form_key.clone()).part("file", Part::bytes(file).file_name("upload"));
        self.api.send(self.posting(path).multipart(form))
    }
}
