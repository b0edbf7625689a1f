//! The scene as a PyMOL script. Each exhibit is a group, which one click switches on or off.

use super::{Exhibit, channels, coordinates};
use crate::report::markup::put;
use crate::report::plot::Color;

pub fn script(exhibits: &str, first: &str) -> String {
    format!(
        "# Opens mdmine's structures, densities and cylinders, from any folder: pymol scene.pml\n\
         # Only the first group is switched on. Click the others in the panel at the right.\n\
         python\n\
         import os\n\
         import pymol\n\
         from pymol import cgo, cmd\n\
         mdmine_folder = os.path.dirname(os.path.abspath(pymol.__script__))\n\
         def mdmine_load(name, extension, target):\n    \
             cmd.load(os.path.join(mdmine_folder, name + extension), target, zoom=0)\n\
         {exhibits}\n\
         cmd.bg_color('white')\n\
         cmd.set('two_sided_lighting', 1)\n\
         cmd.orient('{first}_structure')\n\
         cmd.zoom('{first}_structure', 3, complete=1)\n\
         python end\n"
    )
}

fn color_name(color: Color) -> String {
    let [red, green, blue] = color.rgb();
    format!("0x{red:02x}{green:02x}{blue:02x}")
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
    put!(text, "cmd.color('{}', '{structure}')\n", color_name(Color::GREY));
    for (color, [low, high]) in exhibit.color_ranges() {
        put!(text, "cmd.color('{}', '{structure} and b > {low:.3} and b < {high:.3}')\n", color_name(color));
    }
    for (name, density) in &exhibit.densities {
        let (map, surface) = (format!("{stem}_{name}_map"), format!("{stem}_{name}"));
        put!(
            text,
            "mdmine_load('{surface}', '.dx', '{map}')\ncmd.isosurface('{surface}', '{map}', {})\n",
            density.level
        );
        put!(
            text,
            "cmd.color('{}', '{surface}')\ncmd.set('transparency', 0.7, '{surface}')\n",
            color_name(density.color)
        );
        members.extend([map, surface]);
    }
    if !exhibit.cylinders.is_empty() {
        text.push_str("cmd.load_cgo([\n");
        for cylinder in exhibit.cylinders {
            let ([from, to], color) =
                (cylinder.ends.map(|end| coordinates(end, ", ")), channels(cylinder.color, ", "));
            put!(text, "    cgo.CYLINDER, {from}, {to}, {:.3}, {color}, {color},\n", cylinder.radius);
        }
        put!(text, "], '{stem}_cylinders', zoom=0)\n");
        members.push(format!("{stem}_cylinders"));
    }
    put!(text, "cmd.group('{stem}', '{}')\n", members.join(" "));
    if !is_shown {
        put!(text, "cmd.disable('{stem}')\n");
    }
    text
}
