"""Other people's algorithms, as variants of an experiment."""
