"""Step 4: channels become mean kW of load, PV, import and export."""
