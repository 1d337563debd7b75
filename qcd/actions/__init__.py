"""What people can do to the record. A command and a page call the same function.

Each action is one transaction and one entry in the audit trail, and returns a sentence for the person.
"""
