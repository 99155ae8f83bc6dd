"""Writes report.html for a job or a sweep, as one file that works offline."""
