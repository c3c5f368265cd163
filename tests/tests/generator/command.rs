//! The `astra-codegen` command and its settings.
