use std::process::ExitCode;

use anyhow::Context;
use gradefleet_dispatcher::ScaledDeployment;

#[derive(clap::Args)]
pub struct Arguments {
    #[arg(value_name = "NAMESPACE/NAME")]
    deployment: String,
    replicas: u32,
}

pub async fn run(Arguments { deployment, replicas }: Arguments) -> anyhow::Result<ExitCode> {
    let scaled = ScaledDeployment::new(&deployment).await?;
    scaled.set_replicas(replicas).await.with_context(|| format!("cannot scale `{deployment}`"))?;
    Ok(ExitCode::SUCCESS)
}
