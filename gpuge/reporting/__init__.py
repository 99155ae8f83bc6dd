"""Presents a solution as a summary, tables, pictures and a page."""
