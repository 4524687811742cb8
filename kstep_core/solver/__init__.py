"""The exact engine. It takes arrays and knows nothing of cities; `docs/method.md` explains why it is right."""
