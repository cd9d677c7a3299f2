"""Tables in, as people really save them."""
