"""What a user describes: a model, its observation equation and the observed series."""
