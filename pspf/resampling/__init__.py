"""From a weighted mixture back to equally weighted particles."""
