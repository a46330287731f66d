"""Maps from legal states to unconstrained coordinates, where a kernel can smooth, and back."""
