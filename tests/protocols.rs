//! Time, noise, events and `aux` quantities, against closed forms.

use super::*;

/// The end of a trajectory of a model whose lines are separated by `|`.
fn end_of(desk: &Desk, file: &str, model: &str, time: f64) -> Value {
    desk.write(file, model.replace('|', "\n"));
    desk.line(0, &format!("simulate {file} --time {time} --no-plots --out out"));
    desk.points("END").remove(0)
}

fn last_row(desk: &Desk, file: &str) -> Value {
    let text = desk.read(file);
    let cells = |line: Option<&str>| line.unwrap().split(',').map(str::to_owned).collect::<Vec<_>>();
    let numbers = cells(text.lines().last()).into_iter().map(|cell| json!(cell.parse::<f64>().ok()));
    Value::Object(cells(text.lines().next()).into_iter().zip(numbers).collect())
}

#[test]
fn no_pulse_is_stepped_over() {
    let desk = Desk::new();
    let gained = |rate: &str| end_of(&desk, "a.txt", &format!("x' = {rate}|x(0) = 0"), 1000.0)["state"]["x"].clone();
    assert_close(&gained("heav(t - 700)*heav(700.001 - t)"), 1e-3, 1e-9);
    assert_close(&gained("if((t > 3)*(t < 5), 1, 0)"), 2.0, 1e-9);
    assert_close(&gained("heav(max(-t, 0))"), 1000.0, 1e-9);
    assert_close(&gained("(mod(t, 0.8) < 0.001)"), 1.25, 1e-7);
    assert_close(&gained("heav(sin(2*pi*t) - 0.99)"), 1e3 * 0.99f64.acos() / std::f64::consts::PI, 1e-5);
}

#[test]
fn the_attractor_is_that_after_a_stimulus_or_under_forcing() {
    let desk = Desk::new();
    assert_eq!(end_of(&desk, "a.txt", "x' = heav(t - 5) - x|x(0) = 0", 100.0)["values"]["attractor"], "equilibrium");
    let forced = end_of(&desk, "a.txt", "x' = sin(t) - x|x(0) = -0.5", 200.0);
    assert_close(&forced["state"]["x"], (200f64.sin() - 200f64.cos()) / 2.0, 1e-6);
    assert_close(&forced["values"]["period"], std::f64::consts::TAU, 1e-5);
    assert_eq!(end_of(&desk, "a.txt", "x' = t - x|x(0) = 0", 100.0)["values"]["attractor"], "undecided");
}

#[test]
fn a_time_with_a_value_is_a_parameter() {
    let desk = Desk::new();
    assert_close(&end_of(&desk, "a.txt", "x' = t|t = 3|x(0) = 0", 2.0)["state"]["x"], 6.0, 1e-9);
    desk.write("b.txt", "h = t^2\nx' = h + 1 - x");
    assert_mentions(&desk.remarks("equilibria b.txt --set t=3 --no-plots --out out"), &["line 1", "held at 3"]);
    assert_close(&desk.points("EQ")[0]["state"]["x"], 10.0, 1e-12);
}

#[test]
fn events_fire_where_they_should_and_may_set_off_others_or_stop() {
    let desk = Desk::new();
    // It takes ln 2 from each reset to the threshold.
    let neuron = "v' = 2 - v|n' = 0|v(0) = 0|n(0) = 0|when v > 1: v = 0, n = n + 1";
    let end = end_of(&desk, "a.txt", neuron, 100.0);
    assert_eq!(end["state"]["n"], 144.0);
    assert_close(&end["state"]["v"], 2.0 - 2.0 * (144.0 * 2f64.ln() - 100.0).exp(), 1e-5);
    assert_close(
        &end_of(&desk, "a.txt", &format!("{neuron}|when n >= 3: stop"), 100.0)["values"]["t"],
        3.0 * 2f64.ln(),
        1e-7,
    );
    assert!(desk.caveats().contains(&"ended-early".to_owned()));
    let endless = end_of(&desk, "a.txt", "x' = 1|x(0) = 0|k = 0|when x*(1 - k) > 1: k = 1|when k > 0.5: k = 0", 2.0);
    assert!(desk.caveats().contains(&"step-limit".to_owned()) && endless["values"]["t"].as_f64() < Some(1.1));
}

