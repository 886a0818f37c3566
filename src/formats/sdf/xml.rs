//! Parses XML within limits, and forgives what Gazebo's parser forgives.

use std::path::Path;

use roxmltree::{Document, Error, ParsingOptions};

use super::element::Element;
use crate::formats::InputError;

/// The most elements and runs of text of one document.
const MAX_XML_NODES: u32 = 1_000_000;
/// The deepest nesting of elements.
const MAX_XML_DEPTH: usize = 64;
/// The most attributes of one element.
const MAX_XML_ATTRIBUTES: usize = 64;

/// Parses a text, and hands its outermost element to `use_root`.
pub(super) fn read<T>(
    text: &str,
    path: &Path,
    use_root: impl FnOnce(Element) -> Result<T, InputError>,
) -> Result<T, InputError> {
    let prepared = prepare(text)
        .map_err(|(offset, cause)| InputError::at(path, text[..offset].matches('\n').count() + 1, cause))?;
    let options = ParsingOptions { nodes_limit: MAX_XML_NODES, ..Default::default() };
    let document = Document::parse_with_options(&prepared, options).map_err(|error| match error {
        Error::NodesLimitReached => {
            InputError::new(path, format!("it has more XML nodes than the limit of {MAX_XML_NODES}"))
        }
        Error::UnclosedRootNode | Error::UnexpectedEndOfStream => {
            InputError::at(path, text.lines().count(), format!("broken XML: {error}"))
        }
        _ => InputError::at(path, error.pos().row as usize, format!("broken XML: {error}")),
    })?;
    use_root(Element::new(document.root_element(), path))
}

/// Rewrites a document for the strict parser and keeps every offset. Past a limit, it returns the offset and the limit.
///
/// Comments and declarations become blanks, since they may hold `--` or follow an empty line. Prefixes such as
/// `gz:` are often undeclared, so they become part of the name.
fn prepare(text: &str) -> Result<String, (usize, String)> {
    let (mut prepared, mut rest, mut depth) = (String::with_capacity(text.len()), text, 0_usize);
    while let Some(start) = rest.find('<') {
        prepared.push_str(&rest[..start]);
        rest = &rest[start..];
        let offset = text.len() - rest.len();
        let special = [("<!--", "-->"), ("<?", "?>"), ("<![CDATA[", "]]>")];
        let length = if let Some((open, close)) = special.into_iter().find(|(open, _)| rest.starts_with(open))
        {
            let unclosed = || (offset, format!("broken XML: `{open}` is never closed"));
            let length = open.len() + rest[open.len()..].find(close).ok_or_else(unclosed)? + close.len();
            let blank = |byte| if byte == b'\n' { '\n' } else { ' ' };
            match close {
                "]]>" => prepared.push_str(&rest[..length]),
                _ => prepared.extend(rest[..length].bytes().map(blank)),
            }
            length
        } else {
            let length = copy_tag(rest, &mut prepared).map_err(|cause| (offset, cause))?;
            match &rest[..length] {
                tag if tag.starts_with("</") => depth = depth.saturating_sub(1),
                tag if tag.ends_with("/>") => {}
                _ => depth += 1,
            }
            length
        };
        if depth > MAX_XML_DEPTH {
            return Err((offset, format!("elements are nested deeper than the limit of {MAX_XML_DEPTH}")));
        }
        rest = &rest[length..];
    }
    Ok(prepared + rest)
}

/// Copies the tag that a text starts with, and returns its length.
fn copy_tag(text: &str, prepared: &mut String) -> Result<usize, String> {
    let (mut quote, mut attributes) = (None, 0);
    for (index, letter) in text.char_indices() {
        prepared.push(if letter == ':' && quote.is_none() { '_' } else { letter });
        match (quote, letter) {
            (None, '>') => return Ok(index + 1),
            (None, '"' | '\'') => (quote, attributes) = (Some(letter), attributes + 1),
            (Some(open), _) if open == letter => quote = None,
            _ => {}
        }
        if attributes > MAX_XML_ATTRIBUTES {
            return Err(format!("an element has more attributes than the limit of {MAX_XML_ATTRIBUTES}"));
        }
    }
    Err("broken XML: a tag is never closed".into())
}
