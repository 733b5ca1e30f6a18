//! Doubts about which line names the columns. A wrong choice misnames them, or pools the chains.

use lowvar_core::Result;

use super::cell::Cell;
use super::record::Record;
use crate::messages::malformed;
use crate::sheet::Sheet;

#[derive(Clone, Copy)]
pub(super) enum HeaderDoubt {
    /// The line above the rows has fewer names than they have cells.
    Short {
        line: u32,
        name_count: usize,
        cell_count: usize,
        /// Whether it is surely meant as the header, and is no title.
        is_certain: bool,
    },
    /// The line above the header would fit the rows too, so the header may be units or a damaged row.
    Rival { line: u32, rival_line: u32 },
}

impl HeaderDoubt {
    /// The doubt about the last record above rows of `cell_count` cells, which does not fit them.
    pub fn short(record: &Record, cell_count: usize, separator: u8) -> Option<Self> {
        let name_count = record.fields.len();
        let has_anchors = record.anchors() > 0;
        // Most comments are prose, so one counts only if it names most of the columns.
        let is_prose = record.is_comment && 2 * name_count <= cell_count && !has_anchors;
        if name_count >= cell_count || record.numbers() > 0 || is_prose {
            return None;
        }
        let is_list_of_names = separator != b' '
            && name_count > 1
            && record.fields.iter().all(|field| !field.contains(' '));
        let is_certain = has_anchors || is_list_of_names && !record.is_comment;
        Some(Self::Short { line: record.last_line, name_count, cell_count, is_certain })
    }

    /// The doubt that the record `above` casts on the header.
    pub fn rival(header: &Record, above: &Record) -> Option<Self> {
        // Above one column every title fits, so there the header itself must be unlike a name.
        let is_like_name = |field: &str| {
            field.contains(char::is_alphabetic)
                && field.split(' ').all(|word| Cell::of(word).fraction().is_none())
        };
        let is_convincing =
            header.anchors() > 0 || matches!(&header.fields[..], [name] if is_like_name(name));
        let fits_too =
            !above.is_comment && above.numbers() == 0 && above.fields.len() == header.fields.len();
        (fits_too && !is_convincing)
            .then_some(Self::Rival { line: header.last_line, rival_line: above.last_line })
    }

    /// Refuses the sheet or warns of it.
    pub fn report(self, sheet: &mut Sheet) -> Result<()> {
        match self {
            Self::Short { line, name_count, cell_count, is_certain } => {
                let counts = format!("names only {name_count} of the {cell_count} columns");
                if is_certain {
                    let cause = format!("the header on line {line} {counts}");
                    return Err(malformed(cause, "give every column a name"));
                }
                sheet.warn(format_args!(
                    "line {line} was taken for a title, since as a header it {counts}; if it is the \
                     header, give every column a name"
                ));
            }
            Self::Rival { line, rival_line } => sheet.warn(format_args!(
                "line {line} was taken for the header, and line {rival_line} for a title; if line \
                 {line} holds units or a damaged draw, remove or mend it"
            )),
        }
        Ok(())
    }
}
