"""The pieces that sheets are built from, and how each host's edition writes them."""
