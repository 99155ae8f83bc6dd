"""The engine for sites that can fill up, where the assignment is part of the solution."""
