//! What the released version generated is still generated.
