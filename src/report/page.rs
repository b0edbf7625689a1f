//! The page around the sections: what was analysed and found at the top, and how at the bottom.

use super::markup::{escape, identifier, prose, put};
use super::section::{Section, table};
use crate::error::Result;
use crate::store::record::{DESCRIPTION, INPUT_FILES, PROGRAM_VERSION, RANKS, SEED, THREADS, WARNINGS};
use crate::store::{Dataset, Stored};
use crate::units::{counted, wall_time};

const STYLE: &str = include_str!("page.css");
const SCRIPT: &str = include_str!("view.js");
/// The browser itself then keeps the page from fetching anything.
const POLICY: &str =
    "default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'unsafe-inline'";

/// What the page needs to know of an analysis.
pub struct Method {
    pub name: &'static str,
    pub title: &'static str,
    pub papers: &'static [&'static str],
    pub section: fn(&Stored, &mut Section) -> Result<()>,
}

/// One analysis, with its section as HTML.
pub struct Chapter {
    pub stored: Stored,
    pub method: Option<&'static Method>,
    pub body: String,
}

impl Chapter {
    fn title(&self) -> String {
        escape(&self.method.map_or_else(|| self.stored.name(), |method| method.title.into()))
    }

    fn anchor(&self) -> String {
        identifier(&self.stored.name())
    }
}

fn list(lines: &[String]) -> String {
    let items: String = lines.iter().map(|line| format!("<li>{}</li>\n", prose(line))).collect();
    if lines.is_empty() { items } else { format!("<ul>{items}</ul>") }
}

/// Warnings are worded to follow `warning:` in a terminal. A name at the start keeps its case.
fn sentence(line: &str) -> String {
    let is_word =
        line.split(' ').next().is_some_and(|word| word.bytes().all(|letter| letter.is_ascii_lowercase()));
    let (first, rest) = line.split_at(usize::from(is_word && line.starts_with(char::is_alphabetic)));
    format!("{}{rest}{}", first.to_uppercase(), if line.ends_with('.') { "" } else { "." })
}

fn notes(kind: &str, lines: &[String]) -> String {
    let note = |line: &String| {
        format!("<p class=\"note {}\"><b>{kind}</b> {}</p>\n", kind.to_lowercase(), prose(&sentence(line)))
    };
    lines.iter().map(note).collect()
}

/// The lines of an attribute that all analyses have in common.
fn shared(chapters: &[Chapter], attribute: Dataset) -> Result<Vec<String>> {
    let all: Vec<_> =
        chapters.iter().map(|chapter| chapter.stored.lines(attribute)).collect::<Result<_>>()?;
    let is_shared = |line: &&String| all.iter().all(|lines| lines.contains(line));
    Ok(all.iter().take(1).flatten().filter(is_shared).cloned().collect())
}

pub fn html(chapters: &[Chapter]) -> Result<String> {
    let files =
        chapters.first().map(|chapter| chapter.stored.lines(INPUT_FILES)).transpose()?.unwrap_or_default();
    let more = if files.len() > 1 { format!(" and {} more", files.len() - 1) } else { String::new() };
    let subject = escape(files.first().and_then(|path| path.rsplit('/').next()).unwrap_or("Results")) + &more;
    let shown = || chapters.iter().filter(|chapter| !chapter.body.is_empty());
    let links: String =
        shown().map(|chapter| format!("<a href=\"#{}\">{}</a>", chapter.anchor(), chapter.title())).collect();
    let mut page = format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
         <meta http-equiv=\"Content-Security-Policy\" content=\"{POLICY}\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <link rel=\"icon\" href=\"data:,\">\n<title>{subject}: mdmine report</title>\n<style>\n{STYLE}</style>\n</head>\n\
         <body>\n<header><p>mdmine report</p><h1>{subject}</h1>\n\
         <nav><a href=\"#findings\">Findings</a>{links}<a href=\"#record\">Options and timings</a></nav></header>\n<main>\n"
    );
    put!(page, "<section><h2>What was analysed</h2>{}", list(&shared(chapters, DESCRIPTION)?));
    put!(
        page,
        "<details><summary>{}</summary>{}</details></section>\n",
        counted(files.len(), "input file"),
        list(&files)
    );
    page += &findings(chapters)?;
    for chapter in shown() {
        put!(
            page,
            "<section class=\"analysis\" id=\"{}\"><h2>{}</h2>\n{}</section>\n",
            chapter.anchor(),
            chapter.title(),
            chapter.body
        );
    }
    page += "<section id=\"record\"><h2>Options and timings</h2>\n";
    for chapter in chapters {
        page += &record(chapter)?;
    }
    put!(
        page,
        "</section>\n{}</main>\n<footer>Written by mdmine {} from results.h5, which holds all the numbers.</footer>\n\
         <script>\n{SCRIPT}</script>\n</body>\n</html>\n",
        papers(chapters),
        env!("CARGO_PKG_VERSION")
    );
    Ok(page)
}

