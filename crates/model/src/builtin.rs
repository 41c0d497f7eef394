//! The built-in models: plain model files that go through the same parser as a user's.

const MODELS: [(&str, &str); 5] = [
    ("stage-cannibalism", include_str!("../models/stage-cannibalism.txt")),
    ("panic-sanctuary", include_str!("../models/panic-sanctuary.txt")),
    ("fear-refuge", include_str!("../models/fear-refuge.txt")),
    ("prey-cannibalism", include_str!("../models/prey-cannibalism.txt")),
    ("hunting-cooperation", include_str!("../models/hunting-cooperation.txt")),
];

/// The text of a built-in model, with its source and the meaning of each value in comments.
pub fn builtin(name: &str) -> Option<&'static str> {
    MODELS.iter().find(|model| model.0 == name).map(|model| model.1)
}

/// The names of the built-in models.
pub fn builtin_names() -> impl Iterator<Item = &'static str> {
    MODELS.iter().map(|model| model.0)
}
