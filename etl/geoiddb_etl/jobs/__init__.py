"""Jobs read the store, call geodesy and write back, inside the caller's transaction."""
