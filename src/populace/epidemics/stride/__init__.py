"""Stride's files of diseases, immunity, contacts and holidays."""
