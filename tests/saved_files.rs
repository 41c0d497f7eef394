//! However a file was saved or pasted, it gives the clean file's result.

use super::*;

fn ways_to_save(text: &str) -> Vec<Vec<u8>> {
    let marked = format!("\u{feff}{text}");
    vec![
        text.into(),
        marked.clone().into(),
        text.replace('\n', "\r\n").into(),
        text.replace('\n', "\r").into(),
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        text.chars().map(|letter| u8::try_from(letter).unwrap()).collect(),
        text.replace(" - ", "\u{a0}− ")
            .replace("^2", "²")
            .replace("*x", "·x")
            .replace("*y", "×y")
            .replace('\'', "′")
            .into(),
    ]
}

#[test]
fn every_format_survives_every_way_of_saving() {
    let session = r#"{ // Bruxelles, côté sud
        "model": {"equations": ["x' = A - (B + 1)*x + x^2*y", "y' = B*x - x^2*y",]},
        "parameters": {"A": "2", /* quoted */ "B": 3,},
        "runs": [{"id": "eq", "type": "equilibrium", "vary": {"B": [1, 8]}}],
    }"#;
    let plain = "# côté\nx' = A - (B + 1)*x + x^2*y\ny' = B*x - x^2*y\nA = 2\nB = 3\n";
    let ode = "# côté\nx' = A - (B + 1)*x + x^2*y\ny' = B*x - x^2*y\npar A=2,B=3\ndone\n";
    let diagram = |name| format!("diagram {name} --vary B=1:8 --no-cycles");
    for (name, text, command) in [
        ("s.json", session, "run s.json".to_owned()),
        ("m.txt", plain, diagram("m.txt")),
        ("m.ode", ode, diagram("m.ode")),
    ] {
        for bytes in ways_to_save(text) {
            let desk = Desk::new();
            desk.write(name, bytes);
            desk.line(0, &format!("{command} --out out --no-plots"));
            assert_close(&desk.points("H")[0]["parameters"]["B"], 5.0, 1e-10);
        }
    }
}

#[test]
fn a_subscript_is_part_of_its_name() {
    let desk = Desk::new();
    desk.write("m.txt", "x₁' = μ − k₂·x1³\nk2 = 2\nμ = 16");
    desk.line(0, "equilibria m.txt --out out --no-plots");
    assert_close(&desk.points("EQ")[0]["state"]["x1"], 2.0, 1e-12);
}
