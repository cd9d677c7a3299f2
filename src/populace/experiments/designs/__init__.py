"""Which runs an experiment makes: replicates, comparisons, sweeps and sensitivity."""
