"""Many runs: replicates, comparisons, sweeps, sensitivity, calibration and shards."""
