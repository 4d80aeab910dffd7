"""The mathematics, on numpy and scipy. It is internal: docs/interfaces.md lists what is stable."""
