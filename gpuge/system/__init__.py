"""What the operating system allows and offers: memory, address space, a terminal, and the package's own files."""
