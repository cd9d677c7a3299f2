"""Tables out: the results folder and its manifest."""
