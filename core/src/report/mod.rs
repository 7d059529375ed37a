//! Showing verdicts and explanations: as text for a terminal, and as a self-contained web page.

mod page;
mod terminal;
pub(crate) mod text;

pub use page::Page;
pub use terminal::Terminal;
