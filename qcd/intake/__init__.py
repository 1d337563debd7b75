"""The watcher, and the one transaction that reads, judges and stores a file."""
