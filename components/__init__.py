"""The page, and the other ways in. It is internal: docs/interfaces.md lists what is stable."""
