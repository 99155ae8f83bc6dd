"""Tables and arrays of costs."""
