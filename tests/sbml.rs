//! SBML. The reference states are libRoadRunner's.

use super::*;

fn model(body: &str) -> String {
    let math = body.replace("<m>", "<math xmlns='http://www.w3.org/1998/Math/MathML'>").replace("</m>", "</math>");
    let math = math.replace("<t/>", "<csymbol definitionURL='http://www.sbml.org/sbml/symbols/time'>t</csymbol>");
    format!(
        "<sbml xmlns='http://www.sbml.org/sbml/level3/version2/core' level='3' version='2'><model>\n{math}</model></sbml>"
    )
}

/// An amount of 6 that decays at the rate `t`, which is a parameter, in a volume of 2.
fn decay(more: &str) -> String {
    model(&format!(
        "<listOfCompartments><compartment id='V' size='2'/></listOfCompartments>
        <listOfSpecies><species id='s' name='Cyclin &lt;B&gt;' compartment='V' initialAmount='6'/></listOfSpecies>
        <listOfParameters><parameter id='t' value='0.5'/></listOfParameters>
        <listOfReactions><reaction id='r'><listOfReactants><speciesReference species='s'/></listOfReactants>
        <kineticLaw><m><apply><times/><ci>t</ci><ci>s</ci><ci>V</ci></apply></m></kineticLaw></reaction></listOfReactions>{more}"
    ))
}

#[test]
fn the_traps_reach_their_states_also_once_imported() {
    let reference: Value =
        serde_json::from_slice(&std::fs::read(project("tests/models/sbml/reference.json")).unwrap()).unwrap();
    for case in reference.as_object().unwrap().values() {
        for run in case["runs"].as_array().unwrap() {
            let desk = Desk::new();
            let file = project(&format!("tests/models/sbml/{}", case["file"].as_str().unwrap()));
            let mut session: Value = serde_json::from_str(&desk.call(0, &["import", &file])).unwrap();
            let values = run.get("parameters").cloned().unwrap_or(json!({}));
            session["runs"] = json!([{"id": "s", "type": "simulate", "time": [0, run["time"]], "parameters": values}]);
            desk.write("s.json", session.to_string());
            desk.line(0, "run s.json --no-plots --out out");
            for (name, value) in run["state"].as_object().unwrap() {
                let value = value.as_f64().unwrap();
                assert_close(&desk.points("END")[0]["state"][name], value, 1e-6 * (1.0 + value.abs()));
            }
        }
    }
}

#[test]
fn an_event_is_honoured_or_stops_the_trajectory_and_names_are_drawn() {
    let desk = Desk::new();
    let with_event = |delay: &str| {
        let dose = "<eventAssignment variable='s'><m><cn>1</cn></m></eventAssignment>";
        let trigger = "<trigger><m><apply><geq/><t/><cn>1</cn></apply></m></trigger>";
        let events = format!(
            "<listOfEvents><event>{trigger}{delay}<listOfEventAssignments>{dose}</listOfEventAssignments></event></listOfEvents>"
        );
        desk.write("a.xml", decay(&events));
        desk.line(0, "simulate a.xml --time 3 --out out");
        desk.points("END").remove(0)
    };
    assert_close(&with_event("")["state"]["s"], (-1f64).exp(), 1e-7);
    assert_mentions(&desk.read("out/simulate.svg"), &["Cyclin &lt;B&gt;"]);
    let stopped = with_event("<delay><m><cn>1</cn></m></delay>");
    assert_close(&stopped["values"]["t"], 1.0, 1e-9);
    assert_close(&stopped["state"]["s"], 3.0 * (-0.5f64).exp(), 1e-7);
}

#[test]
fn a_compartment_that_grows_by_a_rule_dilutes() {
    let desk = Desk::new();
    let rule = "<assignmentRule variable='V'><m><apply><plus/><cn>2</cn><t/></apply></m></assignmentRule>";
    desk.write("a.xml", decay(&format!("<listOfRules>{rule}</listOfRules>")));
    desk.line(0, "simulate a.xml --time 2 --no-plots --out out");
    assert_close(&desk.points("END")[0]["state"]["s"], 6.0 * (-1f64).exp() / 4.0, 1e-7);
}

#[test]
fn a_constant_delay_is_kept() {
    let desk = Desk::new();
    let delay = "<apply><csymbol definitionURL='http://www.sbml.org/sbml/symbols/delay'/><ci>s</ci><cn>1</cn></apply>";
    desk.write("a.xml", decay("").replace("<ci>s</ci>", delay));
    desk.line(0, "simulate a.xml --time 2 --no-plots --out out");
    // By the method of steps, s(2) = s(0) (1 - 2k + k^2/2).
    assert_close(&desk.points("END")[0]["state"]["s"], 3.0 * 0.125, 1e-7);
}

#[test]
fn what_cannot_be_honoured_is_refused_by_name() {
    let delay = "<apply><csymbol definitionURL='http://www.sbml.org/sbml/symbols/delay'/><ci>s</ci><ci>s</ci></apply>";
    let comp = "level='3' xmlns:c='http://www.sbml.org/sbml/level3/version1/comp/version1' c:required='true'";
    for (text, words) in [
        (decay("<listOfRules><algebraicRule/></listOfRules>"), "line 6: an algebraic rule"),
        (decay("").replace("id='r'", "id='r' fast='true'"), "fast reaction"),
        (decay("").replace("<ci>s</ci>", delay), "depends on"),
        (decay("").replace("level='3'", comp), "package `comp`"),
        (decay("").replace("<ci>s</ci>", "<ci>q</ci>"), "`q` is not defined"),
        (decay("").replace("id='s'", "id='s' boundaryCondition='true'"), "no states"),
        (format!("<!DOCTYPE a [<!ENTITY e SYSTEM 'secret.txt'>]>{}", decay("&e;")), "DOCTYPE"),
        (model(&"<a>".repeat(100_000)), "nested deeper than the limit"),
        ("<html/>".into(), "not an SBML model"),
    ] {
        let desk = Desk::new();
        desk.write("a.xml", text);
        assert_mentions(&desk.line(2, "import a.xml"), &[words]);
    }
}
