//! Runs concurrent objects under a most general client, and checks what they did.
