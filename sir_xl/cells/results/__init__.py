"""The rows that go back to the sheet."""
