"""Reaching, starting, installing and checking a server."""