fn findings(chapters: &[Chapter]) -> Result<String> {
    // What is said of the input comes with every analysis, and is shown once.
    let (described, warned) = (shared(chapters, DESCRIPTION)?, shared(chapters, WARNINGS)?);
    let mut html = format!("<section id=\"findings\"><h2>Findings</h2>\n{}", notes("Warning", &warned));
    for chapter in chapters {
        let (mut findings, mut basis) = (chapter.stored.findings()?, chapter.stored.lines(DESCRIPTION)?);
        findings.warnings.retain(|line| !warned.contains(line));
        basis.retain(|line| !described.contains(line));
        put!(
            html,
            "<div class=\"card\"><h3>{}</h3><p class=\"basis\">{}</p>{}{}{}</div>\n",
            chapter.title(),
            escape(&basis.iter().map(|line| sentence(line)).collect::<Vec<_>>().join(" ")),
            list(&findings.summary),
            notes("Control", &findings.controls),
            notes("Warning", &findings.warnings)
        );
    }
    Ok(html + "</section>\n")
}

fn record(chapter: &Chapter) -> Result<String> {
    let stored = &chapter.stored;
    let files = stored.lines(INPUT_FILES)?;
    let row = |(flag, mut value): (String, String)| {
        if files.len() > 3 && files.iter().all(|file| value.contains(file)) {
            value = format!("the {} listed at the top", counted(files.len(), "file"));
        }
        vec![format!("--{flag}"), value]
    };
    let options: Vec<_> = stored.options()?.into_iter().map(row).collect();
    let timings = stored.timings()?;
    let total = timings.iter().map(|timing| timing.seconds).sum();
    let mut stages = Vec::new();
    for timing in timings {
        let note = if timing.resumed { " (resumed)" } else { "" };
        stages.push(vec![timing.stage + note, wall_time(timing.seconds)]);
    }
    stages.push(vec!["all stages".into(), wall_time(total)]);
    Ok(format!(
        "<h3>{}</h3><p>Run by mdmine {} on {} of {}, with seed {}.</p>\n<div class=\"record\">{}{}</div>\n",
        chapter.title(),
        escape(&stored.text(PROGRAM_VERSION)?),
        counted(stored.number(RANKS)?, "rank"),
        counted(stored.number(THREADS)?, "thread"),
        stored.number::<u64>(SEED)?,
        table(&["Option", "Value"], &options),
        table(&["Stage", "Wall time"], &stages)
    ))
}

fn papers(chapters: &[Chapter]) -> String {
    let methods =
        chapters.iter().filter_map(|chapter| chapter.method).filter(|method| !method.papers.is_empty());
    let lines: Vec<_> =
        methods.map(|method| format!("{}: {}", method.title, method.papers.join(" "))).collect();
    if lines.is_empty() {
        String::new()
    } else {
        format!("<section><h2>Please cite</h2>{}</section>\n", list(&lines))
    }
}
