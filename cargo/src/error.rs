//! Every error is a sentence for the user, and no more.

use std::error::Error;

pub type Fallible<T> = Result<T, Box<dyn Error>>;
