"""What a filter gives back. These are values, and import no filter."""
