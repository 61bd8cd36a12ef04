"""Where the evaluator has its jobs done: in this process, or in others."""
