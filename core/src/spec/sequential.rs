//! A plain sequential type as a specification.

use super::{Data, Keys, Spec};

/// The specification of a plain value, the *model*, and the function that applies an operation to it.
///
/// ```
/// use histcheck::History;
/// use histcheck::spec::Sequential;
///
/// #[derive(Clone, Debug, PartialEq, Eq, Hash)]
/// struct Total(u32);
///
/// impl Total {
///     fn apply(&mut self, amount: &u32) -> u32 {
///         self.0 += amount;
///         self.0
///     }
/// }
///
/// let mut history = History::new();
/// history.invoke("a", 1)?.call("b", 2, 2_u32)?.ret("a", 3_u32)?;
/// history.assert_holds(&Sequential::new(Total(0), Total::apply));
/// # Ok::<(), histcheck::Malformed>(())
/// ```
#[derive(Clone, Debug)]
pub struct Sequential<M, Op, Ret> {
    initial: M,
    apply: fn(&mut M, &Op) -> Ret,
    keys: fn(&Op) -> Keys,
    is_read_only: fn(&Op, &Ret) -> bool,
    revision: fn(&Op, &Ret) -> Option<u64>,
}

impl<M, Op, Ret> Sequential<M, Op, Ret> {
    /// The model starts as `initial`. `apply` must act the same each time.
    pub fn new(initial: M, apply: fn(&mut M, &Op) -> Ret) -> Self {
        Self {
            initial,
            apply,
            keys: |_| Keys::all(),
            is_read_only: |_, _| false,
            revision: |_, _| None,
        }
    }

    /// Gives the hint [`Spec::keys`].
    #[must_use]
    pub fn with_keys(self, keys: fn(&Op) -> Keys) -> Self {
        Self { keys, ..self }
    }

    /// Gives the hint [`Spec::is_read_only`].
    #[must_use]
    pub fn with_read_only(self, is_read_only: fn(&Op, &Ret) -> bool) -> Self {
        Self { is_read_only, ..self }
    }

    /// Gives the hint [`Spec::revision`].
    #[must_use]
    pub fn with_revisions(self, revision: fn(&Op, &Ret) -> Option<u64>) -> Self {
        Self { revision, ..self }
    }
}

impl<M: Data, Op: Data, Ret: Data> Spec for Sequential<M, Op, Ret> {
    type Op = Op;
    type Ret = Ret;
    type State = M;

    fn init(&self) -> M {
        self.initial.clone()
    }

    fn step(&self, mut model: M, op: &Op) -> impl IntoIterator<Item = (Ret, M)> {
        [((self.apply)(&mut model, op), model)]
    }

    fn keys(&self, op: &Op) -> Keys {
        (self.keys)(op)
    }

    fn is_read_only(&self, op: &Op, result: &Ret) -> bool {
        (self.is_read_only)(op, result)
    }

    fn revision(&self, op: &Op, result: &Ret) -> Option<u64> {
        (self.revision)(op, result)
    }
}
