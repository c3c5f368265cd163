//! What generated models read and write.