#[test]
fn a_protocol_is_left_out_of_a_diagram_and_a_session_keeps_it() {
    for name in ["step-stimulus", "function-of-time", "argument-named-t", "silent-noise", "timed-event"] {
        let desk = Desk::new();
        desk.write("a.ode", std::fs::read(project(&format!("tests/models/xpp/{name}.ode"))).unwrap());
        desk.line(0, "diagram a.ode --vary I=0:2 --no-cycles --no-plots --out first");
        desk.line(0, "run first/session.json --no-plots --out out");
        assert_eq!(
            desk.caveats().iter().filter(|kind| *kind == "held").count(),
            usize::from(name != "argument-named-t")
        );
        assert_eq!(desk.points("H").len(), 2);
        desk.points("H")
            .iter()
            .zip([0.3312813, 1.4187187])
            .for_each(|(point, at)| assert_close(&point["parameters"]["I"], at, 1e-7));
        desk.line(0, "simulate a.ode --time 1 --no-plots --out out");
        assert_close(&desk.points("END")[0]["state"]["v"], -1.521901, 1e-6);
    }
}

/// The values are XPPAUT 6.11's.
#[test]
fn odd_lines_are_read_as_xppaut_reads_them() {
    for (name, state, value, warning) in [
        ("three-dots", "x3", 0.1839397, ""),
        ("digit-names", "5ht", 1.896362, ""),
        ("stray-words", "x", 0.6321206, "declares nothing"),
        ("start-in-par", "x", -1.103638, "sets no start"),
        ("spaced-argument", "y", 3.0, "XPPAUT takes it for the global"),
    ] {
        let desk = Desk::new();
        desk.write("a.ode", std::fs::read(project(&format!("tests/models/xpp/{name}.ode"))).unwrap());
        assert_mentions(&desk.remarks("simulate a.ode --time 1 --no-plots --out first"), &[warning]);
        desk.line(0, "run first/session.json --no-plots --out out");
        assert_close(&desk.points("END")[0]["state"][state], value, 1e-6);
    }
    let desk = Desk::new();
    let end = end_of(&desk, "a.ode", "par p=1|u'=0|v'=0|w'=0|init u=1,v=2|global 1 t-1.005 {u=v;v=u;p=7;w=p}", 2.0);
    assert_eq!((&end["state"], &end["parameters"]["p"]), (&json!({"u": 2.0, "v": 2.0, "w": 1.0}), &json!(7.0)));
}

/// The values are XPPAUT 6.11's.
#[test]
fn tables_are_interpolated_and_stay_beside_the_model() {
    let desk = Desk::new();
    desk.write("f.tab", "3\n0\n2\n0\n1\n4\n");
    desk.write("s.tab", "s3\n0\n2\n0\n1\n4\n");
    let tables = "table f f.tab|table s s.tab|table g % 3 0 2 t^2|u'=1";
    for (place, line, step) in [(-1.0, -1.0, -1.0), (1.5, 2.5, 1.0), (3.0, 7.0, 7.0)] {
        end_of(&desk, "a.ode", &format!("{tables}|aux a=f({place})|aux b=g({place})|aux c.d=s({place})"), 1.0);
        let row = last_row(&desk, "out/simulate.csv");
        assert_eq!([&row["a"], &row["b"], &row["c_d"]], [line, line, step]);
    }
    desk.write("b.ode", "table f ../f.tab\nu'=f(u)");
    assert_mentions(&desk.line(2, "import b.ode"), &["line 1", "beside the model"]);
}

#[test]
fn a_helper_is_written_and_drawn_on_equilibria_and_cycles() {
    let desk = Desk::new();
    desk.write("a.txt", "r = x^2 + y^2\nx' = p*x - y - r*x\ny' = x + p*y - r*y\naux w = p + x*y");
    desk.line(0, "diagram a.txt --vary p=-1:4 --aux r --no-plots --out out");
    let cycle = last_row(&desk, "out/diagram-cycle-1.csv");
    [("r_min", 4.0), ("w_min", 2.0), ("w_max", 6.0)]
        .iter()
        .for_each(|(name, value)| assert_close(&cycle[name], *value, 1e-3));
    assert_eq!(last_row(&desk, "out/diagram-equilibrium-1.csv")["w"], 4.0);
    desk.line(0, "plot out --y w");
    assert_mentions(&desk.line(2, "equilibria a.txt --aux q"), &["`q` is not a helper"]);
}

#[test]
fn matcont_files_may_set_rates_one_by_one_and_hold_values() {
    let desk = Desk::new();
    for (name, first) in [("by_element", (-2f64).exp()), ("trailing_comma", 2.0)] {
        desk.call(
            0,
            &[
                "equilibria",
                &project(&format!("tests/models/xpp/{name}.m")),
                "--set",
                "a=2",
                "--no-plots",
                "--out",
                "out",
            ],
        );
        assert_close(&desk.points("EQ")[0]["state"]["x1"], first, 1e-12);
    }
    let session: Value = serde_json::from_str(&desk.call(0, &["import", &project("tests/models/Valued.mat")])).unwrap();
    assert_eq!((&session["parameters"], &session["state"]), (&json!({"a": -1.5, "b": 0}), &json!({"x": 0.25})));
}
