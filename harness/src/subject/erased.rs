//! A subject with its handle type hidden, so that the runners are compiled once for a specification
//! and not once for each object.

use std::any::Any;
use std::sync::Arc;

use crossbeam_utils::CachePadded;
use histcheck_core::Spec;

use super::Subject;

pub(crate) type Erased<S> = Subject<S, AnyHandle>;

/// Padded, so that two threads' handles share no cache line.
pub(crate) struct AnyHandle(Box<dyn Any + Send>);

impl AnyHandle {
    fn new<H: Send + 'static>(handle: H) -> Self {
        Self(Box::new(CachePadded::new(handle)))
    }

    fn get<H: 'static>(&mut self) -> &mut H {
        self.0.downcast_mut::<CachePadded<H>>().expect("a subject gets only its own handles")
    }
}

impl<S: Spec + Send + 'static, H: Send + 'static> Subject<S, H> {
    pub(crate) fn erased(&self) -> Erased<S> {
        let [maker, caller, judge] = [(); 3].map(|()| self.clone());
        Subject {
            spec: self.spec.clone(),
            operations: self.operations.clone(),
            make: Arc::new(move |threads| {
                maker.handles(threads).into_iter().map(AnyHandle::new).collect()
            }),
            callers: vec![Arc::new(move |handle, op| caller.try_call(handle.get(), op))],
            empty: self.empty.clone(),
            invariant: Some(Arc::new(move |handle| judge.invariant_holds(handle.get()))),
            traits: self.traits.clone(),
        }
    }
}
