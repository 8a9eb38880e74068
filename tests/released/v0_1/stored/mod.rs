//! Files that users have stored open whole, and give what they gave.

mod mappings;
mod models;
mod studies;
