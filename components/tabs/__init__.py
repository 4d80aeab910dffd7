"""The tools below the first screen: one file a tab, and the downloads."""
