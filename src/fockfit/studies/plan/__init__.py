"""The tasks that the studies need, which of them are due, and how they are gathered into jobs."""
