"""An experiment's figures. Each function yields plates, and none when the tables hold nothing for it."""
