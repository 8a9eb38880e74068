//! A self-contained HTML page of headings, paragraphs, tables and figures. It runs no script and loads nothing.

use crate::text::escape;

/// A page under construction.
#[derive(Clone, Debug)]
pub struct Page(String);

impl Page {
    /// A page with `title` as its first heading.
    pub fn new(title: &str) -> Page {
        Page(format!(
            r#"<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>{title}</title>
<style>
{style}</style>
</head>
<body>
<main>
<h1>{title}</h1>
"#,
            title = escape(title),
            style = include_str!("page.css"),
        ))
    }

    pub fn heading(&mut self, text: &str) {
        self.0 += &format!("<h2>{}</h2>\n", escape(text));
    }

    pub fn paragraph(&mut self, text: &str) {
        self.0 += &format!("<p>{}</p>\n", escape(text));
    }

    /// A table of labels and their values.
    pub fn facts(&mut self, facts: &[(impl AsRef<str>, impl AsRef<str>)]) {
        self.0 += "<div class=\"table\"><table><tbody>\n";
        for (label, value) in facts {
            self.0 += &format!("<tr><th>{}</th><td>{}</td></tr>\n", escape(label.as_ref()), escape(value.as_ref()));
        }
        self.0 += "</tbody></table></div>\n";
    }

    /// A table whose first row is its header. The first `left` columns are aligned left, and the rest right.
    pub fn table(&mut self, rows: &[Vec<String>], left: usize) {
        let Some((header, body)) = rows.split_first() else { return };
        let row = |tag: &str, cells: &[String]| {
            let cells = cells.iter().enumerate().map(|(column, text)| {
                format!("<{tag}{}>{}</{tag}>", if column < left { "" } else { " class=\"number\"" }, escape(text))
            });
            format!("<tr>{}</tr>\n", cells.collect::<String>())
        };
        self.0 += &format!("<div class=\"table\"><table><thead>{}</thead><tbody>\n", row("th", header));
        self.0.extend(body.iter().map(|cells| row("td", cells)));
        self.0 += "</tbody></table></div>\n";
    }

    /// Adds pictures made by this crate, side by side as far as they fit. They are markup, and are not escaped.
    pub fn figures(&mut self, pictures: impl IntoIterator<Item = String>) {
        self.0 += "<div class=\"figures\">\n";
        self.0.extend(pictures.into_iter().map(|svg| format!("<figure>{svg}</figure>\n")));
        self.0 += "</div>\n";
    }

    /// The whole file.
    pub fn finish(self) -> String {
        self.0 + "</main>\n</body>\n</html>\n"
    }
}
