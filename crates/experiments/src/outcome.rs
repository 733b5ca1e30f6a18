//! What an experiment produces.

use serde::Serialize;

use crate::plot::Figure;
use crate::statistics::Measured;

/// One result.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Row {
    /// The setting, the quantity, the method and the statistic, joined by slashes.
    pub key: String,
    /// Our value, if there is one.
    pub value: Option<f64>,
    /// Its Monte Carlo standard error, if it has one.
    pub std_error: Option<f64>,
    /// The paper's value, if there is one.
    pub published: Option<f64>,
}

/// A table whose cells are results.
pub(crate) struct Table {
    pub caption: String,
    /// The headings of the label columns, then those of the results.
    pub headings: Vec<String>,
    pub lines: Vec<(Vec<String>, Vec<Row>)>,
}

impl Table {
    pub fn new(
        caption: impl Into<String>,
        headings: impl IntoIterator<Item: Into<String>>,
    ) -> Self {
        let headings = headings.into_iter().map(Into::into).collect();
        Self { caption: caption.into(), headings, lines: Vec::new() }
    }

    pub fn line(&mut self, labels: &[&str], cells: impl IntoIterator<Item = Row>) {
        self.lines.push((
            labels.iter().map(|&label| label.into()).collect(),
            cells.into_iter().collect(),
        ));
    }
}

pub(crate) enum Item {
    Text(String),
    /// A fact about the run that the command prints too.
    Notice(String),
    /// Where and why we differ from the paper.
    Differences(Vec<String>),
    Table(Table),
    Figure {
        name: &'static str,
        caption: String,
        figure: Figure,
    },
}

/// The results of an experiment, and its section of the report.
#[derive(Default)]
pub struct Outcome {
    pub(crate) items: Vec<Item>,
}

impl Row {
    pub(crate) fn new(key: impl Into<String>, measured: impl Into<Measured>) -> Self {
        let Measured { value, error } = measured.into();
        Self { key: key.into(), value: Some(value), std_error: error, published: None }
    }

    /// A result that not every method has.
    pub(crate) fn optional(key: impl Into<String>, measured: Option<Measured>) -> Self {
        let (value, std_error) = (measured.map(|m| m.value), measured.and_then(|m| m.error));
        Self { key: key.into(), value, std_error, published: None }
    }

    /// A result that only the paper has.
    pub(crate) fn quoted(key: impl Into<String>, published: f64) -> Self {
        Self { key: key.into(), value: None, std_error: None, published: Some(published) }
    }

    pub(crate) fn published(self, published: impl Into<Option<f64>>) -> Self {
        Self { published: published.into(), ..self }
    }
}

impl Outcome {
    /// Every cell of every table.
    pub fn rows(&self) -> impl Iterator<Item = &Row> {
        let tables = self.items.iter().filter_map(|item| match item {
            Item::Table(table) => Some(table),
            _ => None,
        });
        tables.flat_map(|table| &table.lines).flat_map(|(_, cells)| cells)
    }

    /// What whoever started the run should be told.
    pub fn notices(&self) -> impl Iterator<Item = &str> {
        self.items.iter().filter_map(|item| match item {
            Item::Notice(notice) => Some(notice.as_str()),
            _ => None,
        })
    }

    pub(crate) fn text(&mut self, text: impl Into<String>) {
        self.items.push(Item::Text(text.into()));
    }

    pub(crate) fn notice(&mut self, text: impl Into<String>) {
        self.items.push(Item::Notice(text.into()));
    }

    pub(crate) fn differences(&mut self, sentences: impl IntoIterator<Item: Into<String>>) {
        self.items.push(Item::Differences(sentences.into_iter().map(Into::into).collect()));
    }

    pub(crate) fn table(&mut self, table: Table) {
        self.items.push(Item::Table(table));
    }

    pub(crate) fn figure(
        &mut self,
        name: &'static str,
        caption: impl Into<String>,
        figure: Figure,
    ) {
        self.items.push(Item::Figure { name, caption: caption.into(), figure });
    }
}
