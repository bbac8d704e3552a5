//! What a Turtel script asks of the host.

use quintet_runtime::format::unset;
use quintet_runtime::{Host, Result, Style, Tag, Tags, Value};

use super::canvas::SharedCanvas;
use crate::ir::Service;

#[derive(Clone, Copy)]
pub(super) enum Request {
    ReadLine,
    Shell,
    /// This and those below take the canvas first.
    CreateCanvas,
    Draw,
    /// Ends the canvas, but keeps its picture to be saved.
    CloseCanvas,
    DiscardCanvas,
}

impl Service for Request {
    fn name(&self) -> &str {
        match self {
            Self::ReadLine => "read",
            Self::Shell => "srun",
            Self::CreateCanvas => "win_create",
            Self::Draw => "win_draw",
            Self::CloseCanvas | Self::DiscardCanvas => "win_delete",
        }
    }

    fn call(&self, host: &Host, arguments: &[Value]) -> Result<Value> {
        use Value::Int;
        let canvas = || SharedCanvas::of(&arguments[0]);
        match (self, arguments) {
            (Self::ReadLine, _) => return host.read_line().map(Value::Text),
            (Self::Shell, [command]) => {
                Style::Plain.with_text(command, |command| {
                    host.run_process(b"/bin/sh", &[b"-c", command])
                })??;
            }
            (Self::CreateCanvas, &[_, Int(width), Int(height)]) => {
                canvas().borrow_mut().create(width, height)?
            }
            (Self::Draw, &[_, Int(x), Int(y), Int(red), Int(green), Int(blue)]) => {
                canvas()
                    .borrow_mut()
                    .draw(x, y, [red as u8, green as u8, blue as u8])?;
            }
            (Self::CloseCanvas, _) => canvas().borrow_mut().close(),
            (Self::DiscardCanvas, _) => drop(canvas().take()),
            // A `num` that is no `Int` has not been set.
            (Self::Shell | Self::CreateCanvas | Self::Draw, _) => return Err(unset()),
        }
        Ok(Value::Nil)
    }

    fn result_tags(&self) -> Tags {
        Tags::of(if matches!(self, Self::ReadLine) {
            Tag::Text
        } else {
            Tag::Nil
        })
    }
}
