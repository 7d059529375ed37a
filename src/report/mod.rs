//! Verdicts for people: terminal text and an HTML page.
