//! What each release promised, held against the current code. README.md in this folder has the rule for editing.

mod v0_1;
