"""What is due to whom, the outbox, and the channels."""
