//! The text of a picture: colors, shapes and legend.

use std::fmt::Write;

use colorous::{Color, SINEBOW, TABLEAU10, VIRIDIS};
use meshloom_core::vector::{norm, sub};

use super::{facets::Facet, scene::Scene};
use crate::text::escape;

const MARGIN: f64 = 24.0;
const ROW: f64 = 22.0;
const LEGEND_WIDTH: f64 = 130.0;
const MOST_LISTED_PARTS: usize = 24;
const BAR_ROWS: usize = 12;
const GRAY: Color = Color { r: 150, g: 150, b: 150 };
const WHITE: Color = Color { r: 255, g: 255, b: 255 };
const BLACK: Color = Color { r: 0, g: 0, b: 0 };
/// How much white a ghost's color has.
const PALE: f64 = 0.72;

/// Colors by the field that `caption` names, or without one by part.
pub(super) fn svg(scene: &Scene, parts: usize, caption: Option<&str>) -> String {
    let legend = Legend::new(scene, parts, caption);
    let letters = caption.map_or(0, |caption| caption.chars().count());
    let left = scene.size[0] + 2.5 * MARGIN;
    let width = (left + LEGEND_WIDTH.max(9.0 * letters as f64 + MARGIN)).ceil();
    let height = (scene.size[1].max(legend.rows * ROW) + 2.0 * MARGIN).ceil();
    let (top, stroke) = ((height - scene.size[1]) / 2.0, stroke_width(scene));
    let mut out = format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" viewBox=\"0 0 {width} {height}\">\n\
         <rect width=\"{width}\" height=\"{height}\" fill=\"#fff\"/>\n\
         <g transform=\"translate({MARGIN} {top:.1})\" stroke-width=\"{stroke:.2}\" stroke-linejoin=\"round\">\n"
    );
    for (facet, brightness) in &scene.facets {
        let color = match caption {
            Some(_) => value_color(facet.value, scene.range),
            None => part_color(facet.owner, parts),
        };
        shape(facet, color, *brightness, &mut out);
    }
    let _ = write!(
        out,
        "</g>\n<g transform=\"translate({left:.1} {MARGIN})\" font-family=\"sans-serif\" font-size=\"14\" fill=\"#222\">\n\
         {}</g>\n</svg>\n",
        legend.text
    );
    out
}

/// Thin enough that the edges of a fine mesh do not hide its colors.
fn stroke_width(scene: &Scene) -> f64 {
    let edges = scene.facets.iter().map(|(facet, _)| norm(sub(facet.corners[0], facet.corners[1])));
    (edges.sum::<f64>() / scene.facets.len().max(1) as f64 / 24.0).clamp(0.05, 1.0)
}

