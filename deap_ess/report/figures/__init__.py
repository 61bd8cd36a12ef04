"""An experiment's figures. Each function yields specs, and none when the tables hold nothing for it."""
