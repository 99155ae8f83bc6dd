"""An answer as a summary, tables, pictures and a page."""
