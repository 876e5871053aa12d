//! Tries a layer for real.

use std::time::Duration;

use super::{Active, cgroups};
use crate::{Command, End, Layer, Limits, Observe, Profile, Sandbox, SandboxError};

const LIMITS: Limits = Limits {
    cpu: Duration::from_secs(10),
    wall: Duration::from_secs(60),
    memory_bytes: 256 << 20,
    output_bytes: 1 << 20,
    scratch_bytes: 1 << 20,
    processes: 8,
};

impl Sandbox {
    /// Whether a small script succeeds without the layer, and fails with it.
    pub fn layer_holds(&self, layer: Layer) -> Result<bool, SandboxError> {
        let other_run = self.folder()?;
        other_run.write("secret", "")?;
        let mut alone = Active::default();
        let script = match layer {
            Layer::Landlock => {
                alone.landlock = self.active.landlock;
                "cat \"$0/secret\"".to_owned()
            }
            Layer::Seccomp => {
                alone.seccomp = self.active.seccomp;
                "chmod 700 \"$TMPDIR\"".to_owned()
            }
            Layer::Cgroups => {
                alone.cgroups.clone_from(&self.active.cgroups);
                format!("! grep -q {} /proc/self/cgroup", cgroups::RUN_PREFIX)
            }
        };
        let args = vec!["-c".to_owned(), script, other_run.inputs().display().to_string()];
        let command = Command {
            program: "sh".into(),
            args,
            env: Vec::new(),
            readable: Vec::new(),
            stdin: None,
            limits: LIMITS,
            observe: Observe::Nothing,
            profile: Profile::Tool,
        };
        let end = |active: &Active| Ok(crate::run::run(&command, &self.folder()?, active, None, &mut |_, _| {})?.end);
        Ok(end(&Active::default())? == End::Exited(0) && end(&alone)? == End::Exited(1))
    }
}
