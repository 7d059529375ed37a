//! What histcheck's other crates need and no user does. None of it is stable.

use histcheck_text::Layout;
use histcheck_text::sheet::Sheet;

pub use crate::check::packed::{Packed, PackedAct, PackedKinds};
pub use crate::components::for_each_component;
pub use crate::deadline::{Deadline, Late, Nested, free};
pub use crate::explain::advice::advice;
pub use crate::history::parts::{CallParts, EditCall, EditHistory, HistoryParts, new_call};
pub use crate::history::{MAX_EVENTS, NEVER};
pub use crate::interner::{Interner, hashed_bytes};
pub use crate::memory::MaxMemory;
pub use crate::native::sources::{SourceTables, Tables};
pub use crate::native::writer::{EVENT_FIELDS, NativeWriter, VERSION};
pub use crate::report::save::save;
pub use crate::report::unknown::if_bounded;
use crate::report::{Page, Terminal};
pub use crate::spec::builtin::priority_queue::LEAST_FIRST;
pub use crate::spec::builtin::register::{CAS, READ, WRITE};
pub use crate::spec::builtin::set::READ_ALL;
pub use crate::spec::describe::Entries;
pub use crate::spec::family::{AnyState, Family};
pub use crate::spec::internals::Internals;
pub use crate::spec::items::Items;
pub use crate::spec::meaning::{Kept, Meaning};
pub use crate::spec::shape::Shape;
pub use crate::value::for_each_item_mut;
pub use crate::with_builtins;

/// The calls of a file, as those of a built-in specification.
pub mod decode {
    pub use crate::spec::decode::*;

    /// The accesses of a transaction.
    pub mod txn {
        pub use crate::spec::builtin::txn::*;
    }
}

/// Isolation levels.
pub mod isolation {
    pub use crate::isolation::{Anomalies, Level, Lowering, Unfit, Verdict, verify};
    pub use crate::levels::{Judge, Judged, confirm, strongest};
    use crate::report::Page;
    pub use crate::spec::shape::{Fate, SMALL, Transactions};

    /// A page that also has a tab for each of these levels.
    pub fn with_levels<'a, S: crate::Spec>(
        mut page: Page<'a, S>,
        levels: &'a [Judged],
    ) -> Page<'a, S> {
        page.levels = levels;
        levels.iter().filter_map(|it| it.explanation.as_ref()).fold(page, Page::explanation)
    }
}

/// How reports put calls and verdicts.
pub mod words {
    pub use crate::report::text::{confirmation, finding, label, thread_label, whereabouts};
    pub use crate::report::unknown::stuck_call;
}

/// Work on many CPUs, where the feature `parallel` is on.
pub mod parallel {
    pub use crate::parallel::*;
}

/// The width and the colours of a terminal.
pub fn layout_of(terminal: &Terminal) -> &Layout {
    &terminal.0
}

/// A page that also shows the steps of an execution.
pub fn with_sheet<'a, S: crate::Spec>(mut page: Page<'a, S>, steps: &'a Sheet) -> Page<'a, S> {
    page.sheet = Some(steps);
    page
}
