"""The course of an infection in one person, and their immunity."""
