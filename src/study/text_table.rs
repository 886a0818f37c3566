//! Tables of text.

use crate::report::{Html, Table};

/// A table that can be shown on a terminal or a page, or saved as CSV.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct TextTable {
    /// The headings, and then each row.
    pub rows: Vec<Vec<String>>,
}

impl TextTable {
    /// A table with no rows yet.
    pub fn new(headings: &[&str]) -> Self {
        Self { rows: vec![headings.iter().map(|&heading| heading.into()).collect()] }
    }

    /// Whether it holds nothing but its headings.
    pub fn is_empty(&self) -> bool {
        self.rows.len() <= 1
    }

    /// The table in Markdown, with its columns lined up so that it reads on a terminal too.
    pub fn markdown(&self) -> String {
        let width =
            |column: usize| self.rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
        let widths: Vec<usize> = (0..self.rows.first().map_or(0, Vec::len)).map(width).collect();
        let line = |row: &Vec<String>| {
            let cells = row
                .iter()
                .zip(&widths)
                .map(|(cell, width)| format!("| {:width$} ", cell.replace(char::is_control, " ")));
            cells.collect::<String>() + "|\n"
        };
        let rule = widths.iter().map(|&width| "-".repeat(width)).collect();
        self.rows.iter().take(1).chain([&rule]).chain(self.rows.iter().skip(1)).map(line).collect()
    }
}

impl From<TextTable> for Html {
    fn from(table: TextTable) -> Self {
        let mut rows = table.rows.into_iter();
        let mut table = Table::new(rows.next().unwrap_or_default());
        rows.for_each(|row| table.row(row));
        table.into()
    }
}
