"""Tables with a row for each demand point or site."""
