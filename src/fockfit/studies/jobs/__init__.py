"""How a job learns its work from a ticket, does it, and records it in a receipt."""
