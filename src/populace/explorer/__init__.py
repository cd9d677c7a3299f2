"""`populace explore`: a page on the user's own machine that asks and answers without code."""
