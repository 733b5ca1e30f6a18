//! The self-contained page.

use super::numbers::{significant, with_error};
use crate::outcome::{Item, Table};
use crate::{Context, Experiment, Outcome, Row, Size};

/// How every report begins, by which it is told from someone else's page.
pub(super) const HEAD: &str = "<!DOCTYPE html>\n<!-- lowvar report -->\n";

fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

fn element(tag: &str, text: &str) -> String {
    format!("<{tag}>{}</{tag}>", escape(text))
}

pub(super) fn page(sections: &[(&Experiment, String)]) -> String {
    let link = |(Experiment { name, title, .. }, _): &(&Experiment, String)| {
        format!("<li><a href=\"#{name}\">{}</a> <code>{name}</code></li>\n", escape(title))
    };
    let contents: String = sections.iter().map(link).collect();
    let body: String = sections.iter().map(|(_, section)| section.as_str()).collect();
    let style = include_str!("style.css");
    format!(
        "{HEAD}<html lang=\"en\">\n<meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <title>lowvar: the papers reproduced</title>\n<style>\n{style}</style>\n\
         <h1>lowvar: the papers reproduced</h1>\n\
         <p>A table cell holds our value and, in parentheses, its Monte Carlo standard error in \
         the last digits: 33.57(19) is 33.57 ± 0.19. Below that, \
         <span class=\"published\">in brackets</span>, is the published value. A variance reduction \
         factor says how many times more draws the plain average would need to be as precise.</p>\n\
         <ol>\n{contents}</ol>\n{body}</html>\n"
    )
}

pub(super) fn section(experiment: &Experiment, context: &Context, outcome: &Outcome) -> String {
    let size = match context.size {
        Size::Full => "Full size",
        Size::Default | Size::Tiny => "Reduced size (--full gives the paper's)",
    };
    let items: String = outcome.items.iter().map(|item| self::item(item) + "\n").collect();
    format!(
        "<section id=\"{}\">\n{}\n<p class=\"source\">{}. {size}, seed {}.</p>\n{items}</section>\n",
        experiment.name,
        element("h2", experiment.title),
        escape(experiment.paper),
        context.seed
    )
}

fn item(item: &Item) -> String {
    match item {
        Item::Text(text) => element("p", text),
        Item::Notice(text) => format!("<p class=\"notice\">{}</p>", escape(text)),
        Item::Differences(sentences) => {
            let list: String = sentences.iter().map(|sentence| element("li", sentence)).collect();
            format!("<h3>Where this differs from the paper</h3><ul>{list}</ul>")
        }
        Item::Table(contents) => table(contents),
        Item::Figure { caption, figure, .. } => {
            format!("<figure>{}{}</figure>", figure.to_svg(caption), element("figcaption", caption))
        }
    }
}

fn table(table: &Table) -> String {
    let labels = table.lines.first().map_or(0, |(labels, _)| labels.len());
    let heading = |(column, text): (usize, &String)| {
        let class = if column < labels { " class=\"label\"" } else { "" };
        format!("<th scope=\"col\"{class}>{}</th>", escape(text))
    };
    let headings: String = table.headings.iter().enumerate().map(heading).collect();
    let mut body = String::new();
    let mut group = None;
    for (labels, cells) in &table.lines {
        // With two labels, the first names a group of lines and is shown once.
        let continues = labels.len() > 1 && group == labels.first();
        group = labels.first();
        body += if labels.len() > 1 && !continues { "<tr class=\"group\">" } else { "<tr>" };
        for (column, label) in labels.iter().enumerate() {
            let shown = if column == 0 && continues { "" } else { label };
            body += &format!("<th scope=\"row\" class=\"label\">{}</th>", escape(shown));
        }
        body.extend(cells.iter().map(cell));
        body += "</tr>\n";
    }
    format!(
        "<figure class=\"table\">{}<table><thead><tr>{headings}</tr></thead>\n<tbody>{body}</tbody></table></figure>",
        element("figcaption", &table.caption)
    )
}

fn cell(row: &Row) -> String {
    let ours = match (row.value, row.std_error) {
        (None, _) => "–".into(),
        (Some(value), Some(error)) => with_error(value, error),
        (Some(value), None) => significant(value, if row.key.ends_with("/mean") { 8 } else { 4 }),
    };
    let published = row
        .published
        .map(|value| format!("<br><span class=\"published\">[{}]</span>", significant(value, 7)));
    format!("<td title=\"{}\">{ours}{}</td>", escape(&row.key), published.unwrap_or_default())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::plot::{Figure, Panel};

    #[test]
    fn text_stays_text() {
        let markup = "<script>\"&";
        let figure =
            Figure { columns: 1, panel_size: [300.0; 2], panels: vec![Panel::new(markup, "", "")] };
        let mut contents = Table::new(markup, [markup; 2]);
        contents.line(&[markup], [Row::new(markup, 1.0)]);
        let figure = Item::Figure { name: "", caption: markup.into(), figure };
        for html in [Item::Notice(markup.into()), Item::Table(contents), figure].iter().map(item) {
            assert!(!html.contains("<script") && html.contains("&lt;script&gt;"));
        }
    }
}
