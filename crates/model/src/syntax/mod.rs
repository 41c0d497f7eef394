//! Lines of text to statements, and back.

mod expression;
mod lexer;
mod print;
mod statement;

pub(crate) use expression::{Expr, NOW};
pub(crate) use lexer::{is_in_name, name, number_length};
pub(crate) use statement::{Line, Statement, add_argument, parse_expression, parse_line};
