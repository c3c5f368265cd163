//! Documents as people publish them, and overlays.
