"""One run, and where it happens: workers, a cluster, shards and checkpoints."""
