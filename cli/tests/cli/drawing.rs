//! The pictures of `draw`.

use std::collections::BTreeSet;

use crate::shell::*;

fn draw(shell: &Shell, options: &str) -> String {
    shell.exits(0, &format!("draw {options} -o out/picture.svg"));
    let picture = shell.read("out/picture.svg");
    assert!(picture.starts_with("<svg ") && picture.ends_with("</svg>\n"));
    assert!(!picture.contains("NaN") && !picture.contains("inf"), "{options}");
    picture
}

fn attributes<'a>(picture: &'a str, name: &str) -> Vec<&'a str> {
    let polygons = picture.lines().filter(|line| line.starts_with("<polygon"));
    polygons
        .filter_map(|line| line.split(&format!(" {name}=\"")).nth(1)?.split('"').next())
        .collect()
}

fn colors(picture: &str) -> usize {
    BTreeSet::from_iter(attributes(picture, "fill")).len()
}

#[test]
fn each_cell_is_drawn_in_the_color_of_its_part() {
    let shell = Shell::with_grid();
    for parts in [1, 4, 30] {
        let picture = draw(&shell, &format!("grid.vtu --color part --parts {parts}"));
        assert_eq!((attributes(&picture, "points").len(), colors(&picture)), (128, parts));
        assert!(picture.contains(">part 0<") && !picture.contains("ghost"));
        assert_eq!(picture.contains("and 6 more"), parts == 30);
    }
    assert_eq!(draw(&shell, "@line.msh --parts 2").matches("<polyline").count(), 50);
}

#[test]
fn fields_are_drawn_with_their_range_and_y_points_up() {
    let shell = Shell::with_grid();
    let picture = draw(&shell, "grid.vtu --color load");
    assert!(
        colors(&picture) == 2
            && [">load<", ">1<", ">5<", ">9<"].iter().all(|text| picture.contains(text))
    );
    assert_eq!(attributes(&picture, "points")[0], "0.0,700.0 87.5,700.0 87.5,612.5");
    assert_eq!(attributes(&picture, "fill")[0], "#fde725");
    assert_eq!(colors(&draw(&shell, "grid.vtu --color h")), 1);
    assert!(colors(&draw(&shell, "grid.vtu --color linear")) > 30);
    assert!(draw(&shell, "grid.vtu --color flow").contains(">|flow|<"));
}

#[test]
fn names_stay_text_and_missing_values_are_marked() {
    let shell = Shell::with_grid();
    let text = shell.read("grid.vtu").replace("load", "&lt;a&amp;b&gt;").replace(">9 9", ">NaN 9");
    shell.write("odd.vtu", text);
    let picture = draw(&shell, "odd.vtu --color <a&b>");
    assert!(picture.contains(">&#60;a&#38;b&#62;<") && picture.contains(">no value<"));
    assert_eq!(colors(&picture), 3);
}

#[test]
fn a_solid_shows_the_sides_that_face_the_eye() {
    let shell = Shell::new();
    shell.exits(0, "box --cells 2,3,4 --shape cube -o box.msh");
    for (options, faces) in
        [("", 6 + 8 + 12), ("--parts 5", 26), ("--view 0,0,1", 6), ("--view -1,0,0", 12)]
    {
        assert_eq!(attributes(&draw(&shell, &format!("box.msh {options}")), "points").len(), faces);
    }
    assert_eq!(attributes(&draw(&shell, "box.msh --parts 24 --explode 1"), "points").len(), 24 * 3);
    let line = "@mixed.msh --parts 3 --ghost-layers 1 --topology";
    assert!(draw(&shell, &format!("{line} full")) == draw(&shell, &format!("{line} reduced")));
}

#[test]
fn ghosts_are_told_apart_and_hide_no_cell() {
    let shell = Shell::new();
    shell.exits(0, "box --cells 8,1 --high 8,1 --shape cube --periodic x --parts 2 -o ring.loom");
    for (options, ghosts) in [("", 2), ("--ghost-periodic", 4), ("--explode 0", 0)] {
        let picture = draw(&shell, &format!("ring.loom --ghost-layers 1 {options}"));
        assert_eq!(attributes(&picture, "class"), vec!["ghost"; ghosts]);
        assert_eq!(picture.contains("pale: ghost"), ghosts > 0);
        assert_eq!(BTreeSet::from_iter(attributes(&picture, "points")).len(), 8 + ghosts);
        assert_eq!(colors(&picture), if ghosts > 0 { 4 } else { 2 });
    }
}

#[test]
fn the_picture_does_not_depend_on_the_units() {
    let shell = Shell::new();
    let pictures = ["1,2,4", "1e-30,2e-30,4e-30", "1e30,2e30,4e30"].map(|high| {
        shell.exits(0, &format!("box --cells 2,2,2 --high {high} -o box.loom"));
        draw(&shell, "box.loom")
    });
    assert!(pictures.iter().all(|picture| *picture == pictures[0]));
    shell.exits(0, "box --cells 2,2 --low -1e308,0 --high 1e308,1 -o box.loom");
    shell.refuses(1, "draw box.loom -o a.svg", "too large");
}

#[test]
fn a_cut_shows_the_same_inside_on_any_parts() {
    let shell = Shell::new();
    shell.exits(0, "box --cells 2,4,3 --shape cube -o box.msh");
    // What is left is a box of 2 by 1 by 3 cells, or by 3 by 3 when seen from behind.
    for (options, faces) in [
        ("", 6 + 2 + 3),
        ("--parts 24", 11),
        ("--parts 5", 11),
        ("--view 1,1,1 --parts 4", 6 + 2 * 3 + 3 * 3),
    ] {
        let picture = draw(&shell, &format!("box.msh --cut y=0.75 {options}"));
        assert_eq!(attributes(&picture, "points").len(), faces, "{options}");
    }
    shell.refuses(2, "draw box.msh --cut w=1 -o a.svg", "x, y or z");
}

#[test]
fn quality_is_a_color_unless_a_field_has_that_name() {
    let shell = Shell::with_grid();
    let picture = draw(&shell, "grid.vtu --color quality");
    assert!(colors(&picture) == 1 && picture.contains(">0.866<"));
    shell.write("named.vtu", shell.read("grid.vtu").replace("load", "quality"));
    assert_eq!(colors(&draw(&shell, "named.vtu --color quality")), 2);
}
