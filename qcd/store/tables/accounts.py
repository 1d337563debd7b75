"""Who may see the pages and read the API. No secret that lets anyone in is stored as it is."""

from sqlalchemy import Column, Table, Text

from qcd.store.tables.base import Instant, key, metadata, reference, required

# A removed user stays, so that removing the last one does not open the pages.
users = Table(
    "users",
    metadata,
    key(),
    required("key", Text, unique=True, doc="The name, folded."),
    required("name", Text),
    required("role", Text),
    Column("password_hash", Text, doc="Empty once the user is removed."),
    required("added_at", Instant),
)

logins = Table(
    "logins",
    metadata,
    Column("digest", Text, primary_key=True, doc="SHA-256 of the browser's cookie."),
    reference("user_id", "users"),
    required("expires_at", Instant),
)

tokens = Table(
    "tokens",
    metadata,
    Column("key", Text, primary_key=True, doc="The name, folded."),
    required("name", Text),
    required("digest", Text, unique=True),
    required("added_at", Instant),
)

signing_keys = Table(
    "signing_keys",
    metadata,
    key(),
    required("secret", Text, doc="Signs forms, so that one filled in during a restart can still be sent."),
)
