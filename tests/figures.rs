//! Figures: their files, and what can be asked of them.

use super::*;

/// Circles of radius sqrt(alpha) around the origin.
const CIRCLES: &str = "x' = x*(alpha - x^2 - y^2) - w1*y\ny' = y*(alpha - x^2 - y^2) + w1*x\nw1 = 1";

fn circles(flags: &str) -> Desk {
    let desk = Desk::new();
    desk.write("m.txt", CIRCLES);
    desk.line(0, &format!("diagram m.txt --vary alpha=-1:1 --out out{flags}"));
    desk
}

/// The paths of the first group whose id starts so.
fn group<'a>(svg: &'a str, id: &str) -> Vec<&'a str> {
    let inner = svg.split_once(&format!("<g id=\"{id}")).unwrap_or_else(|| panic!("no group {id}")).1;
    inner.split_once("</g>").unwrap().0.lines().filter(|line| line.starts_with("<path")).collect()
}

/// The end of each step of a path, in shares of the first frame from its lower left corner.
fn shares(svg: &str, path: &str) -> Vec<[f64; 2]> {
    let ends = |path: &str| -> Vec<[f64; 2]> {
        let steps = path.split(" d=\"").nth(1).unwrap().split('"').next().unwrap().split(['M', 'L', 'C', 'Z']);
        let numbers = |step: &str| step.split_whitespace().map(|it| it.parse().unwrap()).collect::<Vec<f64>>();
        steps.filter_map(|step| numbers(step).last_chunk().copied()).collect()
    };
    let [[left, top], _, [right, bottom], ..] = ends(group(svg, "axes")[0])[..] else { panic!() };
    ends(path).iter().map(|[x, y]| [(x - left) / (right - left), (bottom - y) / (bottom - top)]).collect()
}

#[test]
fn each_format_has_the_width_that_is_asked_for() {
    let desk = circles(" --no-plots");
    desk.line(0, "plot out --only main --format pdf,png,svg --width 84mm --dpi 600 --out print");
    let [pdf, png] = ["pdf", "png"].map(|it| std::fs::read(desk.path(&format!("print/diagram.{it}"))).unwrap());
    assert_mentions(&String::from_utf8_lossy(&pdf), &["/MediaBox [0 0 238.11", "/FontFile2", "DejaVuSans-Oblique"]);
    let number_after = |tag: &[u8]| {
        let at = png.windows(4).position(|it| it == tag).unwrap() + 4;
        u32::from_be_bytes(png[at..at + 4].try_into().unwrap())
    };
    assert_eq!((number_after(b"IHDR"), number_after(b"pHYs")), (1984, 23622));
    let svg = desk.read("print/diagram.svg");
    assert_mentions(&svg, &["width=\"84mm\"", "italic\">α<", "H1"]);
    assert_eq!(group(&svg, "diagram-equilibrium-1-unstable-equilibrium").len(), 1);
    assert_mentions(&desk.read("print/diagram.txt"), &["w1 = 1"]);
    assert_mentions(&desk.line(2, "plot out --width 84"), &["width", "84mm"]);
}

#[test]
fn an_expression_is_drawn_on_equilibria_and_around_cycles() {
    let desk = circles("");
    desk.line(0, "plot out --y x+y+alpha*w1 --ylim -1:3 --out sum");
    let svg = desk.read("sum/diagram.svg");
    let values =
        |path: &str| shares(&svg, path).into_iter().map(|[x, y]| [2.0 * x - 1.0, 4.0 * y - 1.0]).collect::<Vec<_>>();
    assert!(
        values(group(&svg, "diagram-equilibrium-1-stable")[0]).iter().all(|[alpha, sum]| (sum - alpha).abs() < 1e-3)
    );
    let sides = group(&svg, "diagram-cycle-1-stable");
    assert_eq!(sides.len(), 2);
    assert!(sides.into_iter().flat_map(values).all(|[alpha, sum]| ((sum - alpha).powi(2) - 2.0 * alpha).abs() < 5e-3));
    assert_mentions(&desk.line(2, "plot out --y x+w2"), &["`w2`", "`w1`"]);
    assert_mentions(&circles(" --no-plots").line(2, "plot out --y x+y"), &["orbits"]);
}

#[test]
fn plot_draws_just_what_the_run_drew() {
    let desk = circles("");
    let run = json!({"id": "t", "type": "simulate", "time": [0, 40], "starts": [{"x": 2, "y": 0}], "basin": {"x": [-2, 2], "y": [-2, 2]}, "cells": 8});
    desk.write("s.json", json!({"model": {"equations": ["x' = y", "y' = x - x^3 - y"]}, "runs": [run]}).to_string());
    desk.line(0, "run s.json --out flow");
    for folder in ["out", "flow"] {
        desk.line(0, &format!("plot {folder} --out again"));
        for first in files_in(desk.path(folder), "svg") {
            let name = first.file_name().unwrap().to_str().unwrap();
            assert!(std::fs::read_to_string(&first).unwrap() == desk.read(&format!("again/{name}")), "{name}");
        }
    }
    assert!(desk.path("again/diagram-surface.svg").exists());
    assert_mentions(&desk.read("again/t-phase.svg"), &["′ = 0", "stable manifold", "unstable equilibrium"]);
    assert_eq!(group(&desk.read("again/t-basins.svg"), "stable-equilibrium").len(), 2);
    assert!(
        desk.read("again/t-basins.txt").contains("not proof") && !desk.read("again/t-basins.svg").contains("proof")
    );
}

