"""From figures that overlap and have holes to one consistent set, alike for all formats."""
