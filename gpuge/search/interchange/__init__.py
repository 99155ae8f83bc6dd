"""The engines that swap medians on neighbour lists, on the CPU. All but `tabu` and `swap` are guided by the bound."""
