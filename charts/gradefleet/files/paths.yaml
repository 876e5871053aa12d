# What the Ingress passes on, which is all but /metrics and the probes. Some controllers refuse a dot in an Exact path.
/: Exact
/assets: Prefix
/courses: Prefix
/fleet: Prefix
/lti: Prefix
/oidc: Prefix
/openapi.json: ImplementationSpecific
/platforms: Prefix
/session: Prefix
/v1: Prefix
