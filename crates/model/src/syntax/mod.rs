//! Lines of text to statements.

mod expression;
mod lexer;
mod statement;

pub(crate) use expression::Expr;
pub(crate) use lexer::number_length;
pub(crate) use statement::{Statement, parse_line};
