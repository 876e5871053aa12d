//! LTI and OIDC, against Open edX's own code and glewlwyd in Chromium.

mod oidc;
mod open_edx;
