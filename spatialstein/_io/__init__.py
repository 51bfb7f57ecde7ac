"""Reading and writing the files of analysts."""
