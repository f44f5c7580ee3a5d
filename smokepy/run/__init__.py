"""Running a case: batches, checkpoints, workers and the ledger's files."""
