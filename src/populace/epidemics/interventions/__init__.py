"""What policies do to contacts and to those who are met."""
