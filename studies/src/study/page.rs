//! `index.html`, and the best mappings as files.
//!
//! An experiment has a panel for each combination of the parameters and costs that it varies, other than the one on
//! the x axis. A panel has a line for each mapping. Seeds are averaged.

use devs_pictures::{Axis, LineChart, Page, Scale, Series, StackedBars, number};

use super::journal::Folder;
use super::table::{describe, spelled};
use super::{Cell, Experiment, Labels, Measurement, Study};

/// An experiment's panels are merged into one chart if that chart has no more lines than this.
const MOST_FOLDED_LINES: usize = 8;

/// A cell that ran, with where it is drawn.
struct Point<'a> {
    cell: &'a Cell<'a>,
    run: &'a Measurement,
    panel: Labels,
    line: Labels,
    x: String,
}

/// Groups items by key. The groups are in order of first appearance.
fn grouped<T, K: PartialEq>(items: impl IntoIterator<Item = T>, key: impl Fn(&T) -> K) -> Vec<(K, Vec<T>)> {
    let mut groups: Vec<(K, Vec<T>)> = Vec::new();
    for item in items {
        match groups.iter().position(|group| group.0 == key(&item)) {
            Some(at) => groups[at].1.push(item),
            None => groups.push((key(&item), vec![item])),
        }
    }
    groups
}

fn mean(points: &[&Point<'_>], of: impl Fn(&Point<'_>) -> Option<f64>) -> Option<f64> {
    Some(points.iter().map(|point| of(point)).sum::<Option<f64>>()? / points.len() as f64)
}

fn points<'a>(experiment: &Experiment, cells: impl Iterator<Item = &'a Cell<'a>>) -> Vec<Point<'a>> {
    let point = |cell: &'a Cell<'a>| {
        let run = cell.result.as_ref().ok()?;
        let [protocol, architecture, _, placement, grain, _] = cell.mapping.names();
        let (mut panel, mut line) = (
            [&cell.parameters[..], cell.costs].concat(),
            vec![("protocol".into(), protocol), ("architecture".into(), architecture)],
        );
        // A string of bits is a processor count in another form.
        line.extend([
            ("placement".into(), if cell.mapping.bits.is_some() { "by bits".into() } else { placement }),
            ("grain".into(), grain),
        ]);
        let processors = cell.mapping.processors.unwrap_or(run.processors).to_string();
        let x = match panel.iter().position(|label| label.0 == experiment.against) {
            Some(at) => {
                line.push(("processors".into(), format!("on {processors}")));
                panel.remove(at).1
            }
            None => processors,
        };
        Some(Point { cell, run, panel, line, x })
    };
    let mut points: Vec<Point<'a>> = cells.filter_map(point).collect();
    let varies = |labels: fn(&Point<'_>) -> Labels| -> Vec<String> {
        let all = points.iter().flat_map(labels).filter(|label| label.1 != "-");
        grouped(all, |label| label.0.clone())
            .into_iter()
            .filter(|(_, all)| all.iter().any(|label| *label != all[0]))
            .map(|group| group.0)
            .collect()
    };
    let (panels, lines) = (varies(|point| point.panel.clone()), varies(|point| point.line.clone()));
    for point in &mut points {
        point.panel.retain(|label| panels.contains(&label.0));
        point.line.retain(|label| {
            label.1 != "-" && (lines.contains(&label.0) || (lines.is_empty() && label.0 == "protocol"))
        });
    }
    points
}

fn line_name(point: &Point<'_>, with_panel: bool) -> String {
    let words = point.line.iter().map(|label| label.1.clone()).chain(with_panel.then(|| spelled(&point.panel)));
    words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join(", ")
}

