"""From the tables of many runs to outcomes, means and intervals."""
