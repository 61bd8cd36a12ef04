"""The shipped series. NOTICE gives their sources and licences."""