fn shape(facet: &Facet, color: Color, brightness: f64, out: &mut String) {
    // Ghosts keep more light, so that one in shadow is not taken for a part of another color.
    let (color, shadow, edge, class) = match facet.ghost {
        true => (mix(color, WHITE, PALE), 0.6 * (1.0 - brightness), 0.14, r#" class="ghost""#),
        false => (color, 1.0 - brightness, 0.35, ""),
    };
    let fill = mix(color, BLACK, shadow);
    let is_line = facet.corners.len() == 2;
    out.push_str(if is_line { "<polyline points=\"" } else { "<polygon points=\"" });
    for [x, y, _] in facet.outline() {
        let _ = write!(out, "{x:.1},{y:.1} ");
    }
    out.pop();
    let _ = match is_line {
        true => writeln!(out, r##"" stroke="#{fill:x}" stroke-width="4"{class}/>"##),
        false => {
            writeln!(out, r##"" fill="#{fill:x}" stroke="#{:x}"{class}/>"##, mix(fill, BLACK, edge))
        }
    };
    for [x, y, _] in facet.corners.into_iter().filter(|_| is_line) {
        let _ = writeln!(
            out,
            r##"<circle cx="{x:.1}" cy="{y:.1}" r="2.5" fill="#{:x}"/>"##,
            mix(fill, BLACK, edge)
        );
    }
}

fn mix(from: Color, to: Color, share: f64) -> Color {
    let blend = |a: u8, b: u8| (f64::from(a) * (1.0 - share) + f64::from(b) * share).round() as u8;
    Color { r: blend(from.r, to.r), g: blend(from.g, to.g), b: blend(from.b, to.b) }
}

/// Beyond the palette, hues step by the golden angle, which keeps those of close numbers apart.
fn part_color(part: usize, parts: usize) -> Color {
    if parts <= TABLEAU10.len() {
        return TABLEAU10[part % TABLEAU10.len()];
    }
    let hue = SINEBOW.eval_continuous((0.6 + part as f64 * 0.381_966).fract());
    let (tone, share) = [(GRAY, 0.3), (WHITE, 0.25), (BLACK, 0.15)][part % 3];
    mix(mix(hue, GRAY, 0.25), tone, share)
}

fn value_color(value: f64, range: Option<[f64; 2]>) -> Color {
    match range.filter(|_| value.is_finite()).map(|range| range.map(|end| end / 2.0)) {
        None => GRAY,
        // Differences of rounding would make a constant field look like noise.
        Some([low, high]) if high - low <= 1e-12 * high.abs() => VIRIDIS.eval_continuous(0.5),
        Some([low, high]) => VIRIDIS.eval_continuous((value / 2.0 - low) / (high - low)),
    }
}

#[derive(Default)]
struct Legend {
    text: String,
    rows: f64,
}

impl Legend {
    fn new(scene: &Scene, parts: usize, caption: Option<&str>) -> Self {
        let mut legend = Self::default();
        let any = |test: fn(&Facet) -> bool| scene.facets.iter().any(|(facet, _)| test(facet));
        if let Some(caption) = caption {
            legend.line(0.0, &escape(caption));
            scene.range.into_iter().for_each(|range| legend.bar(range));
            if any(|facet| !facet.value.is_finite()) {
                legend.swatch(GRAY, "no value");
            }
        } else {
            for part in 0..parts.min(MOST_LISTED_PARTS) {
                legend.swatch(part_color(part, parts), &format!("part {part}"));
            }
            if parts > MOST_LISTED_PARTS {
                legend.line(0.0, &format!("and {} more", parts - MOST_LISTED_PARTS));
            }
        }
        if any(|facet| facet.ghost) {
            legend.rows += 0.5;
            legend.swatch(mix(part_color(0, parts), WHITE, PALE), "pale: ghost");
        }
        legend
    }

    fn line(&mut self, x: f64, text: &str) {
        let _ =
            writeln!(self.text, r#"<text x="{x}" y="{}">{text}</text>"#, self.rows * ROW + 13.0);
        self.rows += 1.0;
    }

    fn patch(&mut self, y: f64, height: f64, color: Color) {
        let _ = writeln!(
            self.text,
            r##"<rect y="{y}" width="16" height="{height}" fill="#{color:x}"/>"##
        );
    }

    fn swatch(&mut self, color: Color, text: &str) {
        self.patch(self.rows * ROW, 16.0, color);
        self.line(24.0, text);
    }

    /// The scale of colors, with the highest value on top.
    fn bar(&mut self, range @ [low, high]: [f64; 2]) {
        let value = |share: f64| high * (1.0 - share) + low * share;
        let (top, steps) = (self.rows + 0.25, BAR_ROWS * 4);
        for step in 0..=steps {
            let color = value_color(value(step as f64 / steps as f64), Some(range));
            self.patch((top + step as f64 / 4.0) * ROW + 5.0, ROW / 4.0 + 1.0, color);
        }
        for tick in 0..=4 {
            self.rows = top + (tick * BAR_ROWS / 4) as f64;
            self.line(24.0, &label(value(tick as f64 / 4.0)));
        }
    }
}

/// To four significant digits.
fn label(value: f64) -> String {
    let rounded: f64 = format!("{value:.3e}").parse().unwrap_or(value);
    match rounded.abs() {
        0.0 | 1e-3..1e6 => rounded.to_string(),
        _ => format!("{rounded:e}"),
    }
}
