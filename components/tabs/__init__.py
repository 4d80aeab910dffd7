"""The tools beside the portrait: one file each, and the downloads."""
