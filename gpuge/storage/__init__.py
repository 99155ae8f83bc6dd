"""Files that later releases must still open: results and checkpoints. Also saved costs, and the disk cache."""
