//! A user's own operation types.

use std::collections::BTreeMap;
use std::marker::PhantomData;

use histcheck::format::{Reader, write_native};
use histcheck::spec::Data;
use histcheck::{History, Spec};
use serde::Deserialize;
use serde::de::DeserializeOwned;

/// A specification that only lends its types to the writer.
struct Typed<Op, Ret>(PhantomData<(Op, Ret)>);

impl<Op: Data, Ret: Data> Spec for Typed<Op, Ret> {
    type Op = Op;
    type Ret = Ret;
    type State = ();

    fn init(&self) {}

    fn step(&self, (): (), _: &Op) -> impl IntoIterator<Item = (Ret, ())> {
        None
    }
}

#[track_caller]
fn assert_read_back<Op: Data + DeserializeOwned, Ret: Data + DeserializeOwned>(
    op: Op,
    result: Ret,
) {
    let mut history = History::<Op, Ret>::new();
    history.call(1, op, result).unwrap();
    let mut text = Vec::new();
    write_native(&Typed(PhantomData), &history, &mut text).unwrap();
    let read: History<Op, Ret> = Reader::new().read(&text[..]).unwrap().deserialize().unwrap();
    assert_eq!(read.calls(), history.calls());
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Deserialize)]
struct Id(u8);

#[derive(Clone, Debug, PartialEq, Eq, Hash, Deserialize)]
struct Point {
    x: i8,
    label: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Deserialize)]
struct Marker;

#[derive(Clone, Debug, PartialEq, Eq, Hash, Deserialize)]
enum Op {
    Clear,
    PushFront(u8),
    Put(String, Vec<u8>),
    Move { to: Point, id: Id },
    Cas(String, u8, u8),
    Get(String),
    Load(BTreeMap<u8, (char, u128)>),
}

#[test]
fn what_the_default_description_writes_is_read_back() {
    let point = Point { x: -1, label: Some("ж \"".into()) };
    assert_read_back(Op::Clear, ());
    assert_read_back(Op::PushFront(1), None::<u8>);
    assert_read_back(Op::Put("k".into(), vec![1]), Ok::<(), Marker>(()));
    assert_read_back(Op::Move { to: point.clone(), id: Id(2) }, Err::<(), Marker>(Marker));
    assert_read_back(Op::Load(BTreeMap::new()), Op::Clear);
    assert_read_back(Op::Load([(1, ('c', u128::MAX))].into()), vec![Id(1)]);
    assert_read_back((), 5_u64);
    assert_read_back((1_u8, true), point.clone());
    assert_read_back(point, Id(3));
    assert_read_back(Id(4), String::from("None"));
    assert_read_back(Marker, Some(Op::Get("k".into())));
}

#[test]
fn a_key_comes_before_the_value_and_a_slip_is_placed_and_mended() {
    let edn = "{:type :invoke :process 0 :f :put :key :k :value [1]}
               {:type :invoke :process 1 :f :cas :key :k :value [1 2]}
               {:type :invoke :process 2 :f :get :key :k :value nil}
               {:type :invoke :process 3 :f :push-front :value 3}";
    let read = |text: &str| Reader::new().read(text.as_bytes()).unwrap().deserialize::<Op, ()>();
    let ops: Vec<Op> = read(edn).unwrap().calls().iter().map(|call| call.op().clone()).collect();
    let k = || String::from("k");
    assert_eq!(ops, [Op::Put(k(), vec![1]), Op::Cas(k(), 1, 2), Op::Get(k()), Op::PushFront(3)]);

    let slip = read(&edn.replace("front", "fornt")).unwrap_err();
    assert!(slip.to_string().contains("did you mean PushFront?"), "{slip}");
    assert_eq!(read(&edn.replace(":value 3", ":value 300")).unwrap_err().line(), Some(4));
}
