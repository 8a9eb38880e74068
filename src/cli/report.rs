//! `--report`: one page with a run's facts, its statistics, and a histogram and a time plot for each.

use std::io;

use devs_core::statistics::Summary;
use devs_core::trace::{Interest, Observer, What};
use devs_core::{Model, Settings, Time};
use devs_pictures::{Axis, Diagram, Histogram, LineChart, Page, Scope, Series};

use super::run::Findings;
use super::summary::{self, grouped};

/// The most rows in the table of statistics. Past this limit or the next, a page is too long to read and slow to open.
const MOST_ROWS: usize = 1000;
const MOST_PLOTTED: usize = 60;

/// An observer that has the statistics keep their course over time, which otherwise they do not pay for.
pub(super) struct KeepSeries;

impl Observer for KeepSeries {
    fn interest(&self) -> Interest {
        Interest { series: true, ..Interest::default() }
    }

    fn record(&mut self, _: Time, _: &What) -> io::Result<()> {
        Ok(())
    }

    fn finish(&mut self, _: Time) -> io::Result<()> {
        Ok(())
    }
}

/// What the axis of time counts.
fn time_label(settings: &Settings) -> String {
    match (settings.unit, &settings.origin) {
        (Some(unit), Some(origin)) => format!("{unit} since {origin}"),
        (Some(unit), None) => format!("model time in {unit}"),
        (None, _) => "model time".into(),
    }
}

fn plots(name: &str, summary: &Summary, mean: f64, end_time: Time, settings: &Settings) -> [String; 2] {
    let histogram = Histogram {
        title: name.into(),
        x: "value".into(),
        y: if summary.is_level() { "% of the time" } else { "% of the observations" }.into(),
        values: summary.histogram(),
    };
    // The last span may reach past the end of the run.
    let points: Vec<_> = summary.series().into_iter().map(|(time, mean)| (time.min(end_time.as_f64()), mean)).collect();
    let course = LineChart {
        title: format!("{name} over time"),
        x: Axis::linear(time_label(settings)),
        y: Axis::linear("mean of each span"),
        series: vec![Series::new("", points), Series::reference("", vec![(0.0, mean), (end_time.as_f64(), mean)])],
    };
    [histogram.svg(), course.svg()]
}

pub(super) fn page(model: &Model, findings: &Findings) -> String {
    let (report, settings) = (&findings.results.report, &model.settings);
    let mut page = Page::new(model.name());
    page.paragraph(&summary::headline(model, findings));
    // The page shows the file's name and not its path, since the page is made to be passed on.
    let file = model.files.first().and_then(|file| file.file_name());
    let mut facts = Vec::from_iter(file.map(|name| ("file", name.display().to_string())));
    facts.extend([("semantics", format!("{:?}", settings.semantics)), ("seed", settings.seed.to_string())]);
    let suffix = settings.unit.map_or(String::new(), |unit| format!(" {}", unit.suffix()));
    facts.extend((settings.warm_up > Time::ZERO).then(|| ("warm-up", format!("{}{suffix}", settings.warm_up))));
    facts.extend(summary::facts(findings));
    page.facts(&facts);

    page.heading("Statistics");
    match report.statistics.len() {
        0 => page.paragraph("The model keeps no statistics."),
        all => {
            page.table(&summary::statistics_rows(findings, MOST_ROWS), 1);
            if all > MOST_ROWS {
                let more = grouped((all - MOST_ROWS) as u64);
                page.paragraph(&format!("And {more} more: --statistics FILE.csv gives them all."));
            }
        }
    }
    let seen: Vec<_> = findings.statistics().filter(|(_, summary, ..)| !summary.is_empty()).collect();
    if !seen.is_empty() {
        page.heading("Histograms and time plots");
        let mut text =
            String::from("A time plot shows the mean over equal spans of the run, and the overall mean dashed.");
        if findings.replications.is_some() {
            text += " Histograms pool the replications, and time plots follow the first.";
        }
        if seen.len() > MOST_PLOTTED {
            text += &format!(" These are the first {MOST_PLOTTED} of {}.", grouped(seen.len() as u64));
        }
        page.paragraph(&text);
        for &(name, summary, mean, _) in seen.iter().take(MOST_PLOTTED) {
            page.figures(plots(name, summary, mean, report.end_time, settings));
        }
    }
    page.heading("Structure");
    page.figures([Diagram::model(&model.structure, &Scope::default()).svg()]);
    page.finish()
}
