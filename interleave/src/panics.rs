//! Catches the object's panics, and notes those of the threads that it spawns. A search may
//! repeat one many times, so they are not printed.

use std::any::Any;
use std::cell::{Cell, RefCell};
use std::panic::{self, AssertUnwindSafe};
use std::sync::{Mutex, Once};

use histcheck_runtime::note_panic;

use crate::Finding;
use crate::lock;
use crate::trace::Source;

thread_local! {
    static IS_CATCHING: Cell<bool> = const { Cell::new(false) };
    static PLACE: RefCell<Option<Source>> = const { RefCell::new(None) };
}

pub(crate) fn install_hook() {
    static INSTALLED: Once = Once::new();
    INSTALLED.call_once(|| {
        let previous = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            if IS_CATCHING.get() {
                PLACE.set(info.location().map(Source::from));
            } else if !note_panic(&|| with_place(info.payload(), info.location().map(Source::from)))
            {
                previous(info);
            }
        }));
    });
}

/// Does `work`. If that panics and `finding` is empty, it gets the message, with the place.
pub fn catch_into<V>(finding: &Mutex<Option<Finding<V>>>, work: impl FnOnce()) {
    IS_CATCHING.set(true);
    let result = panic::catch_unwind(AssertUnwindSafe(work));
    IS_CATCHING.set(false);
    if let Err(payload) = result {
        lock(finding).get_or_insert(Finding::Panic(with_place(&*payload, PLACE.take())));
    }
}

pub fn message(payload: &(dyn Any + Send)) -> String {
    let text = payload.downcast_ref::<String>().map(String::as_str);
    text.or_else(|| payload.downcast_ref().copied()).unwrap_or("(no message)").into()
}

fn with_place(payload: &(dyn Any + Send), place: Option<Source>) -> String {
    message(payload) + &place.map_or(String::new(), |place| format!(", at {place}"))
}
