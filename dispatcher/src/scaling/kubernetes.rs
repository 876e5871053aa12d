//! Sets the scale of a Deployment.

use anyhow::Context;
use k8s_openapi::api::apps::v1::Deployment;
use kube::api::{Patch, PatchParams};
use kube::config::KubeConfigOptions;
use kube::{Api, Client, Config};
use serde_json::json;

use super::Scaler;

/// The name under which Kubernetes records that we set `.spec.replicas`.
const FIELD_MANAGER: &str = "gradefleet-scaler";

pub struct ScaledDeployment {
    deployments: Api<Deployment>,
    name: String,
}

impl ScaledDeployment {
    /// `deployment` is `NAMESPACE/NAME`. It connects to nothing yet.
    pub async fn new(deployment: &str) -> anyhow::Result<Self> {
        let named = deployment.split_once('/').filter(|(namespace, name)| !namespace.is_empty() && !name.is_empty());
        let (namespace, name) = named.context("write the setting `scaling.deployment` as NAMESPACE/NAME")?;
        // Never the default kubeconfig, which may be for any cluster.
        let config = match std::env::var_os("KUBECONFIG").filter(|path| !path.is_empty()) {
            Some(_) => Config::from_kubeconfig(&KubeConfigOptions::default()).await.context("cannot use KUBECONFIG")?,
            None => Config::incluster().context("`scaling.deployment` needs a pod's service account, or KUBECONFIG")?,
        };
        Ok(Self { deployments: Api::namespaced(Client::try_from(config)?, namespace), name: name.to_owned() })
    }

    pub async fn set_replicas(&self, replicas: u32) -> anyhow::Result<()> {
        Ok(self.apply(replicas, None).await?)
    }

    /// With a `version`, it is refused if the Deployment has changed since. Only an apply, and no plain patch, has
    /// Kubernetes record a manager for a field that had none.
    async fn apply(&self, replicas: u32, version: Option<String>) -> kube::Result<()> {
        let scale = json!({"apiVersion": "autoscaling/v1", "kind": "Scale", "spec": {"replicas": replicas},
            "metadata": {"name": self.name, "resourceVersion": version.unwrap_or_default()}});
        let parameters = PatchParams::apply(FIELD_MANAGER).force();
        self.deployments.patch_scale(&self.name, &parameters, &Patch::Apply(scale)).await.map(drop)
    }

    /// Dispatchers cannot fight: all read the same number from the ledger, and do so after reading the scale, so the
    /// API server refuses a write that another has overtaken.
    pub(super) async fn follow(&self, scaler: &Scaler) -> anyhow::Result<()> {
        let scale = self.deployments.get_scale(&self.name).await?;
        let present = scale.spec.and_then(|spec| spec.replicas).unwrap_or(0);
        let Some(wanted) = scaler.agreed_workers().await?.filter(|wanted| i64::from(*wanted) != i64::from(present))
        else {
            return Ok(());
        };
        match self.apply(wanted, scale.metadata.resource_version).await {
            Ok(()) => tracing::info!(from = present, to = wanted, "scaled the workers"),
            Err(kube::Error::Api(refusal)) if refusal.code == 409 => {}
            Err(error) => return Err(error.into()),
        }
        Ok(())
    }
}
