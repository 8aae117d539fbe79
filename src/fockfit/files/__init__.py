"""Containers and text, as named arrays. Nothing here knows any optics."""
