//! The fault of calling a value that is none of the program's functions.

use super::lua;
use crate::fault::excerpt;
use crate::{Fault, Style, Value};

/// `variable` is the name of the variable that holds the callee, if one does.
#[cold]
pub fn not_callable(style: Style, callee: &Value, variable: Option<&str>) -> Fault {
    let variable = variable.map_or(String::new(), |name| {
        format!(" (`{}`)", excerpt(name.as_bytes()))
    });
    Fault::error(match style {
        Style::Lua => match lua::type_name(callee) {
            "function" => {
                format!("attempt to call a Lua function{variable} as if it were the program's own")
            }
            other => format!("attempt to call a {other} value{variable}"),
        },
        Style::Plain | Style::Literal => format!(
            "expected a function, found {}{variable}",
            style.describe(callee)
        ),
    })
}