fn charts(experiment: &Experiment, title: &str, points: &[&Point<'_>], folded: bool) -> Vec<String> {
    let xs: Vec<&str> = grouped(points, |point| &*point.x).into_iter().map(|group| group.0).collect();
    let numbers: Option<Vec<f64>> = xs.iter().map(|x| x.replace('_', "").parse().ok()).collect();
    let x_of = |x: &str| {
        xs.iter()
            .position(|other| *other == x)
            .map_or(0.0, |at| numbers.as_ref().map_or(at as f64 + 1.0, |numbers| numbers[at]))
    };
    let curve = |points: &[&Point<'_>], of: &dyn Fn(&Point<'_>) -> Option<f64>| {
        let at_x = grouped(points.iter().copied(), |point| x_of(&point.x)).into_iter();
        let mut curve: Vec<(f64, f64)> = at_x.filter_map(|(x, points)| Some((x, mean(&points, of)?))).collect();
        curve.sort_by(|a, b| a.0.total_cmp(&b.0));
        curve
    };
    let lines = grouped(points.iter().copied(), |point| line_name(point, folded));
    let mut series: Vec<Series> =
        lines.iter().map(|(name, points)| Series::new(name, curve(points, &|point| Some(point.run.time())))).collect();
    let sequential = |point: &Point<'_>| point.cell.sequential.as_ref().map(Measurement::time);
    let references =
        grouped(points.iter().copied(), |point| point.panel.clone()).into_iter().flat_map(|(panel, points)| {
            [
                ("sequential", curve(&points, &sequential)),
                ("critical path", curve(&points, &|point| point.cell.bound())),
            ]
            .map(|(name, curve)| (name, panel.clone(), curve))
        });
    for ((name, curve), same) in grouped(references, |reference| (reference.0, reference.2.clone())) {
        let everywhere = same.len() == grouped(points, |point| &point.panel).len();
        series.push(Series::reference(
            if everywhere { name.into() } else { format!("{name}, {}", spelled(&same[0].1)) },
            curve,
        ));
    }
    let by_processors = experiment.against == "processors";
    let x = match &numbers {
        Some(_) => Axis::new(&experiment.against, if by_processors { Scale::Log2 } else { Scale::Linear }),
        None => Axis::linear(format!(
            "{}: {}",
            experiment.against,
            (1..).zip(&xs).map(|(at, x)| format!("{at} = {x}")).collect::<Vec<_>>().join(", ")
        )),
    };
    let y = Axis::new(if points[0].cell.mapping.emulate { "machine time" } else { "seconds" }, Scale::Log10);
    let time = LineChart { title: format!("Time{title}"), x, y, series };

    // The bars show each line at its last x, or every point if there are few.
    let few = grouped(points, |point| (line_name(point, folded), &point.x)).len() <= 12;
    let mut ends: Vec<(String, Vec<&Point<'_>>)> = Vec::new();
    for (name, points) in &lines {
        let last = points.iter().map(|point| x_of(&point.x)).fold(f64::MIN, f64::max);
        let shown = grouped(points.iter().copied().filter(|point| few || x_of(&point.x) == last), |point| &*point.x);
        ends.extend(shown.into_iter().map(|(x, points)| {
            (if by_processors { format!("{name} on {x}") } else { format!("{name}, {x}") }, points)
        }));
    }
    let bars = |title: String, axis: &str, parts: &[&str], of: &dyn Fn(&Measurement, usize) -> Option<f64>| {
        let amounts = |points: &[&Point<'_>]| {
            (0..parts.len()).map(|part| mean(points, |point| of(point.run, part))).collect::<Option<Vec<_>>>()
        };
        let bars: Vec<_> = ends.iter().filter_map(|(name, points)| Some((name.clone(), amounts(points)?))).collect();
        let parts = parts.iter().map(|part| part.to_string()).collect();
        (!bars.is_empty()).then(|| StackedBars { title, axis: axis.into(), parts, bars }.svg())
    };
    let messages = bars(format!("Messages{title}"), "messages", &["event", "null", "anti", "control"], &|run, part| {
        Some(
            [
                run.counters.event_messages,
                run.counters.null_messages,
                run.counters.anti_messages,
                run.counters.control_messages,
            ][part] as f64,
        )
    });
    let share = |busy: Option<f64>, part| busy.map(|busy| 100.0 * if part == 0 { busy } else { 1.0 - busy });
    let processors = bars(format!("Processors{title}"), "% of the time", &["busy", "idle"], &|run, part| {
        share(run.processor_utilisation(), part)
    });
    let buses = bars(format!("The busiest bus{title}"), "% of the time", &["held", "free"], &|run, part| {
        share(run.bus_utilisation(), part)
    });
    [Some(time.svg()), messages, processors, buses].into_iter().flatten().collect()
}

/// Writes the best mappings to `folder`. Returns the page, and a line of text for each best mapping.
pub(super) fn write(study: &Study, cells: &[Cell<'_>], folder: &Folder) -> Result<(String, Vec<String>), String> {
    let (mut page, mut told) = (Page::new(&study.title), Vec::new());
    page.paragraph(&study.about);
    let (failed, different) =
        (cells.iter().filter(|cell| cell.result.is_err()).count(), cells.iter().filter(|cell| cell.differs()).count());
    let verdict = if different == 0 {
        "each gave the event list's digest".to_string()
    } else {
        format!("{different} DID NOT give the event list's digest")
    };
    page.paragraph(&format!(
        "{} cells ran, and {verdict}; {failed} failed. Every figure is in results.csv.",
        cells.len() - failed
    ));
    for (at, experiment) in study.experiments.iter().enumerate() {
        page.heading(&experiment.title);
        page.paragraph(&experiment.about);
        let own = || cells.iter().filter(move |cell| cell.experiment == at);
        let points = points(experiment, own());
        let panels = grouped(&points, |point| point.panel.clone());
        if panels.len() > 1 && grouped(&points, |point| line_name(point, true)).len() <= MOST_FOLDED_LINES {
            page.figures(charts(experiment, "", &points.iter().collect::<Vec<_>>(), true));
        } else {
            let title = |panel: &Labels| if panel.is_empty() { String::new() } else { format!(": {}", spelled(panel)) };
            panels.iter().for_each(|(panel, points)| page.figures(charts(experiment, &title(panel), points, false)));
        }
        let mut rows = vec![["best mapping for", "mapping", "file", "time", "speedup"].map(String::from).to_vec()];
        let cases = grouped(points.iter().filter(|point| !point.cell.differs()), |point| {
            (point.cell.parameters, point.cell.costs)
        });
        for ((parameters, costs), points) in cases {
            // One live processor does the event list's work and more, so only timing noise could make it win.
            let may_win = |point: &&Point<'_>| {
                point.cell.mapping.emulate || point.run.processors > 1 || point.run.protocol == "event-list"
            };
            let (mut points, others): (Vec<_>, Vec<_>) = points.into_iter().partition(may_win);
            if points.is_empty() {
                points = others;
            }
            let timed = grouped(points, |point| point.cell.mapping.to_ron())
                .into_iter()
                .filter_map(|(text, points)| Some((mean(&points, |point| Some(point.run.time()))?, text, points)));
            let Some((time, text, points)) = timed.min_by(|a, b| a.0.total_cmp(&b.0)) else { continue };
            let (file, case) =
                (format!("best-{}-{}.ron", at + 1, rows.len()), spelled(&[&parameters[..], costs].concat()));
            folder.write(&file, &text)?;
            let speedup = mean(&points, |point| Some(point.cell.sequential.as_ref()?.time() / time))
                .filter(|ratio| ratio.is_finite());
            let mapping = points[0].cell.mapping.names().join(" ").replace(" -", "");
            let verdict = match speedup {
                _ if points[0].run.protocol == "event-list" => "keep to the event list".into(),
                Some(ratio) if ratio > 1.0 => format!("{mapping}, {} times as fast as the event list", number(ratio)),
                Some(ratio) => {
                    format!("keep to the event list; the nearest, {mapping}, has {} of its speed", number(ratio))
                }
                None => mapping.clone(),
            };
            let with = if case.is_empty() { "" } else { ", with " };
            told.extend((rows.len() == 1).then(|| format!("{}{with}{case}: {verdict} ({file})", experiment.title)));
            let speedup = speedup.map_or("-".into(), number);
            rows.push(vec![
                if case.is_empty() { "the model".into() } else { case },
                mapping,
                file,
                number(time),
                speedup,
            ]);
        }
        page.table(&rows, 3);
        let troubles = own().filter(|cell| cell.result.is_err() || cell.differs());
        let troubles: Vec<_> = troubles
            .map(|cell| {
                (describe(cell), cell.result.as_ref().map_or_else(String::clone, |_| "its digest differs".into()))
            })
            .collect();
        if !troubles.is_empty() {
            page.facts(&troubles);
        }
    }
    Ok((page.finish(), told))
}
