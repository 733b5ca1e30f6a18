//! A job without the type of its result, so that the rest of this module compiles once.

use std::any::Any;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};

use lowvar_core::stored::{decode, encode};
use lowvar_core::{Error, ErrorKind, Result};
use serde_bytes::ByteBuf;

use super::message::Subtrees;
use crate::Partial;
use crate::job::{Leaf, ONE_TYPE, Stretch, Value, erased, run_stretch, typed};
use crate::settings::Settings;
use crate::tree::Node;
use crate::watch::Watch;

pub(super) trait Work: Sync {
    /// A panic becomes the failure of the first leaf.
    fn run(
        &self,
        leaves: Range<usize>,
        watch: Option<&Watch<'_>>,
        settings: &Settings,
    ) -> Stretch<Value>;
    fn merge(&self, left: Value, right: Value) -> Value;
    fn encode(&self, value: &Value) -> Result<ByteBuf>;
    fn decode(&self, bytes: &[u8]) -> Result<Value>;
}

// As provided methods, these would compile again for each type of result.
impl dyn Work + '_ {
    pub fn encode_all(
        &self,
        subtrees: &mut dyn Iterator<Item = (Node, &Value)>,
    ) -> Result<Subtrees> {
        subtrees.map(|(node, value)| Ok((node, self.encode(value)?))).collect()
    }

    pub fn decode_all(&self, subtrees: &Subtrees) -> Result<Vec<(Node, Value)>> {
        subtrees.iter().map(|(node, bytes)| Ok((*node, self.decode(bytes)?))).collect()
    }
}

pub(super) struct Typed<'a, T> {
    pub leaf: &'a Leaf<'a, T>,
    pub merge: &'a (dyn Fn(T, T) -> T + Sync),
}

impl<T: Partial> Work for Typed<'_, T> {
    fn run(
        &self,
        leaves: Range<usize>,
        watch: Option<&Watch<'_>>,
        settings: &Settings,
    ) -> Stretch<Value> {
        let start = leaves.start;
        match catch_unwind(AssertUnwindSafe(|| {
            run_stretch((self.leaf, self.merge), leaves, watch, settings)
        })) {
            Ok(stretch) => stretch.erased(),
            Err(panic) => Stretch {
                leaves: start..start,
                subtrees: Vec::new(),
                failure: Some(panicked(&*panic)),
            },
        }
    }

    fn merge(&self, left: Value, right: Value) -> Value {
        erased((self.merge)(typed(left), typed(right)))
    }

    fn encode(&self, value: &Value) -> Result<ByteBuf> {
        encode(value.downcast_ref::<T>().expect(ONE_TYPE)).map(ByteBuf::from)
    }

    fn decode(&self, bytes: &[u8]) -> Result<Value> {
        Ok(Box::new(decode::<T>(bytes)?))
    }
}

fn panicked(panic: &(dyn Any + Send)) -> Error {
    let text = panic
        .downcast_ref::<String>()
        .map(String::as_str)
        .or(panic.downcast_ref::<&str>().copied());
    let cause = format!("a replicate panicked: {}", text.unwrap_or("no message"));
    Error::new(ErrorKind::Panicked, cause, "correct the code that it runs")
}
