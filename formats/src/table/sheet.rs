//! The shape of a table: its separator, its header under any title, and its rows.

use csv::{ReaderBuilder, StringRecord};

use super::heading::Heading;
use super::{date, heading};
use crate::error::{Result, Span};

const DELIMITERS: [u8; 4] = *b",;\t|";
/// How many lines may stand above a header that can be recognised only by comparing it with the other lines.
const TITLE_LINES: usize = 100;
/// How far past its first line a header may go, in bytes, when its headings have line breaks.
const HEADER_OVERHANG: usize = 4096;

pub(super) struct Sheet<'a> {
    /// The headings, up to the last that has a name. A grid has none.
    pub headings: Vec<Heading>,
    pub header: Span,
    pub delimiter: u8,
    /// The text after the header.
    body: &'a str,
    span: Span,
}

/// A row that is not empty.
pub(super) struct Row<'a> {
    record: &'a StringRecord,
    written: &'a str,
    pub span: Span,
}

impl Row<'_> {
    /// The cell in `column`, unless the row ends before it. Spaces around a cell count only inside quotes.
    pub fn get(&self, column: usize) -> Option<&str> {
        let quoted = |cell: &str| self.written.contains(&format!("\"{}\"", cell.replace('"', "\"\"")));
        self.record.get(column).map(|cell| if cell.trim() != cell && quoted(cell) { cell } else { cell.trim() })
    }

    /// The cell in `column`, which is empty if the row ends before it.
    pub fn cell(&self, column: usize) -> &str {
        self.get(column).unwrap_or("")
    }

    /// How many cells the row has, up to the last that is not empty.
    pub fn width(&self) -> usize {
        (0..self.record.len()).rfind(|column| !self.record[*column].trim().is_empty()).map_or(0, |last| last + 1)
    }
}

fn reader(text: &str, delimiter: u8) -> csv::Reader<&[u8]> {
    ReaderBuilder::new().has_headers(false).flexible(true).delimiter(delimiter).from_reader(text.as_bytes())
}

/// Each line of `text`, with the byte at which it starts.
pub(super) fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    text.split_inclusive('\n').scan(0, |end, line| Some((std::mem::replace(end, *end + line.len()), line)))
}

