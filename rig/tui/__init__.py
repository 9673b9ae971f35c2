"""The live view of a run. It only reads the store."""
