//! Ordinary tests on async runtimes and thread pools, each beside its mended form if it has a bug.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::SeqCst};
use std::time::{Duration, Instant};

use rayon::prelude::*;
use tokio::sync::{Notify, oneshot};
use tokio::time::{sleep, timeout};

/// `notify_waiters` wakes only those that already wait, so a waiter must listen before it looks.
async fn wait_for_flag(listens_first: bool) {
    let gate = Arc::new((AtomicBool::new(false), Notify::new()));
    let shared = gate.clone();
    let waiter = tokio::spawn(async move {
        let early = listens_first.then(|| shared.1.notified());
        if !shared.0.load(SeqCst) {
            early.unwrap_or_else(|| shared.1.notified()).await;
        }
    });
    let opener = tokio::spawn(async move {
        gate.0.store(true, SeqCst);
        gate.1.notify_waiters();
    });
    opener.await.unwrap();
    waiter.await.unwrap();
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn lost_wake_up() {
    wait_for_flag(false).await;
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn kept_wake_up() {
    wait_for_flag(true).await;
}

/// A send that succeeds just as the receiver gives up is lost, unless the receiver closes and looks again.
async fn send_or_time_out(looks_again: bool) {
    let (sender, mut receiver) = oneshot::channel();
    let sending = tokio::spawn(async move {
        sleep(Duration::from_secs(5)).await;
        sender.send(7).is_ok()
    });
    let mut received = timeout(Duration::from_secs(5), &mut receiver).await.is_ok();
    if looks_again && !received {
        receiver.close();
        received = receiver.try_recv().is_ok();
    }
    drop(receiver);
    assert_eq!(sending.await.unwrap(), received);
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn lost_send() {
    send_or_time_out(false).await;
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn kept_send() {
    send_or_time_out(true).await;
}

#[tokio::test]
async fn timers_and_blocking_work() {
    let started = Instant::now();
    let blocking = tokio::task::spawn_blocking(|| std::thread::sleep(Duration::from_secs(30)));
    assert!(timeout(Duration::from_secs(60), sleep(Duration::from_secs(61))).await.is_err());
    blocking.await.unwrap();
    assert_eq!(started.elapsed().as_secs(), 60);
}

#[test]
fn rayon_sum() {
    assert_eq!((1..=20_u64).into_par_iter().sum::<u64>(), 210);
}

#[test]
fn rayon_lost_update() {
    let count = AtomicU64::new(0);
    let increment = || count.store(count.load(SeqCst) + 1, SeqCst);
    rayon::join(increment, increment);
    assert_eq!(count.into_inner(), 2);
}

#[test]
fn futures_pool() {
    let (sender, receiver) = futures::channel::oneshot::channel();
    let pool = futures::executor::ThreadPool::new().unwrap();
    pool.spawn_ok(async move { sender.send(7).unwrap() });
    assert_eq!(futures::executor::block_on(receiver), Ok(7));
}
