//! A subject with all its types hidden, which is what the runners take.

use std::any::Any;
use std::sync::Arc;

use crossbeam_utils::CachePadded;
use histcheck_core::Spec;

use super::{Operation, Subject};
use crate::any::{AnyData, AnySpec, map_outcome};

pub(crate) type Erased = Subject<AnySpec, AnyHandle>;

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
    pub(crate) fn erased(&self) -> Erased {
        let [maker, caller, judge] = [(); 3].map(|()| self.clone());
        let erase = |Operation { generate, role, only_on }: Operation<S::Op>| Operation {
            generate: Arc::new(move |draw| AnyData::new(generate(draw))),
            role,
            only_on,
        };
        Subject {
            spec: Arc::new(AnySpec::new(self.spec.clone())),
            operations: self.operations.iter().cloned().map(erase).collect(),
            make: Arc::new(move |threads| {
                maker.handles(threads).into_iter().map(AnyHandle::new).collect()
            }),
            callers: vec![Arc::new(move |handle, op: &AnyData| {
                Some(map_outcome(caller.try_call(handle.get(), op.get())?, AnyData::new))
            })],
            empty: self.empty.iter().cloned().map(AnyData::new).collect(),
            invariant: Some(Arc::new(move |handle| judge.invariant_holds(handle.get()))),
            traits: self.traits.clone(),
        }
    }
}
