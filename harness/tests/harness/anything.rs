use histcheck_harness::Spec;

/// Allows any call, numbered by a `usize`, to return nothing. For tests of what is not a history.
#[derive(Clone)]
pub struct Anything;

impl Spec for Anything {
    type Op = usize;
    type Ret = ();
    type State = ();

    fn init(&self) {}

    fn step(&self, (): (), _: &usize) -> impl IntoIterator<Item = ((), ())> {
        [((), ())]
    }
}
