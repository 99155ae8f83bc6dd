"""Opens any table, from a file or a data frame, as named columns. Importing a module here loads PyArrow."""
