"""The searches that swap medians on neighbour lists, on the CPU: `memetic`, `tabu` and `swap`."""
