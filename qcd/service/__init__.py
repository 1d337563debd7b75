"""The daemon: its threads, scheduler and supervision."""
