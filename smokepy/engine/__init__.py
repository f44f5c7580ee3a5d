"""From a year's inventories to its plan of sparse matrices, and the merge of that plan hour by hour."""
