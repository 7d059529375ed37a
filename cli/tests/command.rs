//! The commands, as a user calls them.

mod cargo;
mod explain;
mod files;
mod models;
mod objects;
mod readme;