#[test]
fn a_region_and_a_curve_of_one_name_are_both_in_the_legend() {
    let desk = Desk::new();
    let second = "u' = u*(b - u^2 - v^2) - 1.618*v\nv' = v*(b - u^2 - v^2) + 1.618*u";
    desk.write("m.txt", format!("{CIRCLES}\n{second}"));
    desk.line(0, "diagram m.txt --vary alpha=-1:1.1 --vary b=-1:1.2 --out out");
    assert_eq!(desk.read("out/diagram.svg").matches(">torus<").count(), 2);
}

#[test]
fn a_session_styles_its_figures_and_flags_win_over_it() {
    let (desk, mut session) = (Desk::new(), brusselator());
    session["figures"] = json!([{
        "name": "paper", "y": ["x", "y"], "ylim": [null, [0, 50]], "titles": {"B": "feed <$B$>"}, "labels": [],
        "colours": {"unstable equilibrium": "#123456"}, "legend": "none", "formats": ["svg"]
    }]);
    desk.write("s.json", session.to_string());
    desk.line(0, "run s.json --out out");
    let svg = desk.read("out/paper.svg");
    assert_mentions(&svg, &["feed &lt;", "#123456", ">50<"]);
    assert!(!svg.contains("H1") && !svg.contains(">stable") && !desk.path("out/eq.svg").exists());
    desk.line(0, "plot out --labels H --legend top-left --line-width equilibrium=1.4 --font-size 7 --out again");
    assert_mentions(&desk.read("again/paper.svg"), &["#123456\" stroke-width=\"2.3\"", "H1", ">stable"]);
    for (flag, word) in
        [("--colour cyle=red", "cyle"), ("--labels H7", "H7"), ("--branches e", "`e`"), ("--title C=c", "`C`")]
    {
        assert_mentions(&desk.line(2, &format!("plot out {flag}")), &[word]);
    }
    session["figures"][0]["run"] = json!("eg");
    desk.write("s.json", session.to_string());
    assert_mentions(&desk.line(2, "run s.json --out out"), &["figures[0]", "`eq`"]);
}

#[test]
fn shading_ends_on_its_curve_and_a_regime_keeps_its_colour() {
    let desk = Desk::new();
    desk.write("m.txt", "x' = A - (B + 1)*x + x^2*y\ny' = B*x - x^2*y");
    let fills = ["0:6", "2.1:4"].map(|range| {
        desk.line(0, &format!("diagram m.txt --vary A=1:2 --vary B={range} --out out"));
        group(&desk.read("out/diagram.svg"), "region-cycle")[0].split('"').nth(1).unwrap().to_owned()
    });
    assert_eq!(fills[0], fills[1]);
    let svg = desk.read("out/diagram.svg");
    let mut edge = shares(&svg, group(&svg, "region-cycle")[0]);
    edge.retain(|point| point.iter().all(|share| (0.02..0.98).contains(share)));
    // A cell of the raster is 5e-3 in B.
    assert!(edge.len() > 20 && edge.iter().all(|[x, y]| (1.0 + (1.0 + x).powi(2) - (2.1 + 1.9 * y)).abs() < 5e-4));
}

#[test]
fn a_section_of_a_torus_is_a_circle() {
    let desk = Desk::new();
    desk.write("m.txt", "x' = -y\ny' = x\nu' = -sqrt(2)*v\nv' = sqrt(2)*u\nx(0) = 1\ny(0) = 0\nu(0) = 1\nv(0) = 0");
    desk.line(0, "simulate m.txt --time 300 --out out --no-plots");
    desk.line(0, "plot out --section y=0 --x u --y v --xlim -2:2 --ylim -2:2");
    let svg = desk.read("out/simulate-section.svg");
    let dots = group(svg.split_once("id=\"points\"").unwrap().1, "group");
    let radius = |dot: &&str| shares(&svg, dot).iter().map(|[u, v]| 4.0 * (u - 0.5).hypot(v - 0.5) / 12.0).sum::<f64>();
    assert!(dots.len() == 38 && dots.iter().all(|dot| (radius(dot) - 1.0).abs() < 1e-3));
}

#[test]
fn a_sweep_in_two_parameters_has_a_map() {
    let (desk, mut session) = (Desk::new(), brusselator());
    session["model"]["equations"][0] = json!("x' = A*k - (B + 1)*x + x^2*y");
    session["parameters"]["k"] = json!(1);
    let sweep = json!({"id": "all", "type": "sweep", "repeat": "eq", "grid": {"A": [1, 2], "k": [1, 1.2, 9]}});
    session["runs"].as_array_mut().unwrap().push(sweep);
    desk.write("s.json", session.to_string());
    desk.line(0, "run s.json --out out");
    // With k = 9 the Hopf point is beyond the range.
    assert_eq!(group(&desk.read("out/all-map.svg"), "members").len(), 4);
}
