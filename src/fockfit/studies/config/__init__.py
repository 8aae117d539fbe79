"""A config file as validated studies, each expanded into the points of its sweep."""
