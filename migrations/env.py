"""Alembic's entry point. qcd opens the connection and the transaction: see `qcd.store.schema`."""

from alembic import context

context.configure(connection=context.config.attributes["connection"], render_as_batch=True)
context.run_migrations()
