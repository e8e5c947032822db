"""The standard and the iterative BLUE. Arrays and names only: no files and no printing."""
