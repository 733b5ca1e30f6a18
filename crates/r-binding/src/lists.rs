//! R's named lists, as arguments and as results.

use lowvar_summary::Error;
use savvy::{FunctionSexp, ListSexp, LogicalSexp, OwnedListSexp, RealSexp, Sexp, StringSexp};

/// Why a task ended without a result.
pub enum Failure {
    Refusal(Error),
    /// An error or an interrupt in R, which goes on unwinding once Rust has cleaned up.
    OfR(savvy::Error),
}

pub type Outcome<T> = Result<T, Failure>;

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Refusal(error)
    }
}

impl From<savvy::Error> for Failure {
    fn from(error: savvy::Error) -> Self {
        Self::OfR(error)
    }
}

/// A field that is absent or `NULL` is empty.
pub struct Fields(pub ListSexp);

impl Fields {
    fn get<T: TryFrom<Sexp, Error = savvy::Error>>(&self, name: &str) -> Outcome<Option<T>> {
        Ok(self.0.get(name).filter(|value| !value.is_null()).map(T::try_from).transpose()?)
    }

    pub fn list(&self, name: &str) -> Outcome<Self> {
        let list =
            self.get(name)?.ok_or_else(|| savvy::Error::new(format!("{name} is missing")))?;
        Ok(Self(list))
    }

    pub fn function(&self, name: &str) -> Outcome<Option<FunctionSexp>> {
        self.get(name)
    }

    /// They stay in R's memory.
    pub fn array(&self, name: &str) -> Outcome<Option<RealSexp>> {
        self.get(name)
    }

    pub fn numbers(&self, name: &str) -> Outcome<Vec<f64>> {
        Ok(self.array(name)?.map_or_else(Vec::new, |own| own.to_vec()))
    }

    pub fn number(&self, name: &str) -> Outcome<Option<f64>> {
        Ok(self.numbers(name)?.first().copied())
    }

    pub fn count(&self, name: &str) -> Outcome<Option<usize>> {
        Ok(self.number(name)?.map(|own| own as usize))
    }

    /// The lower and the upper bound of each coordinate.
    pub fn bounds(&self) -> Outcome<Vec<[f64; 2]>> {
        Ok(self.numbers("bounds")?.as_chunks().0.to_vec())
    }

    pub fn flags(&self, name: &str) -> Outcome<Option<Vec<bool>>> {
        Ok(self.get::<LogicalSexp>(name)?.map(|own| own.to_vec()))
    }

    pub fn flag(&self, name: &str) -> Outcome<bool> {
        Ok(self.flags(name)?.is_some_and(|own| own == [true]))
    }

    pub fn texts(&self, name: &str) -> Outcome<Vec<String>> {
        Ok(self
            .get::<StringSexp>(name)?
            .map_or_else(Vec::new, |own| own.iter().map(String::from).collect()))
    }

    pub fn text(&self, name: &str) -> Outcome<Option<String>> {
        Ok(self.texts(name)?.into_iter().next())
    }
}

enum Value {
    Numbers(Vec<f64>),
    Texts(Vec<String>),
    Flag(bool),
}

#[derive(Default)]
pub struct Record(Vec<(&'static str, Value)>);

impl Record {
    fn with(mut self, name: &'static str, value: Value) -> Self {
        self.0.push((name, value));
        self
    }

    pub fn numbers(self, name: &'static str, values: Vec<f64>) -> Self {
        self.with(name, Value::Numbers(values))
    }

    /// R counts from one.
    pub fn indices(self, name: &'static str, indices: &[usize]) -> Self {
        self.numbers(name, indices.iter().map(|index| (index + 1) as f64).collect())
    }

    pub fn texts(self, name: &'static str, texts: Vec<String>) -> Self {
        self.with(name, Value::Texts(texts))
    }

    pub fn text(self, name: &'static str, text: impl Into<String>) -> Self {
        self.texts(name, vec![text.into()])
    }

    pub fn flag(self, name: &'static str, flag: bool) -> Self {
        self.with(name, Value::Flag(flag))
    }

    pub fn into_list(self) -> savvy::Result<Sexp> {
        let mut list = OwnedListSexp::new(self.0.len(), true)?;
        for (place, (name, value)) in self.0.into_iter().enumerate() {
            // The name comes first, since a value is not protected from R's collector until it is in the list.
            list.set_name(place, name)?;
            let value = match value {
                Value::Numbers(values) => Sexp::try_from(values)?,
                Value::Texts(texts) => Sexp::try_from(texts)?,
                Value::Flag(flag) => Sexp::try_from(flag)?,
            };
            list.set_value(place, value)?;
        }
        Ok(list.into())
    }
}
