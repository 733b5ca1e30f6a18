//! A picture of each variable's plain and adjusted 95% intervals.

use std::io::Write;
use std::path::Path;

use lowvar_estimators::{Error, ErrorKind, Estimate, Result};
use svg::Document;
use svg::node::element::{Circle, Group, Line, Rectangle, Text};

use super::table::{roughly, rounded};
use super::{Report, visible};
use crate::estimation::Pair;

const MAX_ROWS: usize = 200;
const MAX_NAME: usize = 24;
const ROW_HEIGHT: f64 = 26.0;
const TOP: f64 = 64.0;
/// Where the names end, the intervals' middle and half their width, and where the numbers begin.
const NAMES: f64 = 180.0;
const MIDDLE: f64 = 390.0;
const REACH: f64 = 190.0;
const NUMBERS: f64 = 600.0;
const WIDTH: f64 = 900.0;
const GREY: &str = "#8a8a8a";
const RED: &str = "#d55e00";

fn folder(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Refuses before the work what would fail after it. The ending keeps a slip from replacing data.
pub fn check_path(path: &Path) -> Result<()> {
    let (cause, remedy) =
        if !path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("svg")) {
            ("does not end in .svg", "give the picture a name that does")
        } else if !folder(path).is_dir() || path.is_dir() {
            ("is not a file in a folder that exists", "create the folder, or choose another name")
        } else {
            return Ok(());
        };
    Err(Error::new(ErrorKind::InvalidSetting, format!("--plot {path:?} {cause}"), remedy))
}

fn label(text: &str, [x, y]: [f64; 2], anchor: &str) -> Text {
    Text::new(text).set("x", x).set("y", y + 4.0).set("text-anchor", anchor)
}

fn interval([from, to]: [f64; 2], y: f64, colour: &str) -> Group {
    let [from, to] = [from, to].map(|x| (10.0 * x).round() / 10.0);
    let bar = Line::new()
        .set("x1", from)
        .set("x2", to)
        .set("y1", y)
        .set("y2", y)
        .set("stroke", colour)
        .set("stroke-width", 3);
    Group::new().add(bar).add(
        Circle::new().set("cx", 0.5 * (from + to)).set("cy", y).set("r", 3).set("fill", colour),
    )
}

/// Each row has its own scale, about the adjusted estimate. Four plain errors reach its edge, unless
/// an interval needs more room.
fn intervals(pair: &Pair, y: f64) -> Option<Group> {
    let unit = pair.plain.standard_error()?;
    let ends = |of: &Estimate| {
        let (centre, half) =
            ((of.mean() - pair.estimate.mean()) / unit, 1.96 * of.standard_error()? / unit);
        Some([centre - half, centre + half])
    };
    let (plain, adjusted) = (ends(&pair.plain)?, ends(&pair.estimate)?);
    let scale =
        REACH / plain.iter().chain(&adjusted).fold(4.0, |most: f64, end| most.max(end.abs()));
    let placed = |ends: [f64; 2]| ends.map(|end| MIDDLE + scale * end);
    Some(Group::new().add(interval(placed(plain), y - 4.0, GREY)).add(interval(
        placed(adjusted),
        y + 4.0,
        RED,
    )))
}

fn draw(report: &Report) -> Document {
    let rows = &report.rows[..report.rows.len().min(MAX_ROWS)];
    let (cut, bottom) =
        (report.rows.len() - rows.len(), TOP + ROW_HEIGHT * (rows.len() as f64 - 0.5));
    let band = |top: f64, height: f64, colour: &str| {
        Rectangle::new().set("y", top).set("width", WIDTH).set("height", height).set("fill", colour)
    };
    let mut picture = Document::new()
        .set("viewBox", (0, 0, WIDTH, bottom + 34.0))
        .set("width", WIDTH)
        .set("font-family", "sans-serif")
        .set("font-size", 13)
        .add(band(0.0, bottom + 34.0, "white"))
        .add(
            label("95% Monte Carlo intervals of the posterior means", [12.0, 16.0], "start")
                .set("font-weight", "bold"),
        )
        .add(label("estimate ± MCSE", [NUMBERS, 38.0], "start"))
        .add(label("gain", [WIDTH - 12.0, 38.0], "end"));
    for (x, colour, text) in
        [(MIDDLE - 170.0, GREY, "plain average"), (MIDDLE - 10.0, RED, "with control variates")]
    {
        picture = picture.add(interval([x, x + 30.0], 38.0, colour)).add(label(
            text,
            [x + 38.0, 38.0],
            "start",
        ));
    }
    for (index, row) in rows.iter().enumerate() {
        let (y, name) = (TOP + ROW_HEIGHT * index as f64, visible(&row.name));
        let short: String = name
            .chars()
            .take(MAX_NAME)
            .chain((name.chars().count() > MAX_NAME).then_some('…'))
            .collect();
        let (text, gain) = row.mean.as_ref().map_or(("not finite".into(), None), |pair| {
            match (rounded(&pair.estimate), pair.gain()) {
                ([mean, _], None) => (format!("{mean} (constant)"), None),
                (both, gain) => (both.join(" ± "), gain),
            }
        });
        picture = picture
            .add(band(
                y - 0.5 * ROW_HEIGHT,
                ROW_HEIGHT,
                if index % 2 == 0 { "#f3f3f3" } else { "white" },
            ))
            .add(label(&short, [NAMES, y], "end"))
            .add(row.mean.as_ref().and_then(|pair| intervals(pair, y)).unwrap_or_default())
            .add(label(&text, [NUMBERS, y], "start"))
            .add(label(&gain.map_or(String::new(), roughly), [WIDTH - 12.0, y], "end"));
    }
    let rest = if cut > 0 {
        format!(" {cut} more variables are not shown; choose some with --vars.")
    } else {
        String::new()
    };
    let footer = format!("Each row has its own scale. These are not posterior intervals.{rest}");
    picture.add(label(&footer, [12.0, bottom + 17.0], "start").set("fill", "#555555"))
}

/// The file appears whole or not at all.
pub fn write(report: &Report, path: &Path) -> Result<()> {
    let save = || {
        let mut builder = tempfile::Builder::new();
        // The usual permissions of a new file, which the mask narrows, not those of a private one.
        #[cfg(unix)]
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
        let mut file = builder.tempfile_in(folder(path))?;
        file.write_all(format!("{}\n", draw(report)).as_bytes())?;
        file.as_file().sync_all()?;
        file.persist(path).map(drop).map_err(|failure| failure.error)
    };
    save().map_err(|error| {
        Error::new(
            ErrorKind::System,
            format!("cannot write {path:?}: {error}"),
            "choose another place",
        )
    })
}
