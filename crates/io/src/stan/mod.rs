//! The files that CmdStan and RStan write.

pub(crate) mod among_tables;
mod followers;
pub(crate) mod kind;
mod labels;
mod log_prob;
mod pairing;
pub(crate) mod roles;
mod rounding;
pub(crate) mod settings;
