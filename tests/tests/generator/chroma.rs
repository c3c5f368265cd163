//! A generated client against Chroma, a server that others wrote.
