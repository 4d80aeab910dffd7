"""Fills the cache, as the Dockerfile does, so that a server needs no network when it starts."""

from components.engine.bundle import bundle_for_a_server

if __name__ == "__main__":
    bundle_for_a_server()
