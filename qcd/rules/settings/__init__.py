"""The keys that govern verdicts, and how the layers of a configuration combine."""
