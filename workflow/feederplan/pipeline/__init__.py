"""What the Snakefile needs: runs, shared stages, digests and checks before the first job."""
