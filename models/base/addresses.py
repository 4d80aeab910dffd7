"""Finds the part of a page's address that holds the settings."""


def query_of(address: str) -> str:
    """Returns what follows `#` if that holds settings, or else `?`, or a bare query as it is."""
    before, _, fragment = address.partition("#")
    if "=" in fragment:
        return fragment
    path, mark, query = before.partition("?")
    if mark or "=" not in path:
        return query
    return path
