//! Why a history is violated: a small core, and a reason in words.
