//! The scene as a PyMOL script. Each exhibit is a group, which one click switches on or off.

use super::Exhibit;
use crate::report::markup::put;
use crate::report::plot::Color;

const PRELUDE: &str = r#"# Opens mdmine's structures, densities and cylinders, from any folder: pymol scene.pml
# Only the first group is switched on. Click the others in the panel at the right.
python
import os
import pymol
from pymol import cgo, cmd

mdmine_folder = os.path.dirname(os.path.abspath(pymol.__script__))

def mdmine_load(name, extension, target):
    cmd.load(os.path.join(mdmine_folder, name + extension), target, zoom=0)

def mdmine_cylinders(name):
    with open(os.path.join(mdmine_folder, name + '.txt')) as lines:
        rows = [[float(word) for word in line.split()] for line in lines if not line.startswith('#')]
    cmd.load_cgo([number for row in rows for number in [cgo.CYLINDER] + row + row[-3:]], name, zoom=0)
"#;

/// Without a display, groups that were switched off stay in the picture until a refresh.
pub fn script(exhibits: &str, first: &str) -> String {
    format!(
        "{PRELUDE}{exhibits}\ncmd.bg_color('white')\ncmd.set('two_sided_lighting', 1)\n\
         cmd.orient('{first}_structure')\ncmd.zoom('{first}_structure', 2, complete=1)\ncmd.refresh()\npython end\n"
    )
}

fn paint(color: Color, selection: &str) -> String {
    format!("cmd.color('0x{:06x}', '{selection}')\n", color.code())
}

pub fn exhibit(stem: &str, exhibit: &Exhibit, is_shown: bool) -> String {
    let structure = format!("{stem}_structure");
    let mut members = vec![structure.clone()];
    let mut text = format!("\nmdmine_load('{stem}', '.pdb', '{structure}')\n");
    if exhibit.has_backbone() {
        put!(
            text,
            "cmd.show_as('cartoon', '{structure}')\ncmd.show('sticks', '{structure} and not polymer')\n"
        );
    } else if exhibit.is_trace() {
        put!(text, "cmd.set('cartoon_trace_atoms', 1, '{structure}')\ncmd.cartoon('tube', '{structure}')\n");
        put!(text, "cmd.show_as('cartoon', '{structure}')\n");
    } else {
        put!(text, "cmd.show_as('sticks', '{structure}')\n");
    }
    if !exhibit.cylinders.is_empty() {
        put!(text, "cmd.cartoon('loop', '{structure}')\ncmd.show('sticks', '{structure} and name CA+CB')\n");
        put!(text, "cmd.set('stick_radius', 0.12, '{structure}')\n");
    }
    text += &paint(Color::GREY, &structure);
    for (color, [low, high]) in exhibit.color_ranges() {
        text += &paint(color, &format!("{structure} and b > {low:.4} and b < {high:.4}"));
    }
    for (name, density) in &exhibit.densities {
        let (map, surface) = (format!("{stem}_{name}_map"), format!("{stem}_{name}"));
        put!(text, "mdmine_load('{surface}', '.dx', '{map}')\n");
        put!(text, "cmd.isosurface('{surface}', '{map}', {})\n", density.level);
        text += &paint(density.color, &surface);
        put!(text, "cmd.set('transparency', 0.7, '{surface}')\n");
        members.extend([map, surface]);
    }
    if !exhibit.cylinders.is_empty() {
        put!(text, "mdmine_cylinders('{stem}_cylinders')\n");
        members.push(format!("{stem}_cylinders"));
    }
    put!(text, "cmd.group('{stem}', '{}')\n", members.join(" "));
    if !is_shown {
        put!(text, "cmd.disable('{stem}')\n");
    }
    text
}
