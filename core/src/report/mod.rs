//! Showing verdicts and explanations: as text for a terminal, and as a self-contained web page.

mod page;
pub(crate) mod save;
mod terminal;
pub(crate) mod text;
pub(crate) mod unknown;

pub use page::Page;
pub use terminal::Terminal;
