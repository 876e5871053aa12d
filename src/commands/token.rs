use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Context;
use gradefleet_api::{Token, TokenPage};
use gradefleet_dispatcher::{as_text, tokens_csv};
use reqwest::Method;

use super::print;
use crate::client::{Client, Remote};

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("action").required(true).multiple(true).args(["role", "learner", "roster", "list", "revoke", "replace"]))]
pub struct Arguments {
    /// The course's id
    course: String,
    /// Make a token with this role, and print it
    #[arg(long, value_parser = ["instructor", "assistant", "backend", "learner"], conflicts_with_all = ["roster", "list", "revoke"])]
    role: Option<String>,
    /// The learner that the token is for, or whose tokens to list
    #[arg(long, conflicts_with_all = ["roster", "revoke"])]
    learner: Option<String>,
    /// Make a learner's token for each row of this CSV file, and print them as CSV
    #[arg(long, value_name = "FILE", conflicts_with_all = ["list", "revoke"])]
    roster: Option<PathBuf>,
    /// The roster's column that names the learners [default: learner, email, username or id]
    #[arg(long, value_name = "HEADER", requires = "roster")]
    column: Option<String>,
    /// List the tokens as CSV, without their secrets
    #[arg(long, conflicts_with = "revoke")]
    list: bool,
    /// Revoke the token with this id
    #[arg(long, value_name = "ID")]
    revoke: Option<String>,
    /// End the token with this id, and print a new one for its holder
    #[arg(long, value_name = "ID", conflicts_with_all = ["role", "learner", "roster", "list", "revoke"])]
    replace: Option<String>,
    #[command(flatten)]
    remote: Remote,
}

pub async fn run(arguments: Arguments) -> anyhow::Result<ExitCode> {
    let (client, course) = (Client::new(arguments.remote)?, arguments.course.as_str());
    let mut table = csv::Writer::from_writer(std::io::stdout());
    if let Some(id) = &arguments.revoke {
        client.send(client.request(Method::DELETE, &[course, "tokens", id])).await?;
        print(format!("revoked {id}"))?;
    } else if let Some(id) = &arguments.replace {
        let made: Token = client.json(client.request(Method::POST, &[course, "tokens", id, "replace"])).await?;
        print(made.token.unwrap_or_default())?;
    } else if let Some(path) = &arguments.roster {
        let file = std::fs::read(path).with_context(|| format!("cannot read {}", path.display()))?;
        let request =
            client.request(Method::POST, &[course, "roster"]).query(&[("column", &arguments.column)]).body(file);
        print(tokens_csv(&client.json::<TokenPage>(request).await?.tokens).trim_end())?;
    } else if arguments.list {
        let mut cursor = None;
        for first in (0..).map(|page| page == 0) {
            let request = client
                .request(Method::GET, &[course, "tokens"])
                .query(&[("learner", &arguments.learner), ("cursor", &cursor)]);
            let page: TokenPage = client.json(request.query(&[("limit", 1000)])).await?;
            if first {
                table.write_record(["id", "role", "learner", "created_at"])?;
            }
            for Token { id, role, learner, created_at, .. } in page.tokens {
                table.write_record([
                    &id,
                    role.as_str(),
                    &as_text(&learner.unwrap_or_default()),
                    &created_at.to_string(),
                ])?;
            }
            let Some(next) = page.next else { break };
            cursor = Some(next);
        }
    } else {
        let body =
            serde_json::json!({"role": arguments.role.as_deref().unwrap_or("learner"), "learner": arguments.learner});
        let made: Token = client.json(client.request(Method::POST, &[course, "tokens"]).json(&body)).await?;
        print(made.token.unwrap_or_default())?;
    }
    table.flush()?;
    Ok(ExitCode::SUCCESS)
}
