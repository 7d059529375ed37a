//! The same tests, on the releases that mend those bugs.

#[path = "../plain/crossbeam_channel.rs"]
mod crossbeam_channel;
#[path = "../plain/event_listener.rs"]
mod event_listener;
#[path = "../plain/parking_lot.rs"]
mod parking_lot;
#[path = "../plain/thread_local.rs"]
mod thread_local;
#[path = "../plain/tokio.rs"]
mod tokio;
