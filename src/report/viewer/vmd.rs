//! The scene as a VMD script. Each exhibit is a molecule, with its densities and cylinders attached.

use super::{Exhibit, channels};
use crate::report::markup::put;
use crate::report::plot::Color;

/// VMD has a fixed set of numbered colours. A colour of ours takes over one of the rarely used 17 to 32.
const PRELUDE: &str = r#"set mdmine_colors {}
proc mdmine_color {rgb} {
    global mdmine_colors
    if {[lsearch -exact $mdmine_colors $rgb] < 0} { lappend mdmine_colors $rgb }
    set index [lsearch -exact $mdmine_colors $rgb]
    if {$index < 16} { color change rgb [expr {17 + $index}] {*}$rgb }
    return [expr {17 + $index % 16}]
}
proc mdmine_show {id style color selection material} {
    mol representation {*}$style
    mol color {*}$color
    mol selection $selection
    mol material $material
    mol addrep $id
}
proc mdmine_cylinders {id path} {
    set lines [open $path]
    while {[gets $lines row] >= 0} {
        if {[string match #* $row]} continue
        graphics $id color [mdmine_color [lrange $row 7 9]]
        graphics $id cylinder [lrange $row 0 2] [lrange $row 3 5] radius [lindex $row 6] resolution 12 filled yes
    }
    close $lines
}
"#;

/// `vmd -e` tells a script nothing of its own place, so the script also looks at the command line.
const FOLDER: &str = r#"set mdmine_folder .
if {[file isfile [file join viewer scene.tcl]]} { set mdmine_folder viewer }
if {[info exists argv]} {
    foreach word $argv { if {[file tail $word] eq "scene.tcl"} { set mdmine_folder [file dirname $word] } }
}
if {[file tail [info script]] eq "scene.tcl"} { set mdmine_folder [file dirname [info script]] }
"#;

pub fn script(exhibits: &str) -> String {
    format!(
        "# Opens mdmine's structures, densities and cylinders: vmd -e viewer/scene.tcl\n\
         # Only the first molecule is drawn. Double-click the D of another in the main window.\n\
         {FOLDER}{PRELUDE}{exhibits}\n\
         color Display Background white\nmol top $mdmine_first\ndisplay resetview\n"
    )
}

fn color_id(color: Color) -> String {
    format!("ColorID [mdmine_color {{{}}}]", channels(color))
}

pub fn exhibit(stem: &str, exhibit: &Exhibit, is_shown: bool) -> String {
    let mut text = format!(
        "\nset id [mol new [file join $mdmine_folder {stem}.pdb] type pdb waitfor all]\nmol delrep 0 $id\n"
    );
    let style = match () {
        () if exhibit.has_backbone() && exhibit.cylinders.is_empty() => "NewCartoon",
        () if exhibit.has_backbone() => "Tube",
        () if exhibit.is_trace() => "VDW",
        () => "Licorice",
    };
    let mut show = |color: &str, selection: &str| {
        put!(text, "mdmine_show $id {{{style}}} [list {color}] {{{selection}}} Opaque\n");
    };
    if exhibit.has_classes {
        show(&color_id(Color::GREY), "beta < -0.5");
        for (color, [low, high]) in exhibit.color_ranges() {
            show(&color_id(color), &format!("beta > {low:.4} and beta < {high:.4}"));
        }
    } else if !exhibit.cylinders.is_empty() {
        show(&color_id(Color::GREY), "all");
    } else {
        show(if exhibit.b_factors.is_empty() { "Index" } else { "Beta" }, "all");
    }
    for (volume, (name, density)) in exhibit.densities.iter().enumerate() {
        put!(text, "mol addfile [file join $mdmine_folder {stem}_{name}.dx] type dx waitfor all molid $id\n");
        let (level, color) = (density.level, color_id(density.color));
        put!(
            text,
            "mdmine_show $id {{Isosurface {level} {volume} 0 0 1 1}} [list {color}] all Transparent\n"
        );
    }
    if !exhibit.cylinders.is_empty() {
        put!(text, "mdmine_cylinders $id [file join $mdmine_folder {stem}_cylinders.txt]\n");
    }
    text + if is_shown { "set mdmine_first $id\n" } else { "mol off $id\n" }
}
