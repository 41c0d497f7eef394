//! No text and no damaged file makes a parser panic or hang.

use hopfold_model::{Error, Import, Model};
use proptest::{
    prelude::*,
    sample::{Index, select},
    test_runner::{Config, RngSeed},
};

const MAT: &[u8] = include_bytes!("uncompressed.mat");
const COMPRESSED: &[u8] = include_bytes!("compressed.mat");
const PLAIN: &str =
    "f(u) = u/(1 - exp(-u))\nh = a*x^2\nx' = f(y) - h\ndy/dt = max(x, 0) - y\na = 2\nx(0) = 1\ny in [0, inf]";
const ODE: &str =
    "par a=1,b=2\nf(u)=u^2\n!c=a*b\nu[1..3]'=f(u[j])-[j]*c\nx'=if(x<1)then(a)else(sum(1,3)of(i'))\ninit x=1\ndone";
const CODE: &str = "function dydt = fun_eval(t,kmrgd,par_a)\nh=par_a*kmrgd(1);\ndydt=[h-kmrgd(2);;\nkmrgd(1)^2;];";
const PASTED: &str =
    "\\frac{dx}{dt} &= k_{1}x\\sin^2 y \\\\\nC*y'' + y' = np.exp(x(t)) % a\nwhen x > 1: y = 0\na, b = 1, 2\n0 < x < 2";
const SBML: &str = include_str!("../../../tests/models/sbml/names.xml");
const PIECES: &str =
    "( ) [ ] { } = ' , ; .. - ^ * / # % \\ \n x j t 0 1e999 9999 é ² ₁ − ′ [j-9] %[1..2] shift( sum( par d/dt";

/// Whatever is accepted can also be compiled and differentiated.
fn settle(result: Result<Model, Error>) -> bool {
    match result {
        Ok(model) => {
            let field = model.field(&vec![1.0; model.parameters().len()], &[]);
            let mut evaluator = field.evaluator();
            evaluator.linearise(&vec![0.5; field.inputs()]);
            evaluator.rates().len() == model.states().len()
        }
        Err(error) => !error.to_string().is_empty(),
    }
}

fn edited(text: &str, edits: &[(Index, usize, &str)]) -> String {
    let mut letters: Vec<char> = text.chars().collect();
    for (place, cut, piece) in edits {
        let start = place.index(letters.len());
        letters.splice(start..(start + cut).min(letters.len()), piece.chars());
    }
    letters.into_iter().collect()
}

fn edits() -> impl Strategy<Value = Vec<(Index, usize, &'static str)>> {
    prop::collection::vec((any::<Index>(), 0..4usize, select(PIECES.split(' ').collect::<Vec<_>>())), 1..5)
}

fn from_mat(bytes: &[u8]) -> Result<Model, Error> {
    Import::from_matcont(Some(bytes), None).map(|import| import.model)
}

proptest! {
    #![proptest_config(Config { cases: 5000, rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..Config::default() })]

    #[test]
    fn edited_text(edits in edits()) {
        prop_assert!(settle(Model::parse(&edited(PLAIN, &edits))));
        prop_assert!(settle(Model::parse(&edited(PASTED, &edits))));
        prop_assert!(settle(Import::from_sbml(&edited(SBML, &edits)).map(|import| import.model)));
        prop_assert!(settle(Import::from_xpp(&edited(ODE, &edits)).map(|import| import.model)));
        prop_assert!(settle(Import::from_matcont(None, Some(&edited(CODE, &edits))).map(|import| import.model)));
    }

    #[test]
    fn any_text(text in ".{0,60}") {
        prop_assert!(settle(Model::parse(&text)));
        prop_assert!(settle(Import::from_xpp(&text).map(|import| import.model)));
    }

    #[test]
    fn altered_mat_files(file in select(vec![MAT, COMPRESSED]), changes in prop::collection::vec(any::<(Index, u8)>(), 1..4)) {
        let mut bytes = file.to_vec();
        changes.into_iter().for_each(|(place, byte)| *place.get_mut(&mut bytes) = byte);
        prop_assert!(settle(from_mat(&bytes)));
    }
}

#[test]
fn the_whole_files_are_read_and_every_truncation_is_refused() {
    assert!(
        Model::parse(PLAIN).is_ok() && Import::from_xpp(ODE).is_ok() && Import::from_matcont(None, Some(CODE)).is_ok()
    );
    for file in [MAT, COMPRESSED] {
        assert_eq!(from_mat(file).unwrap().states().len(), 2);
        assert!((0..file.len()).all(|length| from_mat(&file[..length]).is_err()));
    }
}
