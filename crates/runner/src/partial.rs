//! The bound on results that are sent between threads and ranks, or saved.

use serde::Serialize;
use serde::de::DeserializeOwned;

/// The result of some replicates: anything that can be sent to another thread and serialised.
///
/// Ranks and checkpoints hold it as bincode, which does not describe itself. So derive serde's traits
/// without attributes: `flatten` and `untagged` are refused there, and a `skip`ped field is lost. Use
/// a `BTreeMap`, since the order of a `HashMap` makes equal results look different.
pub trait Partial: Send + Serialize + DeserializeOwned + 'static {}

impl<T: Send + Serialize + DeserializeOwned + 'static> Partial for T {}
