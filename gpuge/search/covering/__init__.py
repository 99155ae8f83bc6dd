"""Set cover: the engine for the p-center and set covering forms, and a feasible start under a limit on distance."""
