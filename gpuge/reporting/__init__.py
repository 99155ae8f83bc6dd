"""A `Result` to JSON, tables and pictures."""
