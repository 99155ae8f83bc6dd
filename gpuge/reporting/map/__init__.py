"""What a map of an answer shows, for the page and for `Result.plot`."""
