"""Files that later releases must still open: results and checkpoints."""
