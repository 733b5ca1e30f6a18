//! CmdStan's sample files and diagnostic files.

pub(crate) mod kind;
mod pairing;
pub(crate) mod roles;
pub(crate) mod settings;
