"""The Data tab, which reads a visitor's file and picks the part of it to filter."""
