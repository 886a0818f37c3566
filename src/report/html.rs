//! Pages, tables and figures. Text is escaped unless it is already [`Html`].

use std::fmt::{self, Display};

use base64::Engine;

/// Markup that is safe to put in a page.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Html(pub(super) String);

impl Html {
    /// Escapes any text, so that it is safe in an element or in a quoted attribute.
    pub fn text(text: impl Display) -> Self {
        let mut markup = String::new();
        for letter in text.to_string().chars() {
            match letter {
                '&' | '<' | '>' | '"' | '\'' => markup += &format!("&#{};", letter as u32),
                _ if letter.is_control() && letter != '\n' => markup.push(char::REPLACEMENT_CHARACTER),
                _ => markup.push(letter),
            }
        }
        Self(markup)
    }

    /// Wraps the markup in an element with a class of the style sheet.
    pub fn within(self, tag: &'static str, class: &'static str) -> Self {
        let class = if class.is_empty() { String::new() } else { format!(" class=\"{class}\"") };
        Self(format!("<{tag}{class}>{self}</{tag}>"))
    }

    /// Makes the markup a link to a file below the page's own folder.
    pub fn linked_to(self, path: &str) -> Self {
        let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"/-_.".contains(&byte);
        let encode =
            |byte| if is_plain(byte) { char::from(byte).to_string() } else { format!("%{byte:02X}") };
        Self(format!("<a href=\"./{}\">{self}</a>", path.bytes().map(encode).collect::<String>()))
    }
}

impl Display for Html {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}

impl<T: Into<Self>> FromIterator<T> for Html {
    fn from_iter<I: IntoIterator<Item = T>>(parts: I) -> Self {
        Self(parts.into_iter().map(|part| part.into().0).collect())
    }
}

impl From<&str> for Html {
    fn from(text: &str) -> Self {
        Self::text(text)
    }
}

impl From<String> for Html {
    fn from(text: String) -> Self {
        Self::text(text)
    }
}

/// Formats a number to about three significant digits, but never rounds its whole part.
pub fn number(value: f64) -> String {
    let decimals = [100.0, 10.0, 1.0].iter().filter(|&&limit| value.abs() < limit).count();
    format!("{:.decimals$}", value + 0.0)
}

/// [`number`], or a dash where there is none.
pub fn or_dash(value: Option<f64>) -> String {
    value.filter(|value| value.is_finite()).map_or("–".into(), number)
}

pub(super) fn png_address(png: &[u8]) -> String {
    format!("data:image/png;base64,{}", base64::engine::general_purpose::STANDARD.encode(png))
}

/// A legend of CSS colours with their names.
pub(super) fn key<'a>(entries: impl IntoIterator<Item = (String, &'a str)>) -> Html {
    let entry = |(colour, name)| {
        Html(format!("<span><i style=\"background:{colour}\"></i>{}</span>", Html::text(name)))
    };
    entries.into_iter().map(entry).collect::<Html>().within("div", "key")
}

/// A picture with its caption.
pub fn figure(picture: Html, caption: impl Into<Html>) -> Html {
    Html(format!("<figure>{picture}<figcaption>{}</figcaption></figure>", caption.into()))
}

/// Rows under a heading row.
#[derive(Clone, Debug)]
pub struct Table(String);

impl Table {
    /// A table with no rows yet.
    pub fn new<T: Into<Html>>(headings: impl IntoIterator<Item = T>) -> Self {
        let cells: Html = headings.into_iter().map(|heading| heading.into().within("th", "")).collect();
        Self(cells.within("tr", "").0)
    }

    /// Adds a row.
    pub fn row<T: Into<Html>>(&mut self, cells: impl IntoIterator<Item = T>) {
        let cell = |content: Html| {
            let class = if content.0.len() <= 24 { "short" } else { "" };
            content.within("td", class)
        };
        let cells: Html = cells.into_iter().map(Into::into).map(cell).collect();
        self.0 += &format!("\n<tr>{cells}</tr>");
    }
}

impl From<Table> for Html {
    fn from(table: Table) -> Self {
        Self(table.0).within("table", "").within("div", "scroll")
    }
}

/// One self-contained page.
#[derive(Clone, Debug)]
pub struct Page {
    title: Html,
    body: String,
}

impl Page {
    /// A page with a title and a line under it.
    pub fn new(title: &str, lead: &str) -> Self {
        let title = Html::text(title);
        let body = format!("<h1>{title}</h1>\n<p class=\"lead\">{}</p>\n", Html::text(lead));
        Self { title, body }
    }

    /// Adds text or markup at the end of the page.
    pub fn add(&mut self, content: impl Into<Html>) -> &mut Self {
        self.body += &content.into().0;
        self.body.push('\n');
        self
    }

    /// Adds a heading and the paragraph under it.
    pub fn section(&mut self, heading: &str, text: &str) -> &mut Self {
        self.add(Html::text(heading).within("h2", "")).add(Html::text(text).within("p", ""))
    }

    /// Adds figures side by side, as many to a row as fit.
    pub fn row(&mut self, figures: impl IntoIterator<Item = Html>) -> &mut Self {
        self.add(figures.into_iter().collect::<Html>().within("div", "row"))
    }

    /// The HTML of the whole page.
    pub fn render(&self) -> String {
        let Self { title, body } = self;
        format!(
            "<!doctype html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">\n\
             <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
             <title>{title}</title>\n<style>\n{}</style></head>\n<body><main>\n{body}\
             <footer>siren_slam {} · after Sansoni et al. (2025)</footer></main></body></html>\n",
            include_str!("style.css"),
            env!("CARGO_PKG_VERSION"),
        )
    }
}
