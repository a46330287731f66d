"""A visitor's settings and results: `State`, its links, its limits and what its menus offer."""
