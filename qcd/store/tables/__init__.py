"""The schema. A change here needs a new file in `migrations/versions`; a test holds the two together.

A record that judging again no longer gives gets a `superseded_at` and stays.
"""
