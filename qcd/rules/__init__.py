"""Prior state and readings in, findings and new state out. No I/O and no clock; times are ticks."""
