//! Releases that cannot share a build with those of the other two packages.

#[path = "../bugs/async_lock.rs"]
mod async_lock;
#[path = "../bugs/chase_lev.rs"]
mod chase_lev;
#[path = "../bugs/deque.rs"]
mod deque;
#[path = "../bugs/parking_lot.rs"]
mod parking_lot;
#[path = "../score.rs"]
mod score;
#[path = "../bugs/thingbuf_spin.rs"]
mod thingbuf_spin;
