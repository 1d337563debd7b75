"""Users, their logins, and API tokens. Each change to a user or token is on the audit trail."""
