"""Made-up surveys whose truth is known, for the demo and for tests."""
