"""Many runs: their designs, calibration, and the analysis of their results."""
