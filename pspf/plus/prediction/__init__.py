"""How `PSPFPlus` gets its predictive particles: the model's own states, before any smoothing."""
