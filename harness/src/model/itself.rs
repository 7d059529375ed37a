//! The object itself, run on one thread, as the model.
//!
//! An object can be neither cloned nor compared. So a state is the calls that led to it, and a step
//! makes them again on a fresh object. No two orders of calls then share a state, which makes long
//! histories slow to check. The idea is from Koval et al., "Lincheck: A Practical Framework for
//! Testing Concurrent Data Structures on JVM", 2023.

use std::fmt::{self, Debug};
use std::hash::{Hash, Hasher};
use std::sync::{Arc, Mutex};

use histcheck_interleave::lock;

use super::{Answer, Call, Model, Returnable};
use crate::{Draw, SharedSubject, Subject};

/// The model of [`Subject::without_spec`]: the calls that have been made so far.
pub struct Itself<O> {
    past: Past<O>,
    workshop: Arc<Workshop<O>>,
}

type Past<O> = Vec<Arc<Made<O>>>;

/// A call, and how to make it again.
struct Made<O> {
    call: Call,
    redo: Arc<Redo<O>>,
}

type Redo<O> = dyn Fn(&O, &Call) -> Answer + Send + Sync;

struct Workshop<O> {
    make: Arc<dyn Fn() -> O + Send + Sync>,
    /// The object of the last step, and its past. The next step mostly goes on from there.
    last: Mutex<Option<(O, Past<O>)>>,
}

impl<O> Itself<O> {
    fn step(&mut self, made: Made<O>) -> Answer {
        let last = lock(&self.workshop.last).take();
        let usable = last.filter(|(_, past)| self.past.starts_with(past));
        let (object, past) = usable.unwrap_or_else(|| ((self.workshop.make)(), Vec::new()));
        for earlier in &self.past[past.len()..] {
            (earlier.redo)(&object, &earlier.call);
        }
        let answer = (made.redo)(&object, &made.call);
        self.past.push(Arc::new(made));
        *lock(&self.workshop.last) = Some((object, self.past.clone()));
        answer
    }
}

impl<O: Send + Sync + 'static> Subject<Model<Itself<O>>, Arc<O>> {
    /// An object with no specification: whatever it does on one thread is taken to be right. Add
    /// its operations with [`method`](SharedSubject::method).
    ///
    /// That finds what only concurrency breaks. No operation may block, and each must act the same
    /// whenever it follows the same calls.
    ///
    /// ```no_run
    /// use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
    /// use histcheck_harness::{Draw, Subject};
    ///
    /// Subject::without_spec(AtomicU64::default)
    ///     .method("raise", Draw::value, |high, score| high.fetch_max(score, SeqCst))
    ///     .method("reset", Draw::none, |high, ()| high.swap(0, SeqCst))
    ///     .assert_holds();
    /// ```
    pub fn without_spec(
        make: impl Fn() -> O + Send + Sync + 'static,
    ) -> SharedSubject<Model<Itself<O>>, O> {
        let make: Arc<dyn Fn() -> O + Send + Sync> = Arc::new(make);
        let workshop = Arc::new(Workshop { make: make.clone(), last: Mutex::new(None) });
        Subject::shared(Model::new(Itself { past: Vec::new(), workshop }), move || make())
    }
}

impl<O: Send + Sync + 'static> SharedSubject<Model<Itself<O>>, O> {
    /// Adds an operation: its name, how to draw its arguments, and what it does to the object.
    ///
    /// # Panics
    ///
    /// Panics if the subject has an operation of this name.
    #[track_caller]
    pub fn method<A: Debug + 'static, R: Returnable>(
        self,
        name: &'static str,
        draw: impl Fn(&mut Draw) -> A + Send + Sync + 'static,
        on_object: impl Fn(&O, A) -> R + Send + Sync + 'static,
    ) -> Self {
        let (draw, on_object) = (Arc::new(draw), Arc::new(on_object));
        let (draw_again, on_copy) = (draw.clone(), on_object.clone());
        let redo: Arc<Redo<O>> = Arc::new(move |object, call| {
            Answer::new(on_copy(object, Draw::play(&call.numbers, &*draw_again)))
        });
        let step = move |mut itself: Itself<O>, call: &Call, _: &dyn Fn() -> A| {
            vec![(itself.step(Made { call: call.clone(), redo: redo.clone() }), itself)]
        };
        Self(self.0.with_rule(
            name,
            move |source| draw(source),
            step,
            move |object, arguments| on_object(object, arguments),
        ))
    }
}

impl<O> PartialEq for Made<O> {
    fn eq(&self, other: &Self) -> bool {
        self.call == other.call
    }
}

impl<O> Eq for Made<O> {}

impl<O> Clone for Itself<O> {
    fn clone(&self) -> Self {
        Self { past: self.past.clone(), workshop: self.workshop.clone() }
    }
}

impl<O> PartialEq for Itself<O> {
    fn eq(&self, other: &Self) -> bool {
        self.past == other.past
    }
}

impl<O> Eq for Itself<O> {}

impl<O> Hash for Itself<O> {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.past.iter().for_each(|made| made.call.hash(hasher));
    }
}

/// Such as `after [insert(1, 2), clear]`, with the numbers that each call drew.
impl<O> Debug for Itself<O> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let calls = self.past.iter().map(|made| {
            let Call { name, numbers } = &made.call;
            let numbers = Vec::from_iter(numbers.iter().map(u64::to_string)).join(", ");
            if numbers.is_empty() { (*name).to_owned() } else { format!("{name}({numbers})") }
        });
        write!(f, "after [{}]", Vec::from_iter(calls).join(", "))
    }
}
