"""The search for an algorithm's best parameters, and the evidence that they are better."""
