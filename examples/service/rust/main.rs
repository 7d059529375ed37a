//! The Rust test of the guide to services, with its bug and without.

mod model;
mod service;

use std::time::Duration;

use histcheck::Recorder;
use histcheck::spec::Sequential;
use model::{Op, Store};
use service::{Reads, Service};
use tokio::task::JoinSet;
use tokio::time::timeout;

async fn check(service: Service) {
    let (recorder, mut clients) = (Recorder::new(), JoinSet::new());
    for client in 0..5 {
        let (recorder, service) = (recorder.clone(), service.clone());
        clients.spawn(async move {
            for (turn, key) in (0..200).zip(('a'..='c').cycle()) {
                let is_put = (client + turn) % 2 == 0;
                let op =
                    if is_put { Op::Put(key, 1000 * client + turn) } else { Op::Range('a', 'c') };
                let call = recorder.invoke(client, op.clone());
                if let Ok(reply) = timeout(Duration::from_secs(1), service.call(op)).await {
                    call.ret(reply);
                }
            }
        });
    }
    clients.join_all().await;
    let model = Sequential::new(Store::default(), Store::apply).with_revisions(model::revision);
    recorder.history().assert_holds(&model);
}

#[tokio::test(start_paused = true)]
#[should_panic(expected = "it misses put(")]
async fn a_follower_gives_stale_ranges() {
    check(Service::start(Reads::Follower)).await;
}

#[tokio::test(start_paused = true)]
async fn the_leader_is_linearizable() {
    check(Service::start(Reads::Leader)).await;
}

#[test]
fn the_guide_quotes_the_examples() {
    let files = [
        include_str!("main.rs"),
        include_str!("model.rs"),
        include_str!("../python/model.py"),
        include_str!("../python/record.py"),
    ];
    let blocks = include_str!("../../../docs/guides/services.md").split("```").skip(1).step_by(2);
    let code = blocks.filter_map(|it| it.strip_prefix("rust\n").or(it.strip_prefix("python\n")));
    let quoted = code.map(|code| files.iter().any(|file| file.contains(code)));
    assert_eq!(Vec::from_iter(quoted), [true; 4]);
}
