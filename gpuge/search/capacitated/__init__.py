"""The default search where sites can fill up, so that the assignment is part of the answer."""
