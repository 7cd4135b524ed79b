"""What sources that speak HTTP share: credentials, deadlines, retries and overlapping requests."""
