"""What can be said about a system without following it in time. All of it works in batches."""
