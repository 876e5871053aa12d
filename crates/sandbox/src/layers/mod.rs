//! The layers that a host may lack. The supervisor and the rlimits are always there.

pub(crate) mod cgroups;
pub(crate) mod landlock;
pub(crate) mod seccomp;
mod trial;

use serde::{Deserialize, Serialize};
use strum::{IntoStaticStr, VariantArray};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, IntoStaticStr, VariantArray)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum Layer {
    Landlock,
    Seccomp,
    Cgroups,
}

impl Layer {
    pub const ALL: [Self; 3] = *Self::VARIANTS.as_array().expect("every variant is counted");

    pub fn as_str(self) -> &'static str {
        self.into()
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LayerStatus {
    pub layer: Layer,
    /// What it can do here, or why it is not active and how to mend that.
    pub state: Result<String, String>,
}

/// The layers that every run gets. If one of them then fails, the run does not start.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Active {
    pub landlock: bool,
    pub seccomp: bool,
    pub cgroups: Option<cgroups::Parents>,
}

impl Active {
    /// Finds which of the `wanted` layers this host has.
    pub fn probe(wanted: &[Layer]) -> (Self, Vec<LayerStatus>) {
        let mut active = Self::default();
        let status = |layer| {
            let state = match layer {
                _ if !wanted.contains(&layer) => Err("it is switched off in the settings".to_owned()),
                Layer::Landlock => landlock::probe().inspect(|_| active.landlock = true),
                Layer::Seccomp => seccomp::probe().inspect(|_| active.seccomp = true),
                Layer::Cgroups => cgroups::Parents::find().map(|parents| active.cgroups.insert(parents).description()),
            };
            LayerStatus { layer, state }
        };
        let statuses = Layer::ALL.map(status).to_vec();
        (active, statuses)
    }
}
