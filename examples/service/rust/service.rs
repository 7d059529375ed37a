//! A leader and a follower, behind a network that is slow, and loses one message in fifty.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use crate::model::{Op, Reply, Store};

/// Which replica answers a range.
#[derive(Clone, Copy, PartialEq)]
pub enum Reads {
    Follower,
    Leader,
}

#[derive(Clone)]
pub struct Service(Arc<Mutex<Replicas>>);

struct Replicas {
    reads: Reads,
    leader: Store,
    follower: Store,
    /// The puts that the follower has yet to get.
    backlog: Vec<Op>,
    network: fastrand::Rng,
}

impl Service {
    pub fn start(reads: Reads) -> Self {
        let (leader, follower, backlog) = Default::default();
        let network = fastrand::Rng::with_seed(1);
        Self(Arc::new(Mutex::new(Replicas { reads, leader, follower, backlog, network })))
    }

    pub async fn call(&self, op: Op) -> Reply {
        self.travel().await;
        let reply = self.0.lock().unwrap().serve(op);
        self.travel().await;
        reply
    }

    async fn travel(&self) {
        let luck = self.0.lock().unwrap().network.u64(..50);
        if luck == 0 {
            std::future::pending::<()>().await;
        }
        tokio::time::sleep(Duration::from_millis(luck)).await;
    }
}

impl Replicas {
    fn serve(&mut self, op: Op) -> Reply {
        match op {
            Op::Range(..) if self.reads == Reads::Follower => return self.follower.apply(&op),
            Op::Range(..) => {}
            Op::Put(..) => self.backlog.push(op.clone()),
        }
        if self.backlog.len() == 3 {
            self.backlog.drain(..).for_each(|put| _ = self.follower.apply(&put));
        }
        self.leader.apply(&op)
    }
}
