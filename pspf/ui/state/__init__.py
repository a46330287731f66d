"""What a visitor has chosen: the Param state, its links, its limits and the menus."""
