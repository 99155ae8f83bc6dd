"""What a map of a solution shows, for the page and for `Result.plot`."""
