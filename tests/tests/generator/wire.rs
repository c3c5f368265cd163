//! What generated clients and stubs put on the wire.
