//! Published bugs, on the releases that have them. Each of these tests fails.

#[cfg(feature = "all")]
#[path = "../bugs/deque.rs"]
mod deque;
#[path = "../bugs/heapless.rs"]
mod heapless;
#[cfg(feature = "all")]
#[path = "../bugs/moka.rs"]
mod moka;
#[cfg(feature = "all")]
#[path = "../bugs/scc.rs"]
mod scc;
#[path = "../score.rs"]
mod score;
#[path = "../bugs/skiplist.rs"]
mod skiplist;
#[path = "../bugs/spin.rs"]
mod spin;
#[path = "../bugs/thingbuf.rs"]
mod thingbuf;
#[cfg(feature = "all")]
#[path = "../bugs/thingbuf_skip.rs"]
mod thingbuf_skip;
#[cfg(feature = "all")]
#[path = "../bugs/tokio.rs"]
mod tokio;
