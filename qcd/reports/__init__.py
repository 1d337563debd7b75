"""The daily report, the period review and the plan."""
