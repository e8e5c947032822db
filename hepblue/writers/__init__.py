"""Writers turn a result into a file. Each format is a module with `write(result, path)`."""
