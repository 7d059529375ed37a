//! The releases that mend published bugs, and correct crates.

#[path = "../correct/crossbeam.rs"]
mod crossbeam;
#[cfg(feature = "all")]
#[path = "../bugs/moka.rs"]
mod moka;
#[cfg(feature = "all")]
#[path = "../correct/others.rs"]
mod others;
#[cfg(feature = "all")]
#[path = "../bugs/parking_lot.rs"]
mod parking_lot;
#[cfg(feature = "all")]
#[path = "../bugs/scc.rs"]
mod scc;
#[path = "../score.rs"]
mod score;
#[path = "../bugs/spin.rs"]
mod spin;
#[path = "../correct/standard.rs"]
mod standard;
#[cfg(feature = "all")]
#[path = "../bugs/thingbuf_spin.rs"]
mod thingbuf_spin;
#[cfg(feature = "all")]
#[path = "../bugs/tokio.rs"]
mod tokio;
#[cfg(feature = "all")]
#[path = "../correct/whole_apis.rs"]
mod whole_apis;
