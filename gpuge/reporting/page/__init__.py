"""report.html, of a job and of a sweep: one file that works offline."""
