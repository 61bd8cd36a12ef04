"""The battery and the benchmarks, each as a `Problem`."""
