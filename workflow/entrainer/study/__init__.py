"""A study: its keys, its files and its layout on disk. Nothing here imports numpy."""
