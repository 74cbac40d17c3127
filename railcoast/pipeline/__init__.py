"""The railway logic: frames and arrays in, frames out."""
