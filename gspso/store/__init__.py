"""What a run keeps on disk: its files, checkpoints, format versions and migrations."""
