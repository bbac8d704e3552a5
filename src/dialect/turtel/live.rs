//! Shows the canvas in a window as it is drawn. The window keeps a picture of its own, which each
//! canvas instruction changes once the canvas has taken it.

use std::cell::RefCell;
use std::time::Duration;

use quintet_runtime::value::ForeignValue;
use quintet_runtime::{Fault, Host, Result, Tag, Tags, Value};

use crate::ir::{Constant, Service};
use crate::window::{self, Window};

/// How the program reaches the run's [`LiveView`]: it is its second extern.
pub(super) const VIEW: Constant = Constant::Extern(1);
/// Of a canvas with a longer side only every so many pixels are shown, since no screen would hold
/// it.
const MAX_SHOWN_SIDE: usize = 2048;

pub(super) struct LiveView {
    title: String,
    shown: RefCell<Option<Shown>>,
}

struct Shown {
    window: Window,
    /// Those of the canvas.
    sides: [usize; 2],
    /// One pixel in so many is shown, each way.
    stride: usize,
}

impl LiveView {
    pub fn new(title: &str) -> Self {
        Self {
            title: title.to_owned(),
            shown: RefCell::default(),
        }
    }

    /// A canvas of the same size keeps its window, so that an animation does not flicker.
    fn create(&self, host: &Host, sides: [usize; 2]) -> Result<()> {
        let mut shown = self.shown.borrow_mut();
        if let Some(same) = shown.as_ref().filter(|shown| shown.sides == sides) {
            same.window.paint(|pixels| pixels.fill(0));
            return Ok(());
        }
        *shown = None;
        let stride = sides[0].max(sides[1]).div_ceil(MAX_SHOWN_SIDE);
        let [width, height] = sides.map(|side| side.div_ceil(stride));
        let refusal = |reason| {
            Fault::error(format_args!(
                "{reason}; in place of --window, `--canvas FILE` saves the picture"
            ))
        };
        let window = Window::open(&self.title, width, height, &host.stop).map_err(refusal)?;
        *shown = Some(Shown {
            window,
            sides,
            stride,
        });
        Ok(())
    }

    fn draw(&self, x: i64, y: i64, color: [u8; 3]) {
        let Some(Shown {
            window,
            sides: [width, height],
            stride,
        }) = &*self.shown.borrow()
        else {
            return;
        };
        let shown_at = |place: i64, side: usize| {
            let place = usize::try_from(place).ok()?;
            (place < side && place % stride == 0).then_some(place / stride)
        };
        if let (Some(column), Some(row)) = (shown_at(x, *width), shown_at(y, *height)) {
            window.paint(|pixels| {
                pixels[row * width.div_ceil(*stride) + column] = window::pixel(color)
            });
        }
    }

    /// If the canvas is still there, waits for the stop that closing its window brings, or for any
    /// other.
    pub fn linger(&self, host: &Host) -> Result<()> {
        if self.shown.borrow().is_some() {
            host.pause(Duration::MAX)
        } else {
            Ok(())
        }
    }
}

/// No script can get hold of the view, so these are never shown.
impl ForeignValue for LiveView {
    fn identity(&self) -> usize {
        std::ptr::from_ref(self).addr()
    }

    fn type_name(&self) -> &'static str {
        "window"
    }

    fn display(&self) -> Result<Vec<u8>> {
        Ok(self.type_name().into())
    }
}

/// Its arguments are the view, and then those of the canvas instruction that has just succeeded.
#[derive(Clone, Copy)]
pub(super) enum Show {
    Create,
    Draw,
    Delete,
}

impl Service for Show {
    fn name(&self) -> &str {
        match self {
            Self::Create => "show_create",
            Self::Draw => "show_draw",
            Self::Delete => "show_delete",
        }
    }

    fn call(&self, host: &Host, arguments: &[Value]) -> Result<Value> {
        use Value::Int;
        let [Value::Foreign(view), fields @ ..] = arguments else {
            unreachable!("the view comes first")
        };
        let view: &LiveView = view.downcast().expect("the second extern is the view");
        match (self, fields) {
            (Self::Create, &[Int(width), Int(height)]) => {
                view.create(host, [width as usize, height as usize])?
            }
            (Self::Draw, &[Int(x), Int(y), Int(red), Int(green), Int(blue)]) => {
                view.draw(x, y, [red as u8, green as u8, blue as u8]);
            }
            (Self::Delete, _) => drop(view.shown.take()),
            (Self::Create | Self::Draw, _) => unreachable!("the canvas has taken these fields"),
        }
        Ok(Value::Nil)
    }

    fn result_tags(&self) -> Tags {
        Tag::Nil.into()
    }
}
