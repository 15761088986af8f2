"""Reading what users supply, and writing what we store."""
