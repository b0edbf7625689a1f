//! What one analysis adds to the page and to the folder. All text is escaped here.

use std::path::Path;

use super::markup::{escape, identifier, prose, put};
use super::plot::{Figure, OrientedView, Panel, View};
use super::viewer::{Exhibit, Scene};
use crate::error::Result;
use crate::store::{FIGURES, VIEWER, write_atomically, write_csv};

/// A longer table is cut short; the analysis's CSV tables have all rows.
const MOST_ROWS: usize = 200;

/// Things appear in the order of the calls. A `name` is a short lower-case word, and goes into a file name.
pub struct Section<'a> {
    folder: &'a Path,
    analysis: &'a str,
    scene: &'a mut Scene,
    html: String,
    viewer_files: Vec<String>,
}

impl<'a> Section<'a> {
    pub(super) fn new(folder: &'a Path, analysis: &'a str, scene: &'a mut Scene) -> Self {
        Self { folder, analysis, scene, html: String::new(), viewer_files: Vec::new() }
    }

    pub fn heading(&mut self, text: &str) {
        put!(self.html, "<h3>{}</h3>\n", escape(text));
    }

    pub fn paragraph(&mut self, text: &str) {
        put!(self.html, "<p>{}</p>\n", prose(text));
    }

    /// Columns of numbers are set flush right. A table without rows is left out.
    pub fn table(
        &mut self,
        title: &str,
        caption: &str,
        header: &[impl AsRef<str>],
        rows: impl IntoIterator<Item = Vec<String>>,
    ) {
        let rows: Vec<_> = rows.into_iter().collect();
        if rows.is_empty() {
            return;
        }
        let mut caption = prose(caption);
        if rows.len() > MOST_ROWS {
            put!(caption, " The first {MOST_ROWS} of {} rows are shown.", rows.len());
        }
        self.frame(title, &table(header, &rows[..rows.len().min(MOST_ROWS)]), &caption);
    }

    /// Also writes `figures/ANALYSIS_name.svg` and, if the numbers are few, `.csv`.
    /// `title` says what is shown, and `caption` how to read it.
    pub fn figure(
        &mut self,
        name: &str,
        title: &str,
        caption: &str,
        figure: impl Into<Figure>,
    ) -> Result<()> {
        let figure = figure.into();
        let drawing = figure.draw();
        let mut links = self.save(name, &drawing.file(title))?;
        if let Some((header, rows)) = figure.table() {
            let file = format!("{FIGURES}/{}.csv", self.stem(name));
            write_csv(&self.folder.join(&file), &header, rows)?;
            put!(links, r#"&nbsp;<a href="{file}">CSV</a>"#);
        }
        self.frame(
            title,
            &drawing.element(title),
            &format!(r#"{} <span class="files">{links}</span>"#, prose(caption)),
        );
        Ok(())
    }

    /// Molecules that the reader can turn, side by side under one legend. Also writes them as SVG.
    pub fn views(
        &mut self,
        name: &str,
        title: &str,
        caption: &str,
        views: impl IntoIterator<Item = View>,
    ) -> Result<()> {
        let views = View::arrange(views.into_iter().collect());
        if views.is_empty() {
            return Ok(());
        }
        let columns = if views.len() == 4 { 2 } else { views.len().min(3) };
        let mut body = format!(
            r#"{}<div class="views columns{columns}">"#,
            OrientedView::legend(&views).element("Legend")
        );
        for view in &views {
            let (title, data) = (escape(view.title()), escape(&view.json()));
            put!(
                body,
                r#"<div><b>{title}</b><canvas tabindex="0" role="img" aria-label="3D view. {title}" data-view="{data}">"#
            );
            body.push_str("The 3D view needs JavaScript; the SVG file shows it too.</canvas></div>");
        }
        body.push_str("</div>");
        let links = self.save(name, &Figure::grid(columns, views).draw().file(title))?;
        let hint = "Drag or use the arrow keys to turn, + and − to zoom, and double-click to reset.";
        self.frame(title, &body, &format!(r#"{} <span class="files">{hint} {links}</span>"#, prose(caption)));
        Ok(())
    }

    /// Writes `viewer/ANALYSIS_name.pdb` and the exhibit's densities, and adds them to the PyMOL and VMD scene.
    pub fn exhibit(&mut self, name: &str, exhibit: Exhibit) -> Result<()> {
        let files = self.scene.add(&self.folder.join(VIEWER), &self.stem(name), exhibit)?;
        self.viewer_files.extend(files);
        Ok(())
    }

    fn stem(&self, name: &str) -> String {
        identifier(&format!("{}_{name}", self.analysis))
    }

    /// Returns the link to the file.
    fn save(&self, name: &str, svg: &str) -> Result<String> {
        let file = format!("{FIGURES}/{}.svg", self.stem(name));
        write_atomically(&self.folder.join(&file), svg)?;
        Ok(format!(r#"<a href="{file}">SVG</a>"#))
    }

    fn frame(&mut self, title: &str, body: &str, caption: &str) {
        put!(
            self.html,
            "<figure><h4>{}</h4>{body}<figcaption>{caption}</figcaption></figure>\n",
            escape(title)
        );
    }

    pub(super) fn finish(mut self) -> String {
        if !self.viewer_files.is_empty() {
            let link = |file: &String| format!(r#"<a href="{VIEWER}/{file}">{file}</a>"#);
            put!(
                self.html,
                "<details><summary>Files for PyMOL and VMD: open them all with <code>pymol {VIEWER}/scene.pml</code> or \
                 <code>vmd -e {VIEWER}/scene.tcl</code></summary><p class=\"list\">{}</p></details>\n",
                self.viewer_files.iter().map(link).collect::<Vec<_>>().join(" ")
            );
        }
        self.html
    }
}

pub(super) fn table(header: &[impl AsRef<str>], rows: &[Vec<String>]) -> String {
    let is_number = |text: &String| {
        let first = text.split([' ', '%']).next().unwrap_or_default().replace(',', "").replace('−', "-");
        text.chars().count() <= 1 && !text.contains(char::is_alphabetic)
            || first.parse::<f64>().is_ok() && !text.contains(", ")
    };
    let is_numeric =
        |column: usize| column > 0 && rows.iter().filter_map(|row| row.get(column)).all(is_number);
    let classes: Vec<_> =
        (0..header.len()).map(|column| if is_numeric(column) { r#" class="number""# } else { "" }).collect();
    let line = |tag: &str, cells: Vec<&str>| {
        let cell = |(text, class): (&&str, &&str)| format!("<{tag}{class}>{}</{tag}>", escape(text));
        format!("<tr>{}</tr>\n", cells.iter().zip(&classes).map(cell).collect::<String>())
    };
    let body: String = rows.iter().map(|row| line("td", row.iter().map(String::as_str).collect())).collect();
    let head = line("th", header.iter().map(AsRef::as_ref).collect());
    format!(r#"<div class="table"><table><thead>{head}</thead><tbody>{body}</tbody></table></div>"#)
}
