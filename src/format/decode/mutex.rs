//! The mutex, as files spell it.

use super::parts::{Decode, Operations, Returned, fault, no_capacity};
use crate::format::Error;
use crate::spec::{Header, Mutex, MutexOp};

impl Decode for Mutex {
    const OPERATIONS: Operations<Self::Op> = &[
        (&["acquire", "lock"], |given| given.bare(MutexOp::Acquire)),
        (&["release", "unlock"], |given| given.bare(MutexOp::Release)),
    ];

    fn new(header: &Header) -> Result<Self, Error> {
        no_capacity(header)?;
        match &header.init {
            Some(init) if !init.is_null() => fault("a mutex starts free, and takes no init"),
            _ => Ok(Self::new()),
        }
    }

    fn result(&self, _: &Self::Op, returned: Returned<'_>) -> Result<(), Error> {
        returned.nothing()
    }
}