impl<'a> Sheet<'a> {
    /// The sheets whose header would be `line`, which starts at byte `start`: one for each separator in it.
    pub fn under(text: &'a str, file: Span, (start, line): (usize, &str)) -> impl Iterator<Item = Sheet<'a>> {
        let mut window = &text[start..start + line.len()];
        if line.matches('"').count() % 2 == 1 {
            window = &text[start..text.floor_char_boundary(start + line.len() + HEADER_OVERHANG)];
        }
        let mut delimiters: Vec<u8> = DELIMITERS.into_iter().filter(|mark| line.as_bytes().contains(mark)).collect();
        if delimiters.is_empty() {
            // In a table of one column, a comma is a part of its cell.
            delimiters.push(b'\t');
        }
        delimiters.into_iter().filter_map(move |delimiter| {
            let (mut reader, mut record) = (reader(window, delimiter), StringRecord::new());
            reader.read_record(&mut record).ok()?;
            let end = start + window.floor_char_boundary(reader.position().byte() as usize);
            let mut headings: Vec<Heading> = record.iter().map(Heading::new).collect();
            headings.truncate(headings.iter().rposition(|heading| !heading.text.is_empty())? + 1);
            let (header, span) = (file.part(start, end), file.part(end, text.len()));
            // A title's open quotation mark would swallow the lines under it.
            let closed = text[start..end].matches('"').count().is_multiple_of(2) || end == start + line.len();
            closed.then(|| Sheet { headings, header, delimiter, body: &text[end..], span })
        })
    }

    /// The sheet whose header has the highest `score`, and of those the widest and then the first. The search ends
    /// at the first row of numbers or dates under a header that scores.
    pub fn best(text: &'a str, file: Span, score: impl Fn(&[Heading]) -> usize) -> Option<(Sheet<'a>, usize)> {
        let mut best: Option<(Sheet, usize)> = None;
        let is_value = |cell: &Heading| cell.text.parse::<f64>().is_ok() || date::read(&cell.text).is_some();
        for line in lines(text).filter(|(_, line)| !line.trim().is_empty()).take(TITLE_LINES) {
            for sheet in Sheet::under(text, file, line) {
                let rank = (score(&sheet.headings), sheet.headings.len());
                match &best {
                    Some((known, score)) if rank <= (*score, known.headings.len()) => {
                        if *score > 1 && rank.1 == known.headings.len() && sheet.headings.iter().any(is_value) {
                            return best;
                        }
                    }
                    // A row that is wider than its header is an error, and no better header.
                    Some((_, score)) if rank.0 == *score && sheet.headings.iter().any(is_value) => {}
                    _ => best = Some((sheet, rank.0)),
                }
            }
        }
        best
    }

    /// A table without a header. Its separator is that of the first row that has one, and otherwise `fallback`.
    pub fn grid(text: &'a str, file: Span, fallback: u8) -> Sheet<'a> {
        let is_remark = |line: &str| line.trim().is_empty() || line.starts_with("sep=") || line.starts_with("# ");
        let start = lines(text).find(|(_, line)| !is_remark(line)).map_or(text.len(), |(start, _)| start);
        let separator = |line: &str| {
            let unquoted: String = line.split('"').step_by(2).collect();
            // A comma comes last, since beside another separator it is a decimal mark.
            b"\t;|,".iter().copied().find(|mark| unquoted.as_bytes().contains(mark))
        };
        let delimiter = text[start..].lines().find_map(separator).unwrap_or(fallback);
        let (header, span) = (file.part(start, start), file.part(start, text.len()));
        Sheet { headings: Vec::new(), header, delimiter, body: &text[start..], span }
    }

    /// Shows `visit` each row, but not empty ones or repeats of the header.
    pub fn each(&self, mut visit: impl FnMut(&Row) -> Result<()>) -> Result<()> {
        let (mut reader, mut record) = (reader(self.body, self.delimiter), StringRecord::new());
        let width = self.headings.len();
        loop {
            let rest = &self.body[self.body.floor_char_boundary(reader.position().byte() as usize)..];
            let start = self.body.len() - rest.trim_start_matches('\n').len();
            let unreadable = |_| self.span.part(start, start).error("this row cannot be read as CSV");
            if !reader.read_record(&mut record).map_err(unreadable)? {
                return Ok(());
            }
            let end = self.body.floor_char_boundary(reader.position().byte() as usize).max(start);
            let row = Row { record: &record, written: &self.body[start..end], span: self.span.part(start, end) };
            let repeats = record
                .iter()
                .zip(&self.headings)
                .filter(|(cell, heading)| !heading.text.is_empty() && cell.trim().eq_ignore_ascii_case(&heading.text));
            if row.width() == 0 || repeats.count() >= width.clamp(2, 3) {
                continue;
            } else if row.written.trim_end().contains('\n') && row.written.matches('"').count() % 2 == 1 {
                return row.span.fail("a quotation mark in this row is never closed");
            } else if width > 0 && row.width() > width {
                let message = "this row has more cells than the header; a value that holds the separator needs quotes";
                return row.span.fail(message);
            }
            visit(&row)?;
        }
    }

    /// The cells of the first row, by which a column of dates is recognised.
    pub fn first_row(&self) -> Vec<String> {
        let mut rows = reader(self.body, self.delimiter).into_records().map_while(Result::ok);
        let first = rows.find(|row| row.iter().any(|cell| !cell.trim().is_empty())).unwrap_or_default();
        first.iter().map(|cell| cell.trim().to_owned()).collect()
    }

    /// The column that has the dates for the clock times in `column`: `Arrival date` or `Date` for `Arrival time`.
    pub fn dates_for(&self, column: usize, first_row: &[String]) -> Option<usize> {
        let own = format!("{}date", self.headings[column].stem.trim_end_matches("time"));
        let has_date =
            |at: &usize| first_row.get(*at).and_then(|cell| date::read(cell)).is_some_and(|it| it.day.is_some());
        let named = [&own, "date", "day", "datum"].map(|name| heading::find(&self.headings, name).ok().flatten());
        named.into_iter().flatten().filter(|at| *at != column).find(has_date)
    }
}
