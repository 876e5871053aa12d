//! Takes the place of `kubernetes.rs` in a build without its client.

use super::Scaler;

/// There can be none.
pub enum ScaledDeployment {}

impl ScaledDeployment {
    pub async fn new(_: &str) -> anyhow::Result<Self> {
        anyhow::bail!("this gradefleet was built without Kubernetes; build it with its default features")
    }

    pub async fn set_replicas(&self, _: u32) -> anyhow::Result<()> {
        match *self {}
    }

    pub(super) async fn follow(&self, _: &Scaler) -> anyhow::Result<()> {
        match *self {}
    }
}
