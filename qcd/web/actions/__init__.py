"""The forms for what people do."""
